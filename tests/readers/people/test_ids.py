"""Who is a person in a folder of files, and what they are called."""

import json

import pytest

from glycast.errors import GlycastError
from glycast.readers.people.names import likeness_to_a_name
from tests.readers.exports import (
    clarity_readings,
    entries,
    events,
    read_all,
    read_one,
    table,
    times,
    trace,
    workbook,
    zipped,
)


def on_day(number):
    return times(3, f"2024-01-{13 + number}"), trace(3, number)


def tables(*paths):
    """A table of three readings at each path, each on a day of its own."""
    return {path: table(*on_day(number)) for number, path in enumerate(paths)}


def readings_by_person(folder, files, **settings):
    records, summary = read_all(folder, files, **settings)
    counts = {person: len(record.readings) for person, record in records.items()}
    return counts, " ".join(summary.warnings)


@pytest.mark.parametrize(
    ("paths", "people"),
    [
        ("s01/cgm_2023.csv s02/cgm_2023.csv", {"s01": 3, "s02": 3}),
        ("s01/jan.csv s01/feb.csv s02/jan.csv", {"s01": 6, "s02": 3}),
        ("s01/2023.csv s01/2024.csv s02/2023.csv", {"s01": 6, "s02": 3}),
        ("s01/2023/cgm.csv s01/2024/cgm.csv s02/2023/cgm.csv", {"s01": 6, "s02": 3}),
        ("101/visit1.csv 101/visit2.csv 102/visit1.csv", {"101": 6, "102": 3}),
        ("a/week1.csv b/week1.csv", {"a": 3, "b": 3}),
        ("arm_a/s01/jan.csv arm_a/s01/feb.csv arm_b/s02/jan.csv", {"arm_a/s01": 6, "arm_b/s02": 3}),
        ("s01/V1/cgm.csv s01/V2/cgm.csv s02/V1/cgm.csv", {"s01": 6, "s02": 3}),
        ("101/sensor1/cgm.csv 101/sensor2/cgm.csv 102/sensor1/cgm.csv", {"101": 6, "102": 3}),
        ("child1/cgm_2023.csv child2/cgm_2023.csv", {"child1": 3, "child2": 3}),
        # A file's name may be the wearer's, so it never replaces a study code.
        ("s01/quill_ada_19800203.csv s02/Reed.csv", {"s01": 3, "s02": 3}),
        ("s01/Quill.csv s02/Quill.csv s03/cgm.csv", {"s01": 3, "s02": 3, "s03": 3}),
        ("case1/Quill.csv case2/Reed.csv", {"case1": 3, "case2": 3}),
        ("s01/Jan.csv s02/May.csv", {"s01": 3, "s02": 3}),
        ("s01/s01_19800203.csv s02/s02_reed.csv", {"s01": 3, "s02": 3}),
        ("k01/AdaQuill.csv k02/bo_reed.csv", {"k01": 3, "k02": 3}),
        ("101/quill80.csv 102/19800203.csv", {"101": 3, "102": 3}),
        ("s01/Quill/cgm.csv s02/Reed/cgm.csv", {"s01": 3, "s02": 3}),
        ("2001/quill.csv", {"2001": 3}),
        # These are the ids of release 0.1.0.
        ("control/p1.csv control/p2.csv", {"p1": 3, "p2": 3}),
        ("berlin/p1.csv berlin/p2.csv paris/p3.csv", {"p1": 3, "p2": 3, "p3": 3}),
        ("2023/p1.csv 2024/p1.csv 2024/p2.csv", {"p1": 6, "p2": 3}),
        ("train/559.csv test/559.csv test/563.csv", {"559": 6, "563": 3}),
        ("a/cgm.csv b/cgm.csv", {"a/cgm": 3, "b/cgm": 3}),
        ("site1/559.csv site2/563.csv", {"559": 3, "563": 3}),
        ("berlin/559.csv paris/563.csv", {"559": 3, "563": 3}),
        ("s01/s01_cgm.csv s02/s02_cgm.csv", {"s01_cgm": 3, "s02_cgm": 3}),
        ("s01/s01.csv s02/s02.csv", {"s01": 3, "s02": 3}),
        ("2301.csv 2302.csv 2019.csv 2020.csv", dict.fromkeys(("2301", "2302", "2019", "2020"), 3)),
    ],
)
def test_a_clear_layout_needs_no_setting(tmp_path, paths, people):
    found, warnings = readings_by_person(tmp_path, tables(*paths.split()))
    assert (found, warnings) == (people, "")


