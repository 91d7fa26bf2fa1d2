"""An undeclared import or setting is how a stale result arises."""

from pathlib import Path

import pytest
import yaml

from benchmarks.projects import ROOT
from glycast.sources import imported_by
from tests.clones import SMALL_GLYCAST, Clone

STAGES = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
MODELS = ["naive", "linear_ar", "kalman", "glycast"]


def covers(declared, name, separator):
    return any(name == each or name.startswith(each + separator) for each in declared)


def file_of(module):
    path = Path(*module.split("."))
    return path.as_posix() if (ROOT / path).is_dir() else f"{path.as_posix()}.py"


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    clone = Clone(tmp_path_factory.mktemp("clone"), train=MODELS, models=SMALL_GLYCAST)
    for name, stage in STAGES.items():
        for item in MODELS if "foreach" in stage else [name]:
            command = stage.get("do", stage)["cmd"].replace("${item}", item).split()[2:]
            tracer = Path(__file__).with_name("traced.py")
            clone.run(
                "python", tracer, f"{item}.json", *command, PYTHONPATH=".", GLYCAST_WORKERS="1"
            )
    return clone


@pytest.mark.parametrize("name", [name for name in STAGES if name != "train"])
def test_a_stage_imports_only_what_its_deps_name(clone, name):
    ran = clone.json(f"{name}.json")["modules"]
    modules = {*imported_by(ran[-1:], ROOT)[0], *ran} - {"glycast", "glycast.pipeline", "stages"}
    assert [m for m in modules if not covers(STAGES[name]["deps"], file_of(m), "/")] == []


@pytest.mark.parametrize("name", [name for name in STAGES if name not in ("train", "plan")])
def test_a_stage_reads_only_the_settings_that_its_params_name(clone, name):
    read = clone.json(f"{name}.json")["settings"]
    assert read
    assert [key for key in read if not covers(STAGES[name]["params"], key, ".")] == []


@pytest.mark.parametrize("model", MODELS)
def test_training_uses_only_what_the_plan_names(clone, model):
    ran = clone.json(f"{model}.json")
    assert ran["settings"] == []
    assert set(ran["modules"]) <= set(clone.json(f"data/plan/{model}.json")["sources"])


def test_the_plan_depends_on_every_setting_and_on_all_that_it_hashes(clone):
    assert "params.yaml" in STAGES["plan"]["deps"]
    for module in set(clone.json("data/plan/kalman.json")["sources"]) - {"stages"}:
        assert covers(STAGES["plan"]["deps"], file_of(module), "/")


def test_every_output_of_the_simulated_cohort_says_so(clone):
    outputs = [*clone.folder.glob("metrics/*"), *clone.folder.glob("models/*/model.json")]
    outputs += [clone.folder / "reports/index.html", clone.folder / "reports/ranking.md"]
    assert [path for path in outputs if "simulated" not in path.read_text().lower()] == []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizn": 12}, "horizn: unknown setting (did you mean 'horizon'?)"),
        ({"horizon": 0}, "horizon: Input should be greater than 0"),
        ({"train": ["rigde"]}, "no entry 'rigde' under models (did you mean 'ridge'?)"),
        ({"models": {"ridge": {"kind": "rigde"}}}, "models.ridge: unknown kind 'rigde'"),
        ({"models": {"ridge": {"alpah": 1}}}, "models.ridge.alpah: unknown setting"),
        ({"models": {"ridge": {"horizon": 3}}}, "the same for every model"),
        ({"compare": {"reference": "niave"}}, "compare.reference: no entry 'niave'"),
    ],
)
def test_the_first_stage_stops_at_a_wrong_setting(tmp_path, settings, message):
    assert next(iter(STAGES)) == "plan"
    assert message in Clone(tmp_path, **settings).stage("plan", fails=True)


def test_forecasts_made_from_other_data_are_not_scored(clone):
    index = clone.folder / "data/windows/index.json"
    original = index.read_text()
    index.write_text(original.replace('"fingerprint": "', '"fingerprint": "0'))
    refusal = clone.stage("evaluate", fails=True)
    index.write_text(original)
    assert "naive.parquet was made from other data" in refusal
