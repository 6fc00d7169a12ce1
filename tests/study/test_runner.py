import pickle
from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

import maapo
from maapo.core.image import Image
from maapo.parallel import open_executor
from maapo.study import design, images
from maapo.study.cec import Function, benchmark_study
from maapo.study.journal import NAME, Journal
from maapo.study.runner import run_trials
from maapo.study.specs import OptimizerSpec, parse_specs
from tests.study.made import SMALL, comparison_of, finish, outcomes, picture

INLINE = open_executor(1)


def test_results_do_not_depend_on_workers_order_or_company():
    study = benchmark_study([1, 5], ["maapo", "de"], **SMALL)
    alone = outcomes(run_trials(study, INLINE))
    assert len(alone) == study.size == 12
    assert len({(each["seed"], each["identity"].problem) for each in alone.values()}) == 6
    with open_executor(2) as pool:
        larger = benchmark_study([7, 5, 1], ["de", "pso", "maapo"], **SMALL | {"runs": 7})
        assert alone.items() <= outcomes(run_trials(larger, pool)).items()
    other = outcomes(run_trials(replace(study, seed=1), INLINE))
    assert all(other[identity]["score"] != alone[identity]["score"] for identity in alone)


def test_a_study_that_is_cut_short_has_treated_everyone_alike():
    study = benchmark_study([1, 5], ["maapo", "de"], **SMALL | {"runs": 20})
    early = [trial.identity for trial in islice(run_trials(study, INLINE), 20)]
    assert {identity.run for identity in early} == {1, 2, 3, 4, 5} and len(set(early)) == 20


def test_a_failed_run_is_named(monkeypatch):
    def fail(_):
        raise MemoryError

    monkeypatch.setattr(Function, "objective", fail)
    with pytest.raises(maapo.MaapoError, match=r"DE on F5 failed.*memory"):
        list(run_trials(benchmark_study([5], ["de"], **SMALL), INLINE))


def test_specs_are_equal_when_their_options_are():
    texts = ["MAAPO", "maapo:epsilon=1e-4", "maapo:m_max=8:epsilon=.1", "maapo:epsilon=0.1:m_max=8"]
    plain, variant = parse_specs(texts)
    assert (plain.label, variant.label) == ("MAAPO", "MAAPO (epsilon=0.1, m_max=8)")
    assert OptimizerSpec.parse(variant.key) == variant
    assert len(parse_specs(["de", "all"])) == 22


@pytest.mark.parametrize("sort", [True, False])
def test_any_run_on_an_image_can_be_repeated_with_segment(sort):
    optimizers = ["maapo:epsilon=0.5", "pso"]
    tables = finish(comparison_of(optimizers=optimizers, criteria=["otsu", "kapur"], sort=sort))
    rows = tables.runs().records()
    assert len(rows) == 12
    for row in rows:
        options = {"epsilon": 0.5} if row["options"] else {}
        arguments = [row[name] for name in ("k", "criterion", "optimizer", "seed", "population")]
        result = maapo.segment(picture(), *arguments, row["budget"], options=options, sort=sort)
        score, optimum = (
            sum(getattr(b, name) for b in result.bands) for name in ("score", "optimum")
        )
        bands = [tuple(map(int, band.split())) for band in row["thresholds"].split("|")]
        assert tuple(bands) == result.thresholds
        assert row["gap"] == pytest.approx(1 - score / optimum, abs=1e-14)
        assert row["hit"] == all(band.optimal for band in result.bands)
        assert (row["psnr"], row["ssim"], row["fsim"]) == (result.psnr, result.ssim, result.fsim)


def test_a_run_hits_when_its_last_band_does():
    comparison = comparison_of(optimizers=["maapo"], counts=[2], evaluations=2000)
    for trial in finish(comparison).rankings.trials:
        bands = maapo.segment(picture(), 2, seed=trial.seed, population=20, evaluations=2000).bands
        hit_times = [band.history_evaluations[band.history == band.optimum][0] for band in bands]
        assert trial.hit_at == max(hit_times) and len(set(hit_times)) > 1
        at_optimum = np.array(trial.curve) == 0
        assert at_optimum.tolist() == (comparison.study.checkpoints >= trial.hit_at).tolist()


