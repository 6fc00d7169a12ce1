"""The web app. Start it with `maapo app` or `streamlit run app.py`."""

from maapo.ui.common import shell

shell.navigate()
