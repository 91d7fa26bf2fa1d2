import numpy as np
import pytest

from glycast import paths
from glycast.readers.cohort import read_people
from glycast.readers.summary import Summary
from glycast.settings import DataSettings
from glycast.simulation.cohort import simulate
from glycast.simulation.ohio_files import write_person
from stages import simulate as stage


@pytest.fixture(scope="module")
def person():
    return next(simulate(people=1, days=10, seed=1))


@pytest.fixture(scope="module")
def record(person, tmp_path_factory):
    folder, summary = tmp_path_factory.mktemp("simulated"), Summary()
    write_person(folder, person)
    (record,) = read_people(DataSettings(path=folder), summary)
    assert summary.warnings == []
    return record


def events(record, signal):
    rows = record.events[record.events["signal"] == signal]
    return rows["time"].to_numpy(), rows["value"].to_numpy()


def test_the_reader_finds_the_person_the_mark_and_the_split(person, record):
    assert (record.person, record.simulated) == ("simulated-1", True)
    last_two_days = slice(-2 * 288, None)
    assert record.test_start == person.time[last_two_days][person.glucose[last_two_days] > 0][0]


@pytest.mark.parametrize(
    "signal", ["glucose", "finger_stick", "carbs", "heart_rate", "acceleration"]
)
def test_each_recorded_value_is_read_back(person, record, signal):
    written = getattr(person, signal)
    times, values = events(record, signal)
    assert len(values) > 5
    np.testing.assert_array_equal(times, person.time[written > 0])
    np.testing.assert_allclose(values, written[written > 0])


def test_extended_boluses_add_up(person, record):
    assert person.extended.any()
    assert events(record, "bolus")[1].sum() == pytest.approx(sum(person.bolus + person.extended))


def test_temporary_rates_replace_the_schedule(person, record):
    temporary = ~np.isnan(person.temporary_basal)
    assert temporary.any()
    times, rates = events(record, "basal")
    in_force = rates[np.searchsorted(times, person.time, side="right") - 1]
    np.testing.assert_allclose(in_force, np.where(temporary, person.temporary_basal, person.basal))


def test_the_stage_writes_the_same_bytes_for_a_seed(tmp_path, monkeypatch):
    def files(people):
        settings = f"simulate: {{people: {people}, days: 1}}\ntrain: [a]\nmodels: {{a: {{}}}}"
        paths.PARAMS.write_text(settings)
        stage.main()
        return {path.as_posix(): path.read_bytes() for path in paths.SIMULATED.rglob("*.xml")}

    monkeypatch.chdir(tmp_path)
    two, one = files(people=2), files(people=1)
    assert len(two) == 4
    assert one.items() < two.items()
    assert set(one) == {
        "data/simulated/train/simulated-1-ws-training.xml",
        "data/simulated/test/simulated-1-ws-testing.xml",
    }