@pytest.mark.parametrize(
    ("people_by", "people"),
    [
        (None, {"left": 3, "right": 3}),
        ("file", {"left": 3, "right": 3}),
        ("folder", {"kestrel": 6}),
    ],
)
def test_an_unclear_layout_says_what_was_assumed_until_it_is_settled(tmp_path, people_by, people):
    files = tables("kestrel/left.csv", "kestrel/right.csv")
    found, warnings = readings_by_person(tmp_path, files, people_by=people_by)
    assert found == people
    assert ("assumed" in warnings and "data.people_by" in warnings) == (people_by is None)


@pytest.mark.parametrize(
    ("paths", "people"),
    [
        ("ada/1.csv ada/2.csv bo/1.csv bo/2.csv", {"ada": 6, "bo": 6}),
        ("k01/x.csv k01/y.csv k02/z.csv", {"k01": 6, "k02": 3}),
        ("ada/sensor1.csv ada/sensor2.csv bo/sensor1.csv", {"ada": 6, "bo": 3}),
        ("baseline/p1/cgm.csv followup/p1/cgm.csv baseline/p2/cgm.csv", {"p1": 6, "p2": 3}),
        ("p1_jan.csv p1_feb.csv p2_jan.csv", {"p1": 6, "p2_jan": 3}),
        ("p1_2023-01-01.csv p1_2023-02-01.csv", {"p1": 6}),
        ("s01/home/cgm.csv s01/clinic/cgm.csv s02/home/cgm.csv", {"s01": 6, "s02": 3}),
        ("cgm_2023.csv cgm_2024.csv", {"cgm_2023": 3, "cgm_2024": 3}),
        ("HarbourView/001.csv HarbourView/002.csv", {"001": 3, "002": 3}),
        ("2001/quill_a.csv 2001/quill_b.csv 2002/reed.csv", {"2001": 6, "2002": 3}),
        ("2001-01.csv 2001-02.csv", {"2001-01": 3, "2001-02": 3}),
    ],
)
def test_a_guess_from_the_names_of_files_is_warned_of(tmp_path, paths, people):
    found, warnings = readings_by_person(tmp_path, tables(*paths.split()))
    assert (found, "assumed" in warnings) == (people, True)


@pytest.mark.parametrize(
    ("paths", "people", "assumed"),
    [
        ("cgm.csv", {"cgm": 3}, False),
        ("Quill.csv", {"s01": 3}, False),
        ("cgm_2023.csv cgm_2024.csv", {"s01": 6}, False),
        ("2023/cgm.csv 2024/cgm.csv", {"s01": 6}, False),
        ("left.csv right.csv", {"s01": 6}, True),
        ("101.csv 102.csv", {"101": 3, "102": 3}, True),
    ],
)
def test_a_persons_folder_can_be_read_alone(tmp_path, paths, people, assumed):
    found, warnings = readings_by_person(tmp_path / "s01", tables(*paths.split()))
    assert (found, "assumed" in warnings) == (people, assumed)


