"""An undeclared import or setting is how a stale result arises."""

import re
import shutil
from pathlib import Path

import pytest
import yaml

from benchmarks.projects import ROOT, change_settings
from glycast.errors import GlycastError
from glycast.pipeline.plan import plan
from glycast.settings import load_settings
from tests.clones import SMALL_GLYCAST, Clone

STAGES = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
PLANNED = [name for name in STAGES if name not in ("train", "plan")]
MODELS = ["naive", "linear_ar", "kalman", "glycast"]


def covers(declared, name, separator):
    return any(name == each or name.startswith(each + separator) for each in declared)


def plan_with(folder, **settings):
    shutil.copy(ROOT / "params.yaml", folder)
    change_settings(folder, **settings)
    plan(load_settings(folder / "params.yaml"), folder)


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


@pytest.mark.parametrize("name", PLANNED)
def test_a_stage_depends_on_the_hash_of_all_that_it_imports(clone, name):
    hashes = f"data/plan/stages/{name.replace('-', '_')}.json"
    assert hashes in STAGES[name]["deps"]
    assert set(clone.json(f"{name}.json")["modules"]) <= set(clone.json(hashes)["sources"])


@pytest.mark.parametrize("name", PLANNED)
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
    for path in (*clone.folder.glob("data/plan/*.json"), *clone.folder.glob("data/plan/stages/*")):
        for module in clone.json(path)["sources"]:
            assert covers(STAGES["plan"]["deps"], module, ".")


def test_the_page_depends_on_its_templates(clone):
    hashes = clone.json("data/plan/stages/report.json")["data"]
    assert "glycast.report/page_parts/page.html" in hashes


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
        (
            {"train": ["mine"], "models": {"mine": {"kind": "file", "path": "mine.csv"}}},
            "models.mine.path: there is no file mine.csv",
        ),
    ],
)
def test_the_first_stage_stops_at_a_wrong_setting(tmp_path, settings, message):
    assert next(iter(STAGES)) == "plan"
    with pytest.raises(GlycastError, match=re.escape(message)):
        plan_with(tmp_path, **settings)


@pytest.mark.parametrize("path", ["not yet.csv", None])
def test_a_file_entry_outside_train_stops_nothing(tmp_path, path):
    plan_with(tmp_path, train=["naive"], models={"mine": {"kind": "file", "path": path}})
    assert [file.name for file in (tmp_path / "data/plan").iterdir()] == ["naive.json"]


def test_forecasts_made_from_other_data_are_not_scored(clone):
    index = clone.folder / "data/windows/index.json"
    original = index.read_text()
    index.write_text(original.replace('"fingerprint": "', '"fingerprint": "0'))
    refusal = clone.stage("evaluate", fails=True)
    index.write_text(original)
    assert "naive.parquet was made from other data" in refusal
