"""What the user is told about the data, and what git gets of it."""

import ast
import json
import pickle
from pathlib import Path

import numpy as np

from glycast import paths, readers
from glycast.files import write_json
from glycast.pipeline.data_warnings import read_warnings
from glycast.pipeline.ingest import read_events, record_summary
from glycast.readers.messages import message, tracked, trusted
from glycast.settings import DataSettings
from tests.readers.exports import read_all, table, times, trace, write


def test_a_message_withholds_every_text_that_is_not_trusted():
    inner = message("{:,} in {!r}", np.int64(1200), "Quill")
    outer = pickle.loads(pickle.dumps(message("{}: {}, {}", trusted("p1"), inner, Path("Quill"))))
    assert outer == "p1: 1,200 in 'Quill', Quill"
    assert tracked(outer) == "p1: 1,200 in '[withheld]', [withheld]"
    assert tracked(f"{outer}!") == "[withheld]"


def test_no_template_is_built_from_other_text():
    calls = [
        node
        for file in Path(readers.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "message"
    ]
    assert {type(call.args[0]) for call in calls} == {ast.Constant}


def test_headers_and_folders_reach_the_user_and_not_git(tmp_path, caplog):
    rows = [f"{time},100,{n % 2},3" for n, time in enumerate(times(40))]
    files = {
        "s01/cgm.csv": "\n".join(["time,glucose,Reed id,Quill insulin on pen", *rows]),
        "s01/Marsh/notes.txt": "nothing",
    }
    write(tmp_path / "raw", files)
    record_summary(read_events(DataSettings(path=tmp_path / "raw"), tmp_path), 5, tmp_path)
    in_git = (tmp_path / paths.METRICS / "data.json").read_text()
    for name in ("reed", "quill", "marsh"):
        assert name in caplog.text.lower()
        assert name in " ".join(read_warnings(tmp_path)).lower()
        assert name not in in_git.lower()
    assert len(json.loads(in_git)["warnings"]) == len(read_warnings(tmp_path))


def test_a_run_of_an_earlier_release_has_its_warnings_in_the_metrics(tmp_path):
    write_json(tmp_path / paths.METRICS / "data.json", {"warnings": ["odd"]})
    assert read_warnings(tmp_path) == ["odd"]


def test_what_holds_for_many_people_or_files_is_said_once(tmp_path):
    files = {f"p{n:02}/p{n:02}.csv": table(times(3, minutes=15), trace(3, n)) for n in range(12)}
    _, summary = read_all(tmp_path, files | {f"p{n:02}/notes.txt": "x" for n in range(12)})
    summary.check_interval(5)
    passed_over, interval, advice = summary.warnings
    assert passed_over.startswith("12 files are skipped, such as p00/")
    assert interval.startswith("each of 12 people (p00, p01, ")
    assert interval.endswith("the sampling interval is 15 minutes, but `interval` is 5")
    assert "set `interval: 15`" in advice
    assert len(summary.all_warnings()[1].people) == 12


def test_a_rare_warning_comes_before_routine_ones(tmp_path):
    files = {f"p{n}.csv": table(times(9), [*trace(9 - n, n), *[9999] * n]) for n in (1, 2, 3)}
    _, summary = read_all(tmp_path, files | {"p4.csv": table(times(120), [100] * 120)})
    assert ["stuck" in text for text in summary.warnings] == [True, False, False, False]


def test_a_person_is_told_only_of_their_own_record_and_files(tmp_path):
    files = {
        "p1/p1.csv": table(times(3), [100, 110, 9999]),
        "p1/notes.txt": "x",
        "p2/p2.csv": "time,glucose,insulin on pen\n2024-01-13 00:00,100,2",
        "p3/p3.csv": table(times(3), [100, 110, 9999]),
        "p4/p4.csv": table(times(3), trace(3)),
    }
    _, summary = read_all(tmp_path, files)
    passed_over, dropped = summary.warnings_about("p1")
    assert passed_over.startswith("p1/*.txt")
    assert dropped == "person p1: dropped 1 glucose (error code)"
    assert ["'insulin on pen' is not read" in text for text in summary.warnings_about("p2")] == [
        True
    ]
    assert summary.warnings_about("p4") == []
