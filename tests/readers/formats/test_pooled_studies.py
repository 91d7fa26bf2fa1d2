"""Made-up files in the layouts of MetaboNet, BabelBetes' output and BrisT1D's full release."""

import gzip

import numpy as np
import pandas as pd
import pytest

from glycast.errors import GlycastError
from glycast.readers.formats import metabonet
from tests.readers.exports import events, glucose, read_all, read_one, times, trace

NAN = np.nan


def slots(study="DCLP3", id_="7", count=3, seed=0, **columns):
    usual = {"source_file": study, "id": id_, "date": times(count), "CGM": trace(count, seed)}
    flags = {"is_test": False, "subject_split_across_traintest": False}
    return pd.DataFrame(usual | flags | columns)


def read_slots(folder, **columns):
    return read_one(folder, {"metabonet_public.parquet": slots(**columns).to_parquet()})


@pytest.mark.parametrize("form", ["sorted", "shuffled", "categories", "csv"])
def test_metabonets_people_are_told_apart_by_study_and_id(tmp_path, monkeypatch, form):
    monkeypatch.setattr(metabonet, "_ROWS_AT_A_TIME", 17)
    pairs = [("DCLP3", "007"), ("Flair", "007"), ("Flair", "8")]
    frame = pd.concat([slots(*pair, count=40, seed=seed) for seed, pair in enumerate(pairs)])
    frame = frame if form == "sorted" else frame.sample(frac=1, random_state=0)
    frame = frame.astype({"source_file": "category"}) if form == "categories" else frame
    files = {"a.csv": frame.to_csv()} if form == "csv" else {"a.parquet": frame.to_parquet()}
    records, summary = read_all(tmp_path, files)
    assert {p: (r.attributes["cohort"], glucose(r)) for p, r in records.items()} == {
        f"{study}/{id_}": (study, trace(40, seed).tolist())
        for seed, (study, id_) in enumerate(pairs)
    }
    assert (summary.formats, summary.warnings) == ({"MetaboNet": 1}, [])


def test_metabonets_basal_is_units_per_slot_and_insulin_is_not_added_to_it(tmp_path):
    insulin = {"basal": [0.1, NAN, 0.05], "bolus": [2, NAN, -1], "insulin": [2.1, NAN, 0.05]}
    record, about = read_slots(tmp_path, carbs=[0, 30, 0], CGM=[100, NAN, 4], **insulin)
    assert events(record, "basal") == [
        ("00:00", 1.2),
        ("00:05", None),
        ("00:10", 0.6),
        ("00:15", None),
    ]
    assert events(record, "bolus") + events(record, "carbs") == [("00:00", 2), ("00:05", 30)]
    assert about["dropped"] == {"bolus": {"negative value": 1}, "glucose": {"error code": 1}}


def test_metabonets_basal_is_an_injection_for_people_on_pens(tmp_path):
    record, about = read_slots(tmp_path, basal=[0, 18, 0], insulin_delivery_modality="MDI")
    assert (events(record, "long_insulin"), list(about["signals"])) == (
        [("00:05", 18)],
        ["long_insulin"],
    )


@pytest.mark.parametrize(
    ("study", "known"), [("BrisT1D", "00:05"), ("T1D-UOM", "00:05"), ("IOBP2", "00:00")]
)
def test_a_slot_that_is_stamped_at_its_start_is_known_at_its_end(tmp_path, study, known):
    record, about = read_slots(
        tmp_path, study=study, CGM=[99, NAN, NAN], insulin=[3, 0, 0], bolus=NAN
    )
    assert events(record, "glucose") + events(record, "bolus") == [(known, 99), (known, 3)]
    assert "as one sum" in about["warnings"]


def test_azt1ds_hourly_basal_is_known_once_the_hour_is_over(tmp_path):
    record, _ = read_slots(tmp_path, study="AZT1D", basal=0.1, bolus=[2, 0, 0])
    assert events(record, "basal") == [("01:05", 1.2), ("01:20", None)]
    assert events(record, "bolus") == [("00:05", 2)]


@pytest.mark.parametrize(
    ("study", "warning", "meals"), [("HUPA-UCM", "interpolated", 0), ("OhioT1DM", "agreement", 1)]
)
def test_studies_that_need_care_are_warned_of(tmp_path, study, warning, meals):
    record, about = read_slots(tmp_path, study=study, carbs=[40, 0, 0])
    assert (warning in about["warnings"], len(events(record, "carbs"))) == (True, meals)


def test_metabonets_attributes_are_in_metric_units(tmp_path):
    columns = {"age": 34, "height": 6.0, "weight": 154.0, "gender": "Female", "ethnicity": None}
    record, _ = read_slots(tmp_path, cgm_device=["G5", "G6", "G6"], is_pregnant=False, **columns)
    assert record.attributes == {
        "cohort": "DCLP3",
        "split": "train",
        "age": 34,
        "height_cm": 182.9,
        "weight_kg": 69.9,
        "gender": "Female",
        "cgm_device": "G6",
        "is_pregnant": "no",
    }


