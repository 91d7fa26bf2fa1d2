import pytest

from glycast.studies.checks import count_points
from glycast.studies.definition import find_study, load_study

PUBLISHED = load_study(find_study("fusion"), quick=False).scored_points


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
