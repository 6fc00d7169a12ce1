"""Where the installed package keeps its own files."""

from pathlib import Path


def app_folder() -> Path:
    """The folder of app.py, pages/ and assets/: inside the package, or the checkout around it."""
    package = Path(__file__).resolve().parents[1]
    return package / "_app" if (package / "_app" / "app.py").exists() else package.parent
