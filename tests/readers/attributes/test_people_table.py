"""The stage `people`: the table as people save it, joined with the records' own attributes."""

import io
import subprocess
import sys

import pandas as pd
import pytest

from glycast import paths
from glycast.errors import GlycastError
from glycast.pipeline.data_warnings import read_warnings
from glycast.pipeline.ingest import ingest
from glycast.pipeline.people import describe_people
from glycast.records import write_record
from glycast.settings import Settings
from glycast.timeline.attributes import read_attributes
from tests.readers.exports import table, times, trace, workbook, write
from tests.test_records import a_record

ROWS = [["id", "Sex", "Age [yr]"], ["p1", "F", 12.5], ["p2", "Mâle", None]]
FOUND = {"Sex": {"p1": "F", "p2": "Mâle"}, "Age [yr]": {"p1": 12.5}}
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


def settings_with(**keys):
    return Settings(train=["naive"], models={"naive": {"kind": "naive"}}, **keys)


@pytest.fixture
def describe(tmp_path, caplog):
    """Run the stage on a table and these people, and return the attributes and the warnings."""

    def run(content, people="p1 p2", own=None, **keys):
        for person in people.split():
            cohort = {"cohort": person[0]} if person[1:2] == "/" else {}
            write_record(tmp_path / paths.EVENTS, a_record(person, **cohort, **own or {}))
        write(tmp_path, {"people": content} if content is not None else {})
        data = {"people_table": None if content is None else "people"}
        describe_people(settings_with(data=data, **keys), tmp_path)
        return read_attributes(tmp_path), caplog.text

    return run


def as_parquet(frame):
    frame.to_parquet(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(index=False).encode("utf-8-sig"),
        FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n").encode("cp1252"),
        FRAME.to_csv(index=False, sep="\t", na_rep="NA").encode("utf-16"),
        FRAME.to_csv(),
        FRAME.set_index("id").rename_axis(None).to_csv(),
        FRAME[["Age [yr]", "Sex", "id"]].to_csv(index=False),
        "Participants\nExported,2024-01-13\n\n" + FRAME.to_csv(index=False) + ",,\n",
        FRAME.rename(columns={"id": "Kennung"}).to_csv(index=False),
        workbook({"Notes": [["About", "this"], ["a", "b"]], "People": [["Table 1"], [], *ROWS]}),
        as_parquet(FRAME),
        as_parquet(FRAME.set_index("id")),
        as_parquet(FRAME.set_axis([7, 3])),
    ],
    ids=range(12),
)
def test_a_table_is_read_however_it_was_saved(describe, content):
    assert describe(content) == (FOUND, "")


def test_rows_without_a_person_and_people_without_a_row_are_named(describe):
    attributes, warnings = describe("id,sex\np1,F\np9,M\nQuill,F")
    assert attributes == {"sex": {"p1": "F"}}
    assert "2 rows match nobody who was read: 'p9', data row 3" in warnings
    assert "1 person has no row: p2" in warnings


def test_ids_that_a_spreadsheet_changed_match_with_a_warning(describe):
    attributes, warnings = describe("id,age\n7,1\n12.0,2\np03,3\n01,4\n1,5", "007 12 P03 01 1")
    assert attributes == {"age": {"007": 1, "12": 2, "P03": 3, "01": 4, "1": 5}}
    assert "leading zeros" in warnings
    assert "'7' is taken for 007" in warnings


def test_a_column_of_ages_is_not_taken_for_the_ids(describe):
    attributes, _ = describe("age,subject\n10,11\n11,99", "10 11")
    assert attributes == {"age": {"11": 10}}


def test_row_numbers_that_could_be_ids_lose_to_the_ids_with_a_warning(describe):
    attributes, warnings = describe("No,subject,age\n1,2,20\n2,1,10", "1 2")
    assert attributes == {"age": {"1": 10, "2": 20}}
    assert "the ids are taken from column 2, though column 1 matches" in warnings


def test_a_study_code_finds_an_id_that_has_a_files_name_in_it(describe):
    attributes, warnings = describe("id,age\ns01,1\ns02,2\ns03,3", "s01/cgm s02_cgm arm/s03")
    assert (attributes, warnings) == ({"age": {"s01/cgm": 1, "s02_cgm": 2, "arm/s03": 3}}, "")


