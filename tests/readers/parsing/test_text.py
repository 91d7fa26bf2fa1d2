import pytest
from hypothesis import given
from hypothesis import strategies as st

from glycast.errors import GlycastError
from glycast.readers.parsing.text import decode, simplify

WORDS = st.text(st.characters(categories=["L", "N"]), max_size=30)


@given(WORDS, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]))
def test_any_unicode_encoding_gives_the_text_back(words, encoding):
    text = f"time,glucose\n{words}"
    assert decode(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_without_a_mark_are_recognised(encoding):
    assert decode("Gerät;1\r\nb;2\rc".encode(encoding)) == "Gerät;1\nb;2\nc"


def test_utf16_that_is_cut_short_is_an_error():
    with pytest.raises(GlycastError, match="damaged at byte"):
        decode("time".encode("utf-16")[:-1])


def test_names_lose_case_accents_and_punctuation():
    assert simplify(' "Glycémie_(mg/dL)" ') == "glycemie mg dl"