@pytest.mark.parametrize(("folder", "counts"), [("control", [3, 3]), ("berlin", [6])])
def test_numbered_exports_without_names_are_parted_or_warned_of(tmp_path, folder, counts):
    files = {f"{folder}/00{n}.json": entries(*on_day(n)) for n in (1, 2)}
    found, warnings = readings_by_person(tmp_path, files)
    assert (list(found.values()), "assumed" in warnings) == (counts, len(counts) == 1)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Serial Number,Device Timestamp,Record Type,Historic Glucose mg/dL", "SN1,{},0,{}"),
        ("Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Glucose Value (mg/dL)", "{},EGV,{}"),
        ("Time,BG,CGM,CHO,insulin,Risk", "{},99,{},0,0,1"),
    ],
)
def test_exports_that_were_joined_under_ids_stay_apart(tmp_path, header, row):
    days = {"a": times(12), "b": times(15, "2024-01-20")}
    rows = [f"{id_},{row.format(time, 100)}" for id_, day in days.items() for time in day]
    files = {"all.csv": "\n".join([f"subject,{header}", *rows])}
    assert readings_by_person(tmp_path, files)[0] == {"a": 12, "b": 15}
    assert readings_by_person(tmp_path, {}, people=["b"])[0] == {"b": 15}


@pytest.mark.parametrize(
    ("ids", "likeness"),
    [
        ("Subject 1|Control Group|adult#001|Test Data|Standard Care|Run In|Site A|患者01", "none"),
        ("analysis|benchmark|Grupo Control|Pregnant Women|MiniMed 780G", "none"),
        ("ada_quill_2024|A Quill|Quill A|johnquill|王小明_cgm|ヤマダタロウ|राहुल शर्मा", "possible"),
        ("Peter Ward|Kate West|QUILL Ada", "likely"),
    ],
)
def test_names_are_told_from_ordinary_words(ids, likeness):
    assert {id_: likeness_to_a_name(id_) for id_ in ids.split("|")} == dict.fromkeys(
        ids.split("|"), likeness
    )


def test_each_file_can_be_declared_a_person(tmp_path):
    files = tables("s01/jan.csv", "s01/feb.csv")
    assert readings_by_person(tmp_path, files, people_by="file")[0] == {"feb": 3, "jan": 3}


def test_one_name_in_two_groups_folders_is_warned_of(tmp_path):
    _, warnings = readings_by_person(tmp_path, tables("control/1.csv", "treated/1.csv"))
    assert "data.people_by" in warnings


@pytest.mark.parametrize("people", [(), ("s01",)])
def test_a_persons_folder_joins_formats(tmp_path, people):
    files = {
        "s01/dexcom/export.csv": clarity_readings(*on_day(0)),
        "s01/later.csv": table(*on_day(1)),
        "s01/meals.csv": "time,carbs\n2024-01-13 00:05,40",
    }
    record, _ = read_one(tmp_path, files, people=people)
    assert (record.person, len(record.readings)) == ("s01", 6)
    assert events(record, "carbs") == [("00:05", 40)]


def test_a_log_follows_the_id_in_the_readings_beside_it(tmp_path):
    files = {
        "s01/cgm.csv": "id,time,gl\nA7,2024-01-13 00:00,100",
        "s01/insulin.csv": "time,bolus\n2024-01-13 00:05,2",
    }
    record, _ = read_one(tmp_path, files, people=["A7"])
    assert events(record, "bolus") == [("00:05", 2)]


def test_one_id_in_several_peoples_folders_is_warned_of_and_can_be_overruled(tmp_path):
    files = {f"s0{n}/cgm.csv": f"id,time,gl\n1,2024-01-1{n} 00:00,100" for n in (3, 4)}
    assert "several people's folders" in readings_by_person(tmp_path, files)[1]
    assert readings_by_person(tmp_path, {}, people_by="folder")[0] == {"s03": 1, "s04": 1}


@pytest.mark.parametrize("paths", ["control/a.csv control/b.csv", "berlin/p1.csv berlin/p2.csv"])
def test_a_groups_folder_of_exports_is_no_person(tmp_path, paths):
    exports = [clarity_readings(*on_day(0)), clarity_readings(*on_day(1), name="Bo,Reed")]
    found, _ = readings_by_person(tmp_path, dict(zip(paths.split(), exports, strict=True)))
    assert list(found.values()) == [3, 3]