def test_each_distinct_set_of_thresholds_is_measured_once(monkeypatch):
    measured, quality = [], images._quality
    monkeypatch.setattr(images, "_quality", lambda s, t: measured.append(t) or quality(s, t))
    comparison = comparison_of(counts=[1], runs=10)
    trials = finish(comparison).rankings.trials
    assert sorted(measured) == sorted({trial.solution for trial in trials})
    assert len(measured) < len(trials) and not comparison.unmeasured(trials)


def test_a_study_travels_without_its_pixels():
    large = Image(np.random.default_rng(0).integers(256, size=(1000, 1000), dtype=np.uint8))
    assert len(pickle.dumps(finish(comparison_of(large, runs=1)).rankings.study)) < 20_000


def test_an_image_is_known_by_its_content():
    assert (
        comparison_of(picture("a")).problems.keys() == comparison_of(picture("b")).problems.keys()
    )
    flipped = replace(picture(), pixels=picture().pixels[::-1].copy())
    assert list(comparison_of(picture(), flipped).selections) == ["cat.png", "cat.png (2)"]
    with pytest.raises(maapo.MaapoError, match="a and b are the same image"):
        comparison_of(picture("a"), picture("b"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "pixels",
    [
        np.full((4, 4), 7, np.uint8),
        np.eye(20, dtype=np.uint8),
        np.random.default_rng(0).normal(0, 1e-9, (30, 30)).astype(np.float32),
        np.random.default_rng(0).integers(-3000, 3000, (20, 20, 2)).astype(np.int16),
    ],
    ids=["flat", "two levels", "tiny floats", "signed"],
)
def test_unusual_images_give_sound_tables(pixels):
    tables = finish(comparison_of(Image(pixels), criteria=["otsu", "min-error"]))
    assert all(trial.gap >= 0 and min(trial.curve) >= 0 for trial in tables.rankings.trials)
    assert "nan" not in "".join(table.to_csv().decode() + table.to_text() for table in tables.all())


def test_a_journal_survives_being_cut_anywhere(tmp_path):
    study = benchmark_study([1], ["de"], **SMALL)
    trials, journal = list(run_trials(study, INLINE)), Journal(tmp_path, study)
    for trial in trials:
        journal.add(trial)
    whole = (tmp_path / NAME).read_bytes()
    for length in range(whole.index(b"\n"), len(whole), 37):
        (tmp_path / NAME).write_bytes(whole[:length])
        resumed = Journal(tmp_path, study)
        assert len(resumed.trials) == whole[:length].count(b"}") - 2
        for trial in trials[len(resumed.trials) :]:
            resumed.add(trial)
        read = Journal(tmp_path, study).trials.values()
        assert [replace(t, curve=()) for t in read] == [replace(t, curve=()) for t in trials]


@pytest.mark.parametrize("other", [{"seed": 1}, {"population": 30}, {"evaluations": 900}])
def test_a_journal_refuses_other_settings_and_stays_as_it_was(tmp_path, other):
    study = benchmark_study([1], ["de"], **SMALL)
    Journal(tmp_path, study).add(next(run_trials(study, INLINE)))
    before = (tmp_path / NAME).read_bytes()
    with pytest.raises(maapo.MaapoError, match=f"runs made with {next(iter(other))} = "):
        Journal(tmp_path, replace(study, **other))
    assert (tmp_path / NAME).read_bytes() == before


@pytest.mark.parametrize("content", [b"notes\n", b"[1]\n", b'{"format": 2}\n', b"\xff\xfe"])
def test_a_file_that_is_no_journal_is_left_alone(tmp_path, content):
    (tmp_path / NAME).write_bytes(content)
    with pytest.raises(maapo.MaapoError, match="not a journal"):
        Journal(tmp_path, benchmark_study([1], ["de"]))
    assert (tmp_path / NAME).read_bytes() == content


@pytest.mark.parametrize(
    ("cpu", "elapsed", "expected"), [(0, 0.003, 0.003), (1 / 64, 0.003, 0.003), (1, 5, 1 + 1 / 64)]
)
def test_a_coarse_cpu_clock_still_times_a_short_search(cpu, elapsed, expected, monkeypatch):
    clock = SimpleNamespace(
        thread_time=iter([0, cpu]).__next__, perf_counter=iter([0, elapsed]).__next__
    )
    monkeypatch.setattr(design, "time", clock)
    monkeypatch.setattr(design, "CLOCK_TICK", 1 / 64)
    assert design.cpu_seconds(lambda: None) == expected
