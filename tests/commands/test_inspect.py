import json

import pytest

from glycast import paths
from glycast.cli import main
from glycast.pipeline.data_warnings import read_warnings
from stages import ingest
from tests.readers.exports import clarity_readings, ohio, table, times, trace, write

PARAMS = "train: [naive]\nmodels: {naive: {kind: naive}}\ndata: "


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inspect(capsys, *arguments):
    main(["inspect", *arguments, "--json"])
    return json.loads(capsys.readouterr().out)


def test_json_describes_each_person_and_warns_of_another_interval(tmp_path, capsys):
    write(tmp_path, {"p1.csv": table(times(3, minutes=15), [100, 110, 150])})
    found = inspect(capsys, "p1.csv")
    keys = ("readings", "first", "last", "mean_glucose", "interval")
    expected = [3, "2024-01-13T00:00:00", "2024-01-13T00:30:00", 120, 15]
    assert [found["people"]["p1"][key] for key in keys] == expected
    warning, advice = found["warnings"]
    assert warning == "person p1: the sampling interval is 15 minutes, but `interval` is 5"
    assert "`horizon: 6` would look 90 minutes ahead and not 30" in advice
    assert "`horizon: 2` looks 30 minutes ahead" in advice


def test_the_table_says_when_data_is_simulated(tmp_path, capsys):
    write(tmp_path, {"a.xml": ohio(times(2), [100, 110], attributes='simulated="true"')})
    main(["inspect", "a.xml"])
    out = capsys.readouterr().out
    assert out.splitlines()[1].split()[:2] == ["559", "2"]
    assert "simulated" in out


def test_a_flag_wins_over_params_which_wins_over_stopping(tmp_path, capsys):
    write(tmp_path, {"p1.csv": "time,glucose\n02/03/2024 10:00,100"})
    with pytest.raises(SystemExit, match=r"error: p1\.csv: .*--date-order"):
        main(["inspect", "p1.csv"])
    write(tmp_path, {"params.yaml": PARAMS + "{date_order: day_first, people: [other]}"})
    assert inspect(capsys, "p1.csv")["people"]["p1"]["first"].startswith("2024-03-02")
    found = inspect(capsys, "p1.csv", "--date-order", "month_first")
    assert found["people"]["p1"]["first"].startswith("2024-02-03")


def test_a_misspelt_zone_is_named():
    with pytest.raises(SystemExit, match=r"data\.timezone: .*did you mean 'Europe/London'"):
        main(["inspect", ".", "--timezone", "Europe/Londen"])


def test_ingest_agrees_with_inspect_and_tracks_nothing_personal(tmp_path, capsys):
    export = clarity_readings(times(30).repeat(2), trace(30).repeat(2))
    files = {"raw/Clarity_Quill_Ada.csv": export, "raw/Ada Quill notes.txt": "Ada Quill"}
    write(tmp_path, files | {"params.yaml": PARAMS + "{path: raw}", "data/events/old.parquet": ""})
    ingest.main()
    tracked, log = (paths.METRICS / "data.json").read_text(), "".join(capsys.readouterr())
    for secret in ("Ada", "Quill", "1971", "SN77123", "2024-01-13", str(tmp_path)):
        assert secret not in tracked + log
    assert len(list(paths.EVENTS.glob("*.parquet"))) == 1
    inspected = inspect(capsys, "raw")
    for about in inspected["people"].values():
        del about["first"], about["last"]
    assert inspected | {"warnings": []} == json.loads(tracked) | {"warnings": []}
    assert inspected["warnings"] == read_warnings(paths.HERE)
    assert len(inspected["warnings"]) == len(json.loads(tracked)["warnings"]) == 1
