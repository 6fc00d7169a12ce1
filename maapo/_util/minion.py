"""Import minionpy, which provides the CEC functions and three baseline optimizers."""

import platform
import sys
from types import ModuleType

from maapo._util.errors import MaapoError, import_extra


def import_minionpy(purpose: str) -> ModuleType:
    try:
        return import_extra("minionpy", "cec", purpose)
    except MaapoError as error:
        if sys.platform == "darwin" or platform.machine() in ("x86_64", "AMD64"):
            raise
        raise MaapoError(
            f"{purpose} needs the minionpy package, which has no build for this kind of computer "
            f"({platform.system()} on {platform.machine()}). Everything else works, including "
            "comparing other optimizers on images. Use an x86-64 computer or macOS, or build the "
            "Docker image with --platform linux/amd64."
        ) from error
