"""What the app does, for someone who knows nothing of optimizers."""

import streamlit as st

from maapo._util import text
from maapo.io.samples import SAMPLES
from maapo.optimizers import OPTIMIZERS
from maapo.thresholding.criteria import CRITERIA
from maapo.ui.common import components, shell
from maapo.ui.method import threshold_demo

shell.enter()
body = st.container(horizontal_alignment="center").container(width=1080)
EQUATIONS = {
    "otsu": (
        r"\sum_{c} w_c \, (\mu_c - \mu)^2",
        r"$\mu_c$ is the mean value of class $c$, and $\mu$ that of the image.",
    ),
    "kapur": (
        r"-\sum_{c} \sum_{i \in c} \frac{p_i}{w_c} \ln \frac{p_i}{w_c}",
        r"$p_i$ is the share of the pixels that have the value $i$.",
    ),
}

with body:
    shell.heading("How it works", "From a histogram to masks, counts and sizes.")
    st.header("A threshold sorts pixels by value", anchor=False)
    st.markdown(
        "Drag across the histogram, or use the arrow keys. One threshold makes two classes, and "
        "four make five. In a colour image, each band (red, green, blue) gets its own."
    )
    threshold_demo.draw()
    st.caption(
        "A threshold is the first value of the class above it. ImageJ, OpenCV, MATLAB and "
        "scikit-image report the last value of the class below, which is one less."
    )

    st.header("A criterion scores the thresholds", anchor=False)
    st.markdown(
        "The best thresholds are those with the highest score. Each class $c$ adds one term to "
        "it, and $w_c$ is that class's share of the pixels."
    )
    for column, (name, (equation, symbols)) in zip(
        st.columns(2, border=True), EQUATIONS.items(), strict=True
    ):
        column.markdown(f"**{CRITERIA[name].label}.** {CRITERIA[name].summary}")
        column.latex(equation)
        column.caption(symbols)
    with st.expander("Other criteria"):
        others = (each for name, each in CRITERIA.items() if name not in EQUATIONS)
        st.markdown("\n".join(f"- **{each.label}.** {each.summary}" for each in others))

    st.header("Steps around the threshold make the mask right", anchor=False)
    left, right = st.columns(2, gap="large")
    left.markdown(
        "Above, no threshold gets every coin without some background, because the light is "
        "uneven. A few more steps fix such faults:\n"
        "1. **Before:** choose a band or a stain, smooth the noise, and flatten the background.\n"
        "2. **After:** fill holes, remove specks, and split touching objects.\n"
        "3. **Measure:** count the objects, and list their sizes.\n\n"
        "A **preset** fills these in for a common job. The **Fit** page finds them from a few "
        "masks of your own."
    )
    right.markdown(
        "**Where a trained network does better.** These steps know only brightness, colour, size "
        "and roundness. Use a network such as Cellpose, StarDist or nnU-Net when:\n"
        "- classes differ in texture, shape or position, as organs do;\n"
        "- objects are crowded or overlap, as nuclei in tissue do;\n"
        "- what must be left out looks like what must be kept."
    )

    st.header("MAAPO searches for the best thresholds", anchor=False)
    st.markdown(
        "An optimizer improves a population of candidates, each a set of thresholds, drawn here as "
        "dots. MAAPO is the Artificial Protozoa Optimizer (APO) with two additions: membranes, "
        "and its choice of guides."
    )
    components.mount("diagram", {})

    left, right = st.columns(2, gap="large")
    left.header("When to choose Exact", anchor=False)
    left.markdown(
        "**If you only want the thresholds, always.** Because the score is a sum over classes, "
        "dynamic programming finds the proven best, usually in less time than a search. That is "
        "why each search is shown beside the optimum: its **gap** is how far its score falls "
        "short. With a few thresholds, MAAPO nearly always gets there too.\n\n"
        "Choose an optimizer to study optimizers, or to **refine** for SSIM or FSIM, which depend "
        "on where pixels lie and have no exact solver. MAAPO is not always the best of them; the "
        "Compare page shows which is, on your image."
    )
    right.header("What the metrics measure", anchor=False)
    right.markdown(
        "Three compare the image with a copy in which each pixel has its class's mean. They tend "
        "to rise with more thresholds, and cannot tell whether the classes are the right ones.\n"
        "- **PSNR** compares values pixel by pixel, in decibels. Otsu's optimum also has the best "
        "PSNR, so it cannot judge between criteria.\n"
        "- **SSIM** compares brightness, contrast and structure, up to 1.\n"
        "- **FSIM** compares edges and other features, up to 1.\n\n"
        "Two compare the result with a truth mask, from 0 to 1: **Dice** is the overlap of their "
        "pixels, and **object F1** says how well their objects match."
    )

    st.header("Sources", anchor=False)
    st.caption(
        f"MAAPO: {text.markdown(OPTIMIZERS['maapo'].citation)}. Exact thresholds: Luessi et al. "
        "(2009) and Menotti et al. (2015). SSIM: Wang et al. (2004). FSIM: Zhang et al. (2011). "
        "The Segment page's samples ship with scikit-image. "
        + " ".join(f"{sample.label}: {sample.credit}." for sample in SAMPLES.values())
    )
