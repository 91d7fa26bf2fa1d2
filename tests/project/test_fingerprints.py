import subprocess
import sys

from glycast.project import fingerprints
from glycast.project.create import create_project


def test_the_stage_imports_nothing_heavy(tmp_path):
    create_project(tmp_path)
    command = [sys.executable, "-X", "importtime", "-m", fingerprints.__name__]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "glycast.sources" in imported
    assert not imported & {"numpy", "pandas", "pydantic"}


def test_the_plan_covers_every_model_and_the_libraries_of_custom_ones(tmp_path):
    create_project(tmp_path)
    (tmp_path / "custom_models/mine.py").write_text("import hypothesis\n")
    plan = fingerprints.fingerprint("plan", tmp_path)
    assert {"glycast.forecasters.statistical.naive", "glycast.protocols"} <= set(plan["sources"])
    assert "hypothesis" in plan["libraries"]
    assert (
        "glycast.forecasters.statistical.naive"
        not in fingerprints.fingerprint("window", tmp_path)["sources"]
    )
