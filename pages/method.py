"""What the app does, for someone who knows nothing of optimizers."""

import streamlit as st

from maapo._util import text
from maapo.io.samples import SAMPLES
from maapo.optimizers import OPTIMIZERS
from maapo.thresholding.criteria import CRITERIA
from maapo.ui.common import shell

shell.enter()
shell.heading("How it works", "The method, the metrics, and when to choose Exact.")

left, right = st.columns(2, gap="large")
with left:
    st.subheader("Thresholds make classes", anchor=False)
    st.markdown(
        "A few cuts through an image's range of values sort every pixel into a class: four "
        "thresholds make five classes. Each band (red, green, blue) is cut on its own histogram, "
        "and each pixel is repainted with its class's mean.\n\n"
        "A threshold is the **first value of the class above it**, so 82 and 120 make 0–81, "
        "82–119 and 120–255. ImageJ, OpenCV, MATLAB and scikit-image report the last value of "
        "the class below, which is one less."
    )
    st.subheader("A criterion says which cuts are good", anchor=False)
    st.markdown("\n".join(f"- **{c.label}.** {c.summary}" for c in CRITERIA.values()))
    st.subheader("Metrics say how much was lost", anchor=False)
    st.markdown(
        "- **PSNR** compares values pixel by pixel, in decibels. Otsu's optimum is also the best "
        "PSNR, so PSNR cannot judge between criteria.\n"
        "- **SSIM** compares brightness, contrast and structure in small windows, up to 1.\n"
        "- **FSIM** compares edges and other features that the eye goes to, up to 1.\n\n"
        "All three tend to rise with more thresholds. None can tell whether the classes are the "
        "things that you care about: look at the picture."
    )
with right:
    st.subheader("MAAPO searches for the cuts", anchor=False)
    st.markdown(
        "A population of candidates, each one a set of thresholds, is improved step by step. "
        "Most *forage*, moving by the differences between others; a few start afresh or split. "
        "A change is kept only if it scores better. That is the Artificial Protozoa Optimizer.\n\n"
        "MAAPO adds two things. While the candidates are still spread out (their **mVOL** is "
        "high), they are dealt at random into *membranes* that take a step apart and then merge. "
        "And a forager's guide is drawn by how good it is and how far from the best."
    )
    with st.container(border=True):
        st.subheader("When Exact is the better choice", anchor=False)
        st.markdown(
            "**If you only want the thresholds, always.** Every criterion here adds up one term "
            "per class, so dynamic programming finds the proven best, usually in less time than a "
            "search. That is why each search is shown beside the optimum: its **gap** is how far "
            "its score falls short. With a few thresholds MAAPO nearly always gets there too.\n\n"
            "Choose an optimizer to study optimizers, or to **refine** for SSIM or FSIM, which "
            "depend on where pixels lie and have no exact solver. MAAPO is not always the best "
            "of them; the Compare page shows which is, on your image."
        )
    st.subheader("Sources", anchor=False)
    st.caption(
        f"MAAPO: {text.markdown(OPTIMIZERS['maapo'].citation)}. Exact thresholds: Luessi et al. "
        "(2009) and Menotti et al. (2015). SSIM: Wang et al. (2004). FSIM: Zhang et al. (2011). "
        "The samples ship with scikit-image. "
        + " ".join(f"{sample.label}: {sample.credit}." for sample in SAMPLES.values())
    )
