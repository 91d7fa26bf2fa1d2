import pytest

from glycast.api import compare
from glycast.cards import Card
from glycast.files import write_json
from glycast.forecasters.statistical.naive import Naive
from tests.builders import plain_table


class Talkative(Naive):
    def fit(self, training):
        self.note("leak: checked, none found")
        self.note("budget reached: no")


class CutShort(Naive):
    def fit(self, training):
        self.note_budget("max_rows is 1")


def test_a_notes_kind_decides_the_ranking_and_its_words_do_not(monkeypatch):
    monkeypatch.setenv("GLYCAST_WORKERS", "1")
    tables = compare(plain_table("a"), [Talkative(), CutShort()], minutes=5).tables
    flags = tables["comparison"][["leaked", "budget_reached"]]
    assert flags.to_numpy().tolist() == [[False, False], [False, True]]
    assert tables["notes"]["kind"].tolist() == ["remark", "remark", "budget"]


@pytest.mark.parametrize(
    ("note", "kind"),
    [
        ("budget reached: max_steps is 20", "budget"),
        ("leak: its forecasts move when only later data changes (see `glycast audit`)", "leak"),
        ("leak: it was trained on readings that it is asked to forecast", "leak"),
        ("it was trained on part of this person's record", "pretrained_on"),
        ("not audited: it answers the same data differently: seed it", "not_audited"),
        ("leak: checked, none found", "remark"),
    ],
)
def test_the_notes_of_a_released_card_get_their_kinds(tmp_path, note, kind):
    write_json(tmp_path / "model.json", {"format_version": 1, "notes": {note: ["a"]}})
    assert Card.read(tmp_path).people_noted(kind) == {"a"}
