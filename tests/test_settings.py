from pathlib import Path

import pytest

from glycast.errors import GlycastError
from glycast.settings import load_settings

LEAST = "train: [naive]\nmodels: {naive: {kind: naive}}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "params.yaml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "params.yaml")

    return load


def test_the_projects_own_settings_load():
    assert load_settings(Path(__file__).parents[1] / "params.yaml").horizon == 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(load, encoding):
    assert load(LEAST + "data: {path: Zoë}", encoding).data.path == Path("Zoë")


def test_ids_and_paths_stay_as_they_are_written(load):
    data = load(LEAST + "data: {path: 2024-01-31, people: [007, 1_2, NO, 1.10, 559]}").data
    assert (data.path, data.people) == (Path("2024-01-31"), ("007", "1_2", "NO", "1.10", "559"))


def test_one_person_needs_no_list_and_units_and_zones_need_no_capitals(load):
    data = load(LEAST + "data: {people: 559, unit: mmol/l, timezone: europe/london}").data
    assert (data.people, data.unit, data.timezone) == (("559",), "mmol/L", "Europe/London")


def test_an_exponent_makes_a_number_as_it_does_for_dvc(load):
    assert load("train: [a]\nmodels: {a: {alpha: 1e-3}}").models["a"]["alpha"] == 0.001


def test_a_leading_zero_makes_no_octal_number(load):
    assert load(LEAST + "horizon: 012").horizon == 12


def test_the_reports_unit_needs_no_capitals(load):
    assert load(LEAST + "report: {unit: mg/dl}").report.unit == "mg/dL"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no settings"),
        (LEAST + "horizon: 0", "horizon: .*greater than 0"),
        (LEAST + "horizon: yes", "horizon: .*valid integer"),
        (LEAST + "horizn: 6", "did you mean 'horizon'"),
        (LEAST + "data:\n  unit: null\n  unit: mg/dL", r"line 5: data\.unit is set twice"),
        (LEAST + "data:\n\tpath: a", "not valid YAML at line 4"),
        (LEAST + "data: {path: ''}", r"data\.path: must name a file or folder"),
        (LEAST + "data: {path: ~no-such-user/a}", r"data\.path: .*nobody's home folder"),
        (LEAST + "data: {last_days: .inf}", r"data\.last_days: .*finite"),
        (LEAST + "data: {timezone: London}", r"data\.timezone: must be a zone"),
        (LEAST + "data: {columns: {glucos: BG}}", r"data\.columns: .*did you mean 'glucose'"),
        (LEAST + "exam: {limits: {low: 3.9}}", r"exam\.limits: low looks like mmol/L.* write 70"),
        (LEAST + "exam: {limits: {high: 10}}", "high looks like mmol/L.* write 180"),
        (LEAST + "events: {thresholds: {low: 3.9}}", "low looks like mmol/L"),
        (
            LEAST + "events: {thresholds: {severe_low: 3, low: 3.9, high: 10, severe_high: 13.9}}",
            "severe_low looks like mmol/L.* write 54",
        ),
        (LEAST.replace("[naive]", "[niave]"), "did you mean 'naive'"),
    ],
)
def test_a_bad_setting_is_named_with_its_cause(load, text, cause):
    with pytest.raises(GlycastError, match=rf"params\.yaml.*{cause}"):
        load(text)


def test_a_legacy_code_page_is_refused_with_its_line(load):
    with pytest.raises(GlycastError, match="line 3 is not UTF-8"):
        load(LEAST + "# Zoë", "cp1252")


def test_a_missing_file_says_how_to_get_one(tmp_path):
    with pytest.raises(GlycastError, match="glycast init"):
        load_settings(tmp_path / "params.yaml")
