import json

import pytest

from glycast.api import load_model, read_person
from glycast.cli import main
from tests.builders import plain_table


@pytest.mark.parametrize(("hours", "warned"), [(3, True), (48, False)])
def test_a_history_of_a_few_hours_is_warned_of(hours, warned):
    record = read_person(plain_table("a").head(12 * hours))
    warnings = load_model("pretrained").forecast(record).attrs["warnings"]
    assert any("hours of recent readings" in each for each in warnings) == warned


def test_a_record_carries_no_warning_about_anyone_else():
    table = plain_table("a", "b")
    table.loc[table.index[-50], "glucose"] = 5000
    assert read_person(table, "b").warnings
    assert read_person(table, "a").warnings == ()


def test_the_command_shows_the_last_reading_and_its_age(tmp_path, monkeypatch, capsys):
    table = plain_table("a")
    table.to_csv(tmp_path / "cgm.csv", index=False)
    monkeypatch.chdir(tmp_path)
    time, glucose = table.iloc[-1][["time", "glucose"]]
    at = time.replace(minute=time.minute + 3).isoformat()
    main(["forecast", "cgm.csv", "--at", at])
    assert f"Last reading: {glucose:.0f} mg/dL, 3 minutes before {at}" in capsys.readouterr().out
    main(["forecast", "cgm.csv", "--json"])
    output = json.loads(capsys.readouterr().out)
    assert output["last_reading"] == glucose
    assert output["age_minutes"] > 365 * 1440
