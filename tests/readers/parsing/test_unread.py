"""Whatever looks like glucose, insulin or carbohydrate is read or warned of, in every reader."""

import pytest

from tests.readers.exports import clarity, entries, ohio, read_one, times, workbook

WHEN = "2024-01-13T10:00:00"
READING = (WHEN, "EGV", "", 100, "", "")
TIDEPOOL = {"type": "cbg", "time": WHEN, "value": 5}
PLAIN = [["time", "glucose"], [WHEN, 100]]
EXPORTS = {
    "column 'kohlenhydrate be'": f"time,glucose,Kohlenhydrate (BE)\n{WHEN},100,4",
    "column 'insulin u min'": f"time,glucose,Insulin (U/min)\n{WHEN},100,0.02",
    "column 'novorapid'": f"time,glucose,NovoRapid\n{WHEN},100,4",
    "column 'carb estimate'": f"time,glucose,carb_estimate\n{WHEN},100,40",
    "column 'meal'": f"time,glucose,meal\n{WHEN},100,40",
    "column 'cbg'": f"time,CBG,CGM\n{WHEN},200,100",
    "column 'libre gl'": f"Timestamp,Libre GL,Dexcom GL\n{WHEN},90,100",
    "column 'tresiba'": f"date,CGM,insulin,carbs,Tresiba\n{WHEN},100,0,0,20",
    "column 'pen insulin'": workbook({"CGM": PLAIN, "Pens": [["Day", "Pen insulin"], [WHEN, 4]]}),
    "column 'ch be insulin'": "DAY;TIME;UDT_CGMS;CH_BE insulin\n13.01.2024;10:00;100;4",
    "column 'pen dose'": "Index,Date,Time,Sensor Glucose (mg/dL),Pen Dose\n1,2024/01/13,10:00,99,4",
    "column 'smart pen insulin'": "ID,Time,Record Type,Historic Glucose (mg/dL),Smart Pen Insulin\n"
    f"1,{WHEN},0,100,4",
    "event type 'Fasting Glucose'": clarity([READING, (WHEN, "Fasting Glucose", "", 90, "", "")]),
    "field 'basalDose'": [*entries(times(1), [100]), {"eventType": "Pen", "basalDose": 20}],
    "record type 'inhaledinsulin'": [TIDEPOOL, {"type": "inhaledInsulin", "amount": 4}],
    "record type 'long_insulin'": ohio(
        times(1), [100], '<long_insulin><event ts="x" value="20"/></long_insulin>'
    ),
}


@pytest.mark.parametrize("what", EXPORTS)
def test_an_amount_that_is_not_read_is_warned_of(tmp_path, what):
    assert f"the {what} is not read" in read_one(tmp_path, {"a": EXPORTS[what]})[1]["warnings"]


def test_settings_labels_and_empty_columns_raise_no_warning(tmp_path):
    header = "time,glucose,carb_ratio,target_bg,insulin_on_board,bolus_type,pen_insulin"
    assert not read_one(tmp_path, {"a.csv": f"{header}\n{WHEN},100,10,110,2,1,0"})[1]["warnings"]


@pytest.mark.parametrize(
    "name",
    [
        "Daily Insulin Total (U)",
        "Total daily insulin units",
        "Final Bolus Estimate",
        "Recommended bolus (U)",
        "Suggested insulin units",
        "Non-insulin hypoglycemic agents",
        "Non-numeric Rapid-Acting Insulin",
    ],
)
def test_totals_advice_and_other_drugs_raise_no_warning(tmp_path, name):
    assert not read_one(tmp_path, {"a.csv": f"time,glucose,{name}\n{WHEN},100,4"})[1]["warnings"]
