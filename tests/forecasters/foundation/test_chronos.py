"""The real Chronos-Bolt-tiny, and a Chronos-2 with a few random weights. Both need the extra."""

import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from glycast.api import load_model
from glycast.api.request import Request
from glycast.errors import GlycastError
from glycast.forecasters.foundation import checkpoints
from glycast.forecasters.foundation.chronos import Chronos, contexts
from glycast.forecasters.foundation.quantiles import QuantileCurve
from glycast.pipeline.audit import probe
from glycast.pipeline.plan import plan
from glycast.project.template import DEFAULT_PARAMS
from glycast.settings import Limits, load_settings
from glycast.timeline.exam import set_exam
from tests.builders import plain_table, record_of, wavy_timeline

TINY = "amazon/chronos-bolt-tiny"
DECILES = [tenths / 10 for tenths in range(1, 10)]
EXAM = set_exam(wavy_timeline(300), 6)


@pytest.fixture
def chronos():
    yield pytest.importorskip("chronos")
    checkpoints.load_pipeline.cache_clear()
    checkpoints._download.cache_clear()


@pytest.fixture
def folder(chronos, tmp_path):
    import torch
    from chronos.chronos2.config import Chronos2CoreConfig

    patches = {"input_patch_size": 8, "input_patch_stride": 8, "output_patch_size": 8}
    patches["use_reg_token"] = True
    config = Chronos2CoreConfig(
        d_model=16, d_kv=8, d_ff=16, num_layers=1, num_heads=2, vocab_size=2,
        chronos_config={"context_length": 64, "quantiles": DECILES, **patches},
        chronos_pipeline_class="Chronos2Pipeline",
    )  # fmt: skip
    torch.manual_seed(0)
    chronos.Chronos2Model(config).save_pretrained(tmp_path / "my weights")
    return tmp_path / "my weights"


def fitted(checkpoint, **settings):
    return Chronos(checkpoint=str(checkpoint), **{"context": 32} | settings).fitted([EXAM.training])


def test_a_context_keeps_its_gaps_and_is_never_empty():
    glucose, bolus = np.array([90, np.nan, np.nan, np.nan, 100]), np.arange(5.0)
    nan = np.nan
    np.testing.assert_array_equal(
        contexts(glucose, [bolus], np.array([1, 3, 4]), 3),
        [[[nan, 90, nan], [nan, 0, 1]], [[nan, nan, 90], [1, 2, 3]], [[nan, nan, 100], [2, 3, 4]]],
    )