@pytest.mark.parametrize(
    "content",
    ["id,age\na/1,5\nb/1,6\n2,7", "Cohort,id,age\nA,1,5\nb,1,6\n,2,7"],
)
def test_one_id_in_two_cohorts_is_told_apart_by_the_cohort(describe, content):
    assert describe(content, "a/1 b/1 b/2") == (
        {"cohort": {"a/1": "a", "b/1": "b", "b/2": "b"}, "age": {"a/1": 5, "b/1": 6, "b/2": 7}},
        "",
    )


def test_a_table_can_give_cohorts_to_people_who_have_none(describe):
    assert describe("id,Cohort\np1,x\np2,y")[0] == {"cohort": {"p1": "x", "p2": "y"}}


def test_a_repeated_row_counts_once(describe):
    attributes, warnings = describe("id,age\np1,5\np2,6\np1,5")
    assert attributes == {"age": {"p1": 5, "p2": 6}}
    assert "repeated, and counts once, for: p1" in warnings


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("id,age\n1,5", "data row 1 could be any of a/1, b/1"),
        ("id,age\na/1,5\nb/1,6\na/1,7", "person a/1 is repeated, in data rows 1 and 3"),
        ("id,cohort\n1,treated", "names none of the data's cohorts, which are a, b"),
        ("id,age\nx,5", "no id in column 1 matches a person. The ids are a/1, b/1"),
        ("a/1,5\nb/1,6", "add a header"),
        ("id,age\na/1,5,5\nb/1,6", "data row 1 has more cells than the header"),
        ("id,age,Age\na/1,5,6", "two columns are called 'Age'"),
        ("", "it needs a header"),
        (b"PAR1 Quill", "the file is damaged"),
    ],
)
def test_a_table_that_leaves_doubt_is_refused(describe, content, error):
    with pytest.raises(GlycastError, match=f"^data.people_table: .*{error}"):
        describe(content, "a/1 b/1")


def test_variant_spellings_form_one_group_and_doubtful_ones_are_named(describe):
    sexes = ["F", "f", "female ", "F", "M", "Male"]
    others = ["<7", ">7", "Medtronic", "Medtronik", "<7", ">7"]
    rows = [f"{n},{sex},{other}" for n, (sex, other) in enumerate(zip(sexes, others, strict=True))]
    attributes, warnings = describe("\n".join(["id,sex,other", *rows]), "0 1 2 3 4 5")
    assert "".join(attributes["sex"].values()) == "FFFFMM"
    assert list(attributes["other"].values()) == others
    assert "the spellings 'F', 'f', 'female' are read as one value, 'F'" in warnings
    assert "'Medtronic' and 'Medtronik' are read as different values" in warnings
    assert "<7" not in warnings


def test_a_shared_unit_is_dropped_and_a_doubtful_separator_is_warned_of(describe):
    rows = ["id;height;weight;pump;steps", "p1;154,5 cm;70 kg;640G;9,100", "p2;170;150 lb;780G;800"]
    attributes, warnings = describe("\n".join(rows))
    assert [list(values.values()) for values in attributes.values()] == [
        [154.5, 170],
        ["70 kg", "150 lb"],
        ["640G", "780G"],
        [9.1, 800],
    ]
    assert (
        "in 'steps', the point or comma in numbers such as 9,100 is read as a decimal sign"
        in warnings
    )


