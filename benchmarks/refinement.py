"""Refinement beside the best SSIM and FSIM of the paper: ``python -m benchmarks.refinement DIR``.

DIR holds parrots.png (image 23 of the Kodak suite) and horses.jpg (image 113016 of BSDS500).
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import maapo
from benchmarks.timing import markdown

# The highest SSIM and FSIM of any optimizer and criterion in Tables 8 and 10 of the paper.
PAPER = {
    ("parrots.png", 4): {"ssim": 0.82031, "fsim": 0.85764},
    ("parrots.png", 5): {"ssim": 0.84965, "fsim": 0.89764},
    ("parrots.png", 6): {"ssim": 0.86934, "fsim": 0.91577},
    ("parrots.png", 7): {"ssim": 0.89218, "fsim": 0.93344},
    ("horses.jpg", 4): {"ssim": 0.81692, "fsim": 0.89504},
    ("horses.jpg", 5): {"ssim": 0.85501, "fsim": 0.92563},
    ("horses.jpg", 6): {"ssim": 0.88127, "fsim": 0.94173},
    ("horses.jpg", 7): {"ssim": 0.89879, "fsim": 0.95621},
}
HEADING = ("image", "k", "metric", "start", "refined", "paper's best", "PSNR", "CPU")


def rows(folder: Path, metrics: list[str], seed: int) -> Iterator[tuple[str, ...]]:
    for metric in metrics:
        for (name, k), best in PAPER.items():
            start = maapo.segment(folder / name, k, optimizer="exact")
            maapo.refine(start, metric, evaluations=12)  # compiles
            began = time.process_time()
            refined = maapo.refine(start, metric, seed=seed)
            seconds = time.process_time() - began
            before, after = getattr(start, metric), getattr(refined, metric)
            yield (
                Path(name).stem,
                str(k),
                metric.upper(),
                *(f"{value:.5f}" for value in (before, after, best[metric])),
                f"{(refined.psnr or 0) - (start.psnr or 0):+.2f} dB",
                f"{seconds:.1f} s",
            )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.refinement", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--metric", choices=("ssim", "fsim"), help="(default: both)")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    metrics = [arguments.metric] if arguments.metric else ["ssim", "fsim"]
    try:
        print(markdown(HEADING, rows(arguments.folder, metrics, arguments.seed)))
    except maapo.MaapoError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
