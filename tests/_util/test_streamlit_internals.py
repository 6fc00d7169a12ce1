import builtins
import importlib
import sys

import pytest
import streamlit
from streamlit.testing.v1 import AppTest

from maapo._util import streamlit_internals as internals
from maapo._util.paths import app_folder

CALLS = {
    "connection_check": (),
    "release_uploads": (["id"],),
    "protect_downloads": (),
    "protect_download_buttons": (),
    "stay_offline": (),
}


@pytest.fixture(autouse=True)
def fresh(monkeypatch):
    monkeypatch.setenv("STREAMLIT_LOGGER_HIDE_WELCOME_MESSAGE", "true")
    yield importlib.reload(internals)
    monkeypatch.undo()
    importlib.reload(internals)


@pytest.mark.parametrize("name", CALLS)
def test_each_use_works_with_the_installed_streamlit(name, caplog):
    getattr(internals, name)(*CALLS[name])
    assert "version of Streamlit" not in caplog.text


@pytest.mark.parametrize("name", CALLS)
def test_each_use_warns_once_and_returns_none_when_its_module_is_gone(name, caplog, monkeypatch):
    for module in ("runtime", "runtime.scriptrunner", "runtime.media_file_manager", "net_util"):
        monkeypatch.setitem(sys.modules, f"streamlit.{module}", None)
        monkeypatch.delattr(streamlit, module, raising=False)
    assert [getattr(internals, name)(*CALLS[name]) for _ in range(2)] == [None, None]
    assert caplog.text.count("With this version of Streamlit") == 1


def test_the_app_gives_a_result_when_every_internal_import_fails(monkeypatch, caplog):
    def missing(name, scope, *rest):
        if scope is vars(internals) and name.startswith("streamlit"):
            raise ImportError(name)
        return real(name, scope, *rest)

    real = builtins.__import__
    monkeypatch.setitem(vars(internals), "__builtins__", vars(builtins) | {"__import__": missing})
    importlib.reload(internals)
    app = AppTest.from_file(app_folder() / "app.py", default_timeout=120)
    app.query_params["optimizer"] = "Exact"
    app.run()
    assert not app.exception and not app.error
    assert app.metric
    assert "a closed tab is noticed" in caplog.text
