"""A project that the release made, on today's library."""

import pytest

from benchmarks.projects import ROOT
from tests.clones import Project


@pytest.fixture(scope="module")
def old(released):
    """Only its settings differ from what `glycast init` wrote: a tiny cohort and few models."""
    project = Project(released / "project")
    project.run("git", "init")
    project.set(simulate={"people": 2, "days": 3}, train=["naive", "linear_ar"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(ROOT))
        project.repro()
        project.commit()
        yield project


def test_it_runs_unedited_to_the_report(old):
    assert set(old.json("metrics/metrics.json")) == {"naive", "linear_ar"}
    assert "linear_ar" in (old.folder / "reports/ranking.md").read_text()
    assert old.repro() == {"library"}
