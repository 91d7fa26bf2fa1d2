from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from glycast.errors import GlycastError
from glycast.studies.checks import count_points, screen
from glycast.studies.definition import find_study, load_study
from glycast.timeline.exam import set_exam
from tests.builders import timeline_of

PUBLISHED = load_study(find_study("fusion", Path()), quick=False).scored_points


def scored(made_up_result, counts, **marks):
    rows = [{"model": "m", "person": person, "step": 6, "rows": n} for person, n in counts.items()]
    return count_points(PUBLISHED, [made_up_result([], people=counts, by_person=rows, **marks)])


def test_one_point_too_few_is_a_disagreement(made_up_result):
    counts = scored(made_up_result, PUBLISHED.people | {"552": 2351, "559": 2000})
    assert len(counts) == 6
    assert counts.loc[~counts["agrees"], "person"].tolist() == ["552"]


@pytest.mark.parametrize(
    ("people", "simulated"), [({"540": 1, "541": 1}, False), ({"540": 1}, True)]
)
def test_other_data_is_not_held_to_the_papers_counts(made_up_result, people, simulated):
    assert scored(made_up_result, people, simulated=simulated) is None


def wearing(**periods):
    """People with 500 slots, of which the last 100 are the test, and activity in a period."""
    exams = []
    for person, period in periods.items():
        activity = np.full(500, np.nan)
        activity[period] = 1
        exams.append(set_exam(timeline_of(np.full(500, 99), person=person, activity=activity), 6))
    return SimpleNamespace(exams=lambda: exams, people=periods)


def test_people_are_named_whose_activity_starts_too_late_or_stops_early():
    lacking, warnings = screen("activity", wearing(a=np.s_[:], late=np.s_[350:], b=np.s_[:434]))
    assert lacking == ["late"]
    assert [text.partition(": ")[2] for text in warnings] == ["late", "b (25%)"]


def test_a_cohort_without_the_signal_stops_the_study():
    with pytest.raises(GlycastError, match="needs the signal `activity`"):
        screen("activity", wearing(a=np.s_[:0]))