def test_anonymised_exports_are_told_apart_by_their_files(tmp_path):
    files = {f"p{n}.csv": clarity_readings(*on_day(n), name="X,X") for n in (1, 2)}
    files |= {f"s{n}.json": entries(*on_day(n)) for n in (3, 4)}
    assert list(readings_by_person(tmp_path, files)[0].values()) == [3] * 4


def test_nameless_exports_are_joined_with_a_warning_or_parted_by_the_setting(tmp_path):
    files = {"alice.json": entries(*on_day(0)), "bob.json": entries(*on_day(1))}
    found, warnings = readings_by_person(tmp_path, files)
    assert (list(found.values()), "assumed to be one person's" in warnings) == ([6], True)
    assert list(readings_by_person(tmp_path, {}, people_by="file")[0].values()) == [3, 3]


def test_a_zip_of_one_persons_tables_is_one_person(tmp_path):
    files = {"p1.zip": zipped(tables("jan.csv", "feb.csv")), "p2.zip": zipped(tables("jan.csv"))}
    assert readings_by_person(tmp_path, files)[0] == {"p1": 6, "p2": 3}


def test_sheets_are_people_unless_they_are_named_for_their_contents(tmp_path):
    readings = [["time", "glucose"], ["2024-01-13 00:00", 100]]
    doses = [["time", "bolus"], ["2024-01-13 00:05", 2]]
    files = {
        "all.xlsx": workbook({"P1": readings, "P2": readings}),
        "p3.xlsx": workbook({"CGM": readings, "Insulin": doses}),
    }
    records, _ = read_all(tmp_path, files)
    assert list(records) == ["all-P1", "all-P2", "p3"]
    assert events(records["p3"], "bolus") == [("00:05", 2)]


@pytest.mark.parametrize(
    "path",
    [
        "Ada Quill/cgm.csv",
        "Quill, Ada/2024.csv",
        "AdaQuill.csv",
        "john_quill/jan.csv",
        "Zoë van Quill 2024.csv",
        "Анна Квилл/cgm.csv",
    ],
)
def test_an_id_like_a_name_gets_a_pseudonym_that_selects_it(tmp_path, path):
    files = tables(path, "p2.csv") | ({path[:-4] + ".txt": ""} if "/" in path else {})
    records, summary = read_all(tmp_path, files)
    printed = json.dumps(summary.as_json(), ensure_ascii=False).lower()
    assert "quill" not in printed
    assert "квилл" not in printed
    assert "replaced by pseudonyms" in printed
    (hidden,) = set(records) - {"p2"}
    assert list(read_all(tmp_path, {}, people=[hidden])[0]) == [hidden]


def test_names_in_an_id_column_get_pseudonyms(tmp_path):
    rows = "".join(f"{name},2024-01-13 00:00,100\n" for name in ("Ada Quill", "Subject 2"))
    records, _ = read_all(tmp_path, {"all.csv": f"id,time,gl\n{rows}"})
    assert [person[:7] for person in records] == ["Subject", "wearer-"]


@pytest.mark.parametrize("export", [table, clarity_readings])
def test_a_pseudonym_is_the_same_alone_and_within_the_cohort(tmp_path, export):
    files = {"Ada Quill/export.csv": export(*on_day(0)), "Bo Reed/export.csv": table(*on_day(1))}
    cohort, _ = read_all(tmp_path, files)
    for alone in ("Ada Quill", "Ada Quill/export.csv"):
        assert read_one(tmp_path / alone, {})[0].person in cohort


def test_an_error_hides_a_folder_that_is_named_like_a_person(tmp_path):
    files = {"Ada Quill/cgm.csv": "time,glucose\nsoon,100"}
    with pytest.raises(GlycastError, match=r"^wearer-\w+/cgm\.csv: most times"):
        read_all(tmp_path, files)


def test_ids_that_differ_only_in_spelling_stay_apart_with_a_warning(tmp_path):
    text = "id,time,gl\np1,2024-01-13 00:00,100\nP01,2024-01-14 00:00,100"
    found, warnings = readings_by_person(tmp_path, {"all.csv": text})
    assert (len(found), "P01 and p1 differ only" in warnings) == (2, True)