def test_without_the_extra_only_an_entry_in_train_stops_the_plan(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    settings = load_settings(DEFAULT_PARAMS)
    assert list(plan(settings.model_copy(update={"train": ("naive",)}), tmp_path)) == ["naive"]
    with pytest.raises(GlycastError, match=r"model chronos_2: .*pip install chronos-forecasting"):
        plan(settings.model_copy(update={"train": ("chronos_2",)}), tmp_path)


def test_its_quantiles_and_chances_are_those_of_the_library(chronos, capfd):
    import torch

    origin = EXAM.origins[20]
    past = torch.tensor(EXAM.timeline.glucose[origin - 31 : origin + 1])
    library = chronos.BaseChronosPipeline.from_pretrained(TINY)
    deciles = library.predict_quantiles(past, 6)[0][0].numpy()
    model = fitted(TINY, limits=Limits(low=deciles[5, 1].item(), high=deciles[5, 8].item()))
    capfd.readouterr()
    forecast = model.predict(EXAM.timeline, EXAM.origins)
    assert capfd.readouterr() == ("", "")
    assert (forecast.p_low[20, 5], forecast.p_high[20, 5]) == pytest.approx((0.2, 0.1), abs=1e-3)
    q05, q25, q75, q95 = forecast.quantiles[20].T
    in_order = [q05, *deciles.T[:2], q25, *deciles.T[2:7], q75, *deciles.T[7:], q95]
    assert (np.diff(in_order, axis=0) > 0).all()

    rounded = model.model_copy(update={"precision": "bfloat16"}).predict(
        EXAM.timeline, origin[None]
    )
    assert 0 < np.abs(rounded.point - forecast.point[20]).max() < 3


def test_a_past_that_is_shorter_than_the_context_is_read_whole(chronos):
    import torch

    origins = np.array([20, 255, 256, 299])
    library = chronos.BaseChronosPipeline.from_pretrained(TINY)
    pasts = [torch.tensor(EXAM.timeline.glucose[: origin + 1]) for origin in origins]
    deciles = np.concatenate([library.predict_quantiles(past, 6)[0] for past in pasts])
    forecast = fitted(TINY, context=2048).predict(EXAM.timeline, origins)
    np.testing.assert_allclose(
        forecast.point, QuantileCurve.through(DECILES, deciles).mean, atol=0.01
    )


def test_a_saved_model_records_its_revision_and_loads_that_one(chronos, tmp_path, monkeypatch):
    import huggingface_hub

    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    plain_table("a", slots=300).to_csv(tmp_path / "a.csv", index=False)
    sitting = Request.of({"data": {"path": tmp_path / "a.csv"}}).set_exam(tmp_path / "run")
    sitting.score({"tiny": Chronos(checkpoint=TINY, context=32)}, {})
    (revision,) = pd.read_csv(tmp_path / "run/models/tiny/checkpoint.csv")["revision"]
    assert re.fullmatch("[0-9a-f]{40}", revision)

    checkpoints.load_pipeline.cache_clear()
    checkpoints._download.cache_clear()
    asked, download = [], huggingface_hub.hf_hub_download

    def spy(name, file, revision):
        asked.append(revision)
        return download(name, file, revision=revision)

    monkeypatch.setattr(huggingface_hub, "hf_hub_download", spy)
    level = record_of(np.arange(40) * 900, 120 + np.arange(40) % 2, person="stranger")
    rows = load_model(tmp_path / "run/models/tiny").forecast(level)
    assert set(asked) == {revision}
    assert list(rows["minutes"]) == [15, 30]
    assert rows["forecast"].between(118, 123).all()


def test_a_failed_download_says_what_to_do(chronos, monkeypatch):
    def offline(*args, **options):
        raise ConnectionError("no route")

    monkeypatch.setattr("huggingface_hub.hf_hub_download", offline)
    with pytest.raises(GlycastError, match=r"\(no route\).*give their folder as `checkpoint`"):
        fitted("someone/something")


def test_chronos_2_reads_doses_and_no_future(folder):
    model = fitted(folder, inputs=["bolus", "glucose"])
    assert probe(model, EXAM.timeline) is None
    other = replace(EXAM.timeline, signals={"bolus": np.arange(300.0) % 7})
    usual, changed = (model.predict(each, EXAM.origins).point for each in (EXAM.timeline, other))
    assert not np.allclose(usual, changed)
    assert 40 < np.median(usual) < 400  # glucose's forecast, and not that of the boluses


def test_a_saved_model_refuses_a_folder_that_has_changed_or_gone(folder):
    model = fitted(folder)
    (folder / "model.safetensors").write_bytes(b"other weights")
    with pytest.raises(GlycastError, match=r"holds revision files-\w+, and files-\w+ is wanted"):
        model.restored(model.dump()).predict(EXAM.timeline, EXAM.origins)
    with pytest.raises(GlycastError, match="my weights cannot be loaded"):
        fitted(folder).predict(EXAM.timeline, EXAM.origins)
    shutil.rmtree(folder)
    with pytest.raises(GlycastError, match="there is no such folder here"):
        model.predict(EXAM.timeline, EXAM.origins)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inputs": ["glucose", "bolus"]}, "Chronos-Bolt reads glucose alone"),
        ({"inputs": ["bolus"]}, "must include glucose"),
        ({"context": 4096}, "reads at most 2048 steps"),
    ],
)
def test_settings_that_it_would_ignore_are_refused(chronos, settings, message):
    with pytest.raises(GlycastError, match=message):
        fitted(TINY, **settings).predict(EXAM.timeline, EXAM.origins)
