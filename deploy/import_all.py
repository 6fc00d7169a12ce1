"""Import what the app uses, so that Python saves the bytecode of those modules and no others."""

import pkgutil
from importlib import import_module

import plotly.graph_objects as go

import maapo

for module in pkgutil.walk_packages(maapo.__path__, "maapo."):
    if module.name != "maapo.__main__":
        try:
            import_module(module.name)
        except ModuleNotFoundError as error:  # an extra that is not in this image
            print(f"Skipped {module.name}: {error}")
for name in ("imagecodecs", "pandas", "pyarrow", "scipy.ndimage", "scipy.stats", "tifffile"):
    import_module(name)
go.Figure([go.Scatter(), go.Bar(), go.Box()]).update_xaxes(title="").to_json()
