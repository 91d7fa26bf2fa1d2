"""Gives each value of an attribute one spelling, so that `F` and `female` form one group."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import combinations

from glycast.readers.messages import DataWarning
from glycast.readers.parsing.text import simplify

# The values of one attribute, by person.
Values = dict[str, str | float]

_UNKNOWN = re.compile(r"|n/?a|n\.a\.|#n/a|nan|nat|null|unknown|missing|[-?.\u2013\u2014]+", re.I)
_ABBREVIATIONS = {"f": "female", "m": "male", "y": "yes", "n": "no"}
_MOST_CATEGORIES = 30  # with more, the values are not compared for typing errors
_ALIKE = 0.85  # the similarity that suggests a typo; `male` and `female` reach 0.8


def is_unknown(cell: str) -> bool:
    return bool(_UNKNOWN.fullmatch(cell.strip()))


def short_name(header: str) -> str:
    """Return a header without its unit or legend: `Age` for `Age [yr]`."""
    return re.sub(r"\s*[\[(].*", "", header) or header


def with_one_spelling(name: str, values: Values, warnings: list[DataWarning]) -> Values:
    """Return numbers unchanged. If any value is text, give each its most common spelling."""
    if not any(isinstance(value, str) for value in values.values()):
        return values
    texts = {
        person: " ".join(value.split()) if isinstance(value, str) else f"{value:g}"
        for person, value in values.items()
    }
    texts = {person: text for person, text in texts.items() if not is_unknown(text)}
    counts = Counter(texts.values())
    keys = {text: _key(text) for text in counts}
    variants = defaultdict(list)
    for text in sorted(counts, key=lambda text: (-counts[text], text)):
        in_full = _ABBREVIATIONS.get(keys[text], "")
        variants[in_full if in_full and in_full in keys.values() else keys[text]].append(text)
    usual = {text: spellings[0] for spellings in variants.values() for text in spellings}
    for spellings in variants.values():
        if len(spellings) > 1:
            warnings.append(
                DataWarning(
                    f"in {name!r}, the spellings {', '.join(map(repr, spellings))} are read as one "
                    f"value, {spellings[0]!r}"
                )
            )
    for first, second in _close_pairs(list(variants)):
        warnings.append(
            DataWarning(
                f"in {name!r}, {variants[first][0]!r} and {variants[second][0]!r} are read as "
                "different values: if they are one, spell it in one way"
            )
        )
    return {person: usual[text] for person, text in texts.items()}


def _key(text: str) -> str:
    """Return the text without case, accents and spaces. Signs stay, since `<7` and `>7` differ."""
    pieces = re.split(r"([<>=+\u2264\u2265]|^-|-$|(?<=\d)[-.,/ ](?=\d))", text)
    pieces[::2] = [simplify(words).replace(" ", "") for words in pieces[::2]]
    return "".join(pieces) or text


def _close_pairs(keys: list[str]) -> Iterator[tuple[str, str]]:
    """Yield the pairs of values in which one may be the other's initial, or a typo of it."""
    for first, second in combinations(keys if len(keys) <= _MOST_CATEGORIES else [], 2):
        short, long = sorted((first, second), key=len)
        if re.sub(r"[^\W\d]", "", first) != re.sub(r"[^\W\d]", "", second):
            continue
        is_initial = len(short) == 1 and len(long) > 2 and long.startswith(short)
        if is_initial or SequenceMatcher(None, first, second).ratio() >= _ALIKE:
            yield first, second
