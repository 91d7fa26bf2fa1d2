"""Exports and tables in other languages than English."""

import pytest

from glycast.errors import GlycastError
from tests.readers.exports import events, glucose, read_one, table, times

CLARITY = {
    "Spanish": ("AAAA-MM-DDThh:mm:ss", "Niveles estimados de glucosa", "Nivel bajo", "Nivel alto"),
    "Swedish": ("ÅÅÅÅ-MM-DDThh:mm:ss", "EGV", "Lågt", "Högt"),
    "Finnish": ("VVVV-KK-PPTtt:mm:ss", "Arvioitu glukoosiarvo", "Matala", "Korkea"),
    "not listed": ("ÉÉÉÉ-HH-NNTóó:pp:mm", "Becsült érték", "Alacsony", "Magas"),
}


@pytest.mark.parametrize("language", CLARITY)
def test_clarity_keeps_its_readings_beyond_the_range(tmp_path, language):
    shape, reading, low, high = CLARITY[language]
    cells = [f"{low};;;;{low}", ";;;;2,5", ";;;;11,0", ";;;;21,0", f"{high};;;;{high}"]
    rows = [f"1;{time};{reading};{rest}" for time, rest in zip(times(5), cells, strict=True)]
    header = f"a;b ({shape});c;d;e;f;g;h (mmol/l);i;j;k"
    record, _ = read_one(tmp_path, {"a.csv": "\n".join([header, "1;;x;;;;;13,9", *rows])})
    assert glucose(record) == [40, 45, 198.2, 378.3, 400]
    assert record.readings["censored"].tolist() == [-1, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("column", "meals"),
    [
        ("Carbohidratos (raciones)", []),
        ("Kohlenhydrate (BE)", []),
        ("Szénhidrát (adag)", []),
        ("Carbohidratos (gramos)", [("10:01", 4.5)]),
        ("Szénhidrát (gramm)", [("10:01", 4.5)]),
    ],
)
def test_libres_desktop_column_is_grams_only_if_it_says_so(tmp_path, column, meals):
    header = f"ID;b;c;d (mg/dL);e (mg/dL);f;g;h;{column};j;k;l;m;n;o;p;q;r;s"
    text = f"{header}\n1;2024/01/13 10:00;0;100\n2;2024/01/13 10:01;5;;;;;;4,5"
    record, about = read_one(tmp_path, {"a.txt": text})
    assert events(record, "carbs") == meals
    assert ("servings of unknown size" in about["warnings"]) == (not meals)


@pytest.mark.parametrize("name", ["Historische Glukose", "Storico del glucosio", "過去の値"])
def test_libre_pro_is_known_by_its_historic_column(tmp_path, name):
    text = f"Ada Quill\nID;b;c;{name} (mg/dL)\n"
    record, _ = read_one(tmp_path, {"a.txt": text + "1;2024.01.13 10:00;0;99"})
    assert (glucose(record), record.person[:7]) == ([99], "wearer-")


def test_legacy_carelink_is_read_by_the_places_of_its_columns(tmp_path):
    def line(cells, blank=""):
        return ";".join(cells.get(place, blank) for place in range(1, 40))

    def row(clock, cells):
        return line({1: "1", 2: "13.01.24", 3: f"{clock}:00"} | cells)

    names = dict.fromkeys((6, 30, 31), "Wert (mg/dl)") | {24: "KH-Eingabe (Gramm)"}
    rows = [
        row("09:00", {34: "BasalProfileStart", 35: "RATE=0,8, START_TIME=0"}),
        row("09:10", {8: "50", 9: "Prozent", 10: "00:20:00"}),
        row("10:00", {31: "100", 13: "2,5", 24: "40", 17: "Unterbrechen"}),
        row("10:30", {17: "Fortsetzen"}),
    ]
    record, _ = read_one(tmp_path, {"a.csv": "\n".join([line(names, "Spalte"), *rows])})
    assert [rate for _, rate in events(record, "basal")] == [0.8, 0.4, 0.8, 0, 0.8]
    assert events(record, "bolus") + events(record, "carbs") == [("10:00", 2.5), ("10:00", 40)]


@pytest.mark.parametrize(
    ("title", "time", "carbs"),
    [
        ("Name", "Zeitstempel", "KH (g)"),
        ("Namn", "Tidstämpel", "Kolhydrater (g)"),
        ("Név", "Idő", "x (g)"),
    ],
)
def test_glooko_reads_meals_and_pens(tmp_path, title, time, carbs):
    top = f"{title}:Ada Quill,Range:2024-01-01 - 2024-01-20\n{time}"
    files = {
        "cgm_data_1.csv": f"{top},CGM (mg/dl)\n2024-01-13 10:00,100",
        "cgm_carbs_data_1.csv": f"{top},{carbs}\n2024-01-13 10:00,20",
        "Manual data/food_data_1.csv": f"{top},Name,{carbs}\n2024-01-13 11:00,Brot,30",
        "Manual data/manual_insulin_data_1.csv": f"{top},Name,Wert,Insulin-Typ\n"
        "2024-01-13 10:00,Levemir,14,\n2024-01-13 11:00,,3,Schnell",
    }
    record, _ = read_one(tmp_path, files)
    assert events(record, "carbs") == [("10:00", 20), ("11:00", 30)]
    assert events(record, "long_insulin") + events(record, "bolus") == [("10:00", 14), ("11:00", 3)]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Horodatage,Glycémie (g/L)", 0.9),
        ("Fecha y hora,Nivel de glucosa (mg/dL)", 90),
        ("Czas,Glukoza", 90),
        ("Время,Глюкоза (ммоль/л)", 5),
        ("时间,血糖值(mmol/L)", 5),
    ],
)
def test_a_plain_table_is_read_in_its_own_words_and_unit(tmp_path, header, value):
    record, _ = read_one(tmp_path, {"a.csv": table(times(1), [value], header)})
    assert glucose(record) == pytest.approx([90], abs=0.11)


def test_grams_per_litre_are_never_taken_for_millimoles(tmp_path):
    with pytest.raises(GlycastError, match="low enough to be in g/L"):
        read_one(tmp_path, {"a.csv": table(times(12), [1.4] * 12, "date,glycémie")})
