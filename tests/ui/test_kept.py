from types import SimpleNamespace

import numpy as np
import pytest

import maapo
from maapo._util.memory import deep_size
from maapo.ui.common import kept


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(kept, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def left(tabs, megabytes=0):
    """A tab that has just disconnected."""
    tab = tabs.create()
    tab.state["image"] = np.zeros(megabytes * 1_000_000, np.uint8)
    tab.touch(lambda: False)
    return tab


def test_work_is_kept_for_30_minutes_from_when_the_tab_was_last_connected(clock):
    tabs, cleaned = kept.TabStore(), []
    tab = tabs.create()
    tab.state["work"] = 1
    tab.touch(lambda: clock.now <= 5_000)
    tab.on_expiry(lambda: cleaned.append(True))
    for clock.now in (5_000, 5_000 + 30 * 60):
        tabs.sweep()
        assert tabs.find(tab.id).state == {"work": 1}
    clock.now += 1
    tabs.sweep()
    assert (tabs.find(tab.id), tab.state, cleaned) == (None, {}, [True])


def test_the_tabs_away_longest_go_first_when_memory_is_short(clock, monkeypatch):
    monkeypatch.setenv("MAAPO_MAX_KEPT_MB", "5")
    tabs, made = kept.TabStore(), []
    for clock.now, megabytes in ((0, 2), (10, 2), (20, 2), (30, 9), (190, 9)):
        made.append(left(tabs, megabytes))
    made.append(left(tabs, 9))
    made[-1].touch(lambda: True)
    clock.now = 200
    tabs.sweep()
    assert [tab.expired for tab in made] == [True, False, False, True, False, False]


def test_heartbeats_stand_in_where_the_connection_cannot_be_checked(clock):
    tabs = kept.TabStore()
    tab = tabs.create()
    for clock.now in range(0, 7_200, kept.HEARTBEAT_SECONDS):
        tabs.sweep()
        tab.touch(None)
    assert not tab.expired
    clock.now += 31 * 60
    tabs.sweep()
    assert tab.expired


def test_the_size_of_a_result_counts_each_array_once():
    pixels = np.random.default_rng(0).integers(0, 256, (2_000, 2_000), np.uint8)
    result = maapo.segment(pixels, optimizer="exact")
    before = deep_size(result)
    assert pixels.nbytes < before < 1.5 * pixels.nbytes
    assert deep_size([result, result, result.image.pixels[5:]]) == pytest.approx(before, rel=0.01)
    assert deep_size({"a": pixels[:1], "b": bytes(1_000_000)}) == pytest.approx(5e6, rel=0.01)