def test_a_word_among_measures_is_unknown_and_one_among_codes_is_a_category(describe):
    rows = [f"{n},{20 + n},{n % 2 + 1}" for n in range(5)]
    attributes, warnings = describe("\n".join(["id,age,type", *rows, "5,>89,LADA"]), "0 1 2 3 4 5")
    assert list(attributes["age"].values()) == [20, 21, 22, 23, 24]
    assert list(attributes["type"].values()) == ["1", "2", "1", "2", "1", "LADA"]
    assert "'age' holds numbers, so other text in it counts as unknown, for: 5" in warnings


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Surname", "Quill|quill"),
        ("patientName", "Quill|Quill"),
        ("Geburtsjahr", "1971|1971"),
        ("DOB", "25983|25983"),
        ("Pump serial", "Quill77|Quill77"),
        ("x", "1971-02-03|3 Feb 1971"),
        ("x", "Ada Quill|Bo Reed"),
        ("x", "SN1971234|SN1971235"),
        ("x", "Quill|Reed|Marsh|Stone|Brook|Field"),
    ],
)
def test_a_column_that_identifies_people_is_neither_kept_nor_quoted(describe, header, cells):
    rows = [f"p{n},{cell},F,Omnipod" for n, cell in enumerate(cells.split("|"), 1)]
    attributes, warnings = describe("\n".join([f"id,{header},sex at birth,pump name", *rows]))
    assert list(attributes) == ["sex at birth", "pump name"]
    assert "column 2 is not kept" in warnings
    assert not any(cell in warnings for cell in cells.split("|"))


def test_the_table_is_joined_with_the_records_own_attributes_and_wins(describe):
    attributes, warnings = describe("id,Age\np1,40\np2,", own={"age": 30.0, "sex": "F"})
    assert attributes == {"age": {"p1": 40, "p2": 30}, "sex": {"p1": "F", "p2": "F"}}
    assert "'Age' replaces another value in the files, for: p1" in warnings


def test_attributes_are_stored_under_the_names_in_the_settings(describe):
    compare = {"by": ["SEX", "age"], "bands": {"age": [18]}}
    attributes, _ = describe(FRAME.to_csv(index=False), compare=compare)
    assert attributes == {"SEX": FOUND["Sex"], "age": FOUND["Age [yr]"]}


@pytest.mark.parametrize(
    ("compare", "error"),
    [
        ({"by": ["sexe"]}, r"compare.by: nobody has the attribute 'sexe' \(did you mean 'sex'"),
        ({"by": ["cohort"]}, "data.cohorts"),
        ({"bands": {"weight": [50]}}, "compare.bands: nobody has the attribute 'weight'"),
        ({"bands": {"sex": [1]}}, "'sex' cannot be cut into bands"),
        ({"by": ["Age"], "bands": {"age": [18]}}, "write 'age' as compare.by does"),
    ],
)
def test_a_setting_that_names_no_fitting_attribute_is_refused(describe, compare, error):
    with pytest.raises(GlycastError, match=error):
        describe(FRAME.to_csv(index=False), compare=compare)


def test_a_table_among_the_data_is_not_read_as_readings_and_stays_out_of_git(tmp_path):
    people = "id,date,glucose,site\np1,2024-01-13 00:00,140,Marsh\np9,soon,,Marsh"
    write(tmp_path, {"raw/a/p1.csv": table(times(3), trace(3)), "raw/a/people.csv": people})
    settings = settings_with(
        data={"path": "raw", "cohorts": ["a"], "people_table": "raw/a/people.csv"}
    )
    ingest(settings, tmp_path)
    describe_people(settings, tmp_path)
    assert read_attributes(tmp_path)["site"] == {"a/p1": "Marsh"}
    assert all(text.startswith("data.people_table: ") for text in read_warnings(tmp_path))
    (tracked,) = (tmp_path / paths.METRICS).iterdir()
    assert "Marsh" not in tracked.read_text()


def test_the_stage_loads_no_pandas_without_a_table(tmp_path):
    write_record(tmp_path / paths.EVENTS, a_record("a/1", cohort="a"))
    script = (
        "import sys, pathlib; from glycast.pipeline.people import Settings, describe_people;"
        "settings = Settings(train=['m'], models={'m': {}});"
        "describe_people(settings, pathlib.Path(sys.argv[1])); print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path]).strip() == b"False"
    assert read_attributes(tmp_path) == {"cohort": {"a/1": "a"}}


def test_a_real_table_gives_what_pandas_reads(shared, describe):
    file = shared / "cohorts/dutch-youth/population.csv"
    expected = pd.read_csv(file, index_col=0, dtype={0: str})
    attributes, warnings = describe(file.read_bytes(), " ".join(map(str, expected.index)))
    expected.index = expected.index.astype(str)
    assert attributes == {name: column.dropna().to_dict() for name, column in expected.items()}
    assert warnings == ""
