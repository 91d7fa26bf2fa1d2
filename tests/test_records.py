import json
from dataclasses import replace

import pandas as pd
import pyarrow.parquet as pq

from glycast.records import Record, read_record, record_path, write_record


def a_record(person="p1", **attributes):
    time = pd.date_range("2024-01-01", periods=3, freq="5min").astype("datetime64[s]")
    clocks = dict.fromkeys(("time", "steady", "local"), time)
    events = pd.DataFrame({**clocks, "signal": "glucose", "value": 100.0, "censored": 0})
    return replace(Record(person, events), attributes=attributes)


def test_attributes_are_stored_with_the_events(tmp_path):
    write_record(tmp_path, a_record(sex="F", age=12.5))
    assert read_record(record_path(tmp_path, "p1")).attributes == {"sex": "F", "age": 12.5}


def test_events_that_were_stored_without_attributes_still_open(tmp_path):
    write_record(tmp_path, a_record())
    path = record_path(tmp_path, "p1")
    about = {"format_version": 1, "person": "p1", "test_start": None, "simulated": False}
    table = pq.read_table(path).replace_schema_metadata({"glycast": json.dumps(about)})
    pq.write_table(table, path)
    assert read_record(path).attributes == {}
