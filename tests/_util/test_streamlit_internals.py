import importlib
import sys

import pytest
import streamlit

from maapo._util import streamlit_internals as internals

CALLS = {
    "connection_check": (),
    "release_uploads": (["id"],),
    "protect_downloads": (),
    "stay_offline": (),
}


@pytest.fixture(autouse=True)
def fresh(monkeypatch):
    monkeypatch.setenv("STREAMLIT_LOGGER_HIDE_WELCOME_MESSAGE", "true")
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