@pytest.mark.parametrize("apart", [False, True])
def test_metabonet_brings_its_split(tmp_path, apart):
    divided = {"is_test": [False, False, True], "subject_split_across_traintest": True}
    frame = pd.concat([slots(id_="1"), slots(id_="2", **divided), slots(id_="3", is_test=True)])
    tables = {"train": frame[~frame["is_test"]], "test": frame[frame["is_test"]]}
    files = {
        f"{name}.parquet": t.to_parquet() for name, t in (tables if apart else {"a": frame}).items()
    }
    records, summary = read_all(tmp_path, files)
    assert [(r.attributes["split"], r.test_start) for r in records.values()] == [
        ("train", None),
        ("both", times(3)[2]),
        ("test", None),
    ]
    (warning,) = summary.warnings
    assert warning.startswith("person DCLP3/3: MetaboNet has no training rows")


def test_a_study_is_chosen_by_its_name(tmp_path):
    files = {"a.parquet": pd.concat([slots("Loop"), slots("OhioT1DM")]).to_parquet()}
    records, summary = read_all(tmp_path, files, people=["Loop"])
    assert (list(records), summary.warnings) == (["Loop/7"], [])


def test_a_fault_in_a_streamed_file_names_the_file(tmp_path):
    with pytest.raises(GlycastError, match=r"^metabonet_public\.parquet: a row has no `source_f"):
        read_slots(tmp_path, id_=["7", None, "7"])


def babelbetes_tables(seed):
    start = times(1)[0]
    return {
        "cgm": {"datetime": times(3), "cgm": trace(3, seed)},
        "bolus": {
            "datetime": times(2, minutes=60),
            "bolus": [4.0, 3.0],
            "delivery_duration": pd.to_timedelta([0, 10], "min"),
        },
        "basal": {
            "datetime": [start, start + pd.Timedelta(days=9, hours=2)],
            "basal_rate": [0.8, 1],
        },
        "age": {"age": [30 + seed]},
    }


def assert_babelbetes_is_read(folder, files):
    records, summary = read_all(folder, files)
    assert {p: (glucose(r), r.attributes) for p, r in records.items()} == {
        f"{study}/012": (trace(3, seed).tolist(), {"cohort": study, "age": 30 + seed})
        for seed, study in enumerate(["Flair", "ReplaceBG"])
    }
    record = records["Flair/012"]
    assert events(record, "bolus") == [("00:00", 4), ("01:05", 1.5), ("01:10", 1.5)]
    basal = record.events[record.events["signal"] == "basal"]
    assert basal["time"].dt.day.tolist() == [13, 14, 22, 23]
    assert basal["value"].fillna(-1).tolist() == [0.8, -1, 1, -1]
    assert (list(summary.formats), summary.warnings) == (["BabelBetes"], [])


def test_babelbetes_names_the_study_and_the_person_in_its_folders(tmp_path):
    files = {
        f"{kind}/study_name={study}/patient_id=012/0a1b.parquet": pd.DataFrame(columns).to_parquet()
        for seed, study in enumerate(["Flair", "ReplaceBG"])
        for kind, columns in babelbetes_tables(seed).items()
    }
    assert_babelbetes_is_read(tmp_path, files | {"manifest.json": {"version": "1"}})
    assert list(read_all(tmp_path / "cgm/study_name=Flair", {})[0]) == ["Flair/012"]


def test_babelbetes_earlier_files_count_seconds_on_the_wearers_clock(tmp_path):
    files = {}
    for seed, study in enumerate(["Flair", "ReplaceBG"]):
        for kind, columns in babelbetes_tables(seed).items():
            frame = pd.DataFrame(columns).assign(patient_id="012")
            for name, since in (
                ("datetime", pd.Timestamp(0)),
                ("delivery_duration", pd.Timedelta(0)),
            ):
                if name in frame:
                    frame[name] = (frame[name] - since) // pd.Timedelta(seconds=1)
            name = "age_data" if kind == "age" else f"{kind}_history"
            files[f"{study}/{name}.csv.gz"] = gzip.compress(frame.to_csv(index=False).encode())
    assert_babelbetes_is_read(tmp_path, files)


def test_brist1ds_rows_are_each_from_one_device(tmp_path):
    text = """timestamp,bg,insulin,carbs,hr,dist,steps,cals,activity,device
2024-01-13 00:00:00,5.5,,,,,,,,Dexcom G6
2024-01-13 00:00:00,,0.07,,,,,,,Tandem t:slim
2024-01-13 00:05:00,,4.07,45,,,,,,Tandem t:slim
2024-01-13 00:05:00,,,,88.5,210,300,20,Walk,Fitbit
2024-01-13 00:10:00,,-0.3,,,,,,,Tandem t:slim"""
    record, about = read_one(tmp_path, {"device_data/processed_state/P01.csv": text})
    assert (record.person, glucose(record)) == ("P01", [99.1])
    assert events(record, "bolus") == [("00:00", 0.07), ("00:05", 4.07)]
    assert about["signals"] == {"bolus": 2, "carbs": 1, "heart_rate": 1, "steps": 1}
    assert about["dropped"] == {"bolus": {"negative value": 1}}
    assert "as one sum" in about["warnings"]
