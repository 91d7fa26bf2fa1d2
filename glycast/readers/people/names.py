"""Interprets the names of files, folders and ids, and makes pseudonyms for people's names."""

import hashlib
import re
from functools import cache
from itertools import pairwise
from pathlib import PurePosixPath
from typing import Literal

from glycast.readers.parsing.text import simplify

_PSEUDONYM = "wearer-"
# Tandem puts a serial number between the wearer's name and a date.
_SERIAL = re.compile(r"_\d{6,7}_")

# These words name a portion of one person's data: a log, any other kind of content, or a period.
_LOGS = (
    "insulin|bolus(es)?|basal|doses?|pump|meals?|food|(rescue ?)?carbs?|carbohydrates?|nutrition"
    "|diet|diary|treatments|activity|steps|sleep|heart ?rate|finger ?(stick|prick)?s?|smbg|meter"
    "|calibrations?"
)
_CONTENTS = (
    f"{_LOGS}|cgm|glucose|blood|sugar|bg|cbg|sgv|egv|sensor|readings?|values?|data|exports?|input"
    "|output|raw|clean(ed)?|(pre)?processed|logs?|records?|entries|profile|events|manual|downloads?"
    "|files?|csv|dexcom|g [4-7]|clarity|libre(view)?|free ?style|care ?link|medtronic|tandem|glooko"
    "|nightscout|tidepool|apple|health|xdrip|juggluco|stream|your ?loops|history|report|old|new"
)
_MONTH = (
    "jan(uary?|vier)?|feb(ruary?)?|mar(ch|z|s)?|apr(il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(ust)?"
    "|sep(t|tember)?|o[ck]t(ober)?|nov(ember)?|de[cz](ember)?|januari|februari|maart|mei|augustus"
    "|fevrier|avril|juin|juillet|aout|enero|febrero|marzo|abril|mayo|junio|agosto"
    "|(sept|nov|dec|dic)i?embre|oct[ou]bre|gennaio|febbraio|aprile|maggio|giugno|luglio"
)
_YEAR = r"(19|20)\d\d"
_DATES = (
    rf"{_YEAR} ?(0[1-9]|1[0-2])( ?\d\d)?( t)?( ?\d\d){{0,3}}|\d\d? \d\d? {_YEAR}"
    rf"|({_YEAR} )?(\d\d? (?=\w+ {_YEAR}))?({_MONTH})( \d\d?)?( {_YEAR})?"
    r"|(day|week|month|visit|session|period|phase|part|page|stay|wear|q) \d+"
)
_STAGES = (
    "baseline|follow ?up|pre|post|before|after|train(ing)?|test(ing)?|validation|spring|summer"
    "|autumn|fall|winter"
)
_PERSON = "subject|subj?|pa[ctz]iente?|pat|pt|participant|person|user|volunteer|proband|id|p|s"
_GROUPS = (
    r"controls?|cases?|treat(ed|ment)|intervention|placebo|healthy|diabet\w+|prediabet\w+|adults?"
    r"|child(ren)?|adolescents?|t [12]( dm?)?|type|group|arm|site|cent(er|re)|clinic|hospital|ward"
    "|cohort|study|trial|batch|wave|all|people|subjects|patients|participants|(data)? ?sets?"
    "|grup(o|pe|po)|groupe|kontroll?e?|pilot|(standard|usual) care"
)
# Ordinary words, which are not taken for part of a person's name.
_ORDINARY = re.compile(
    f"{_CONTENTS}|{_STAGES}|{_PERSON}|{_GROUPS}|day|week|month|visit|session|period|phase|part"
    "|sheet|table|copy|final|my|of|and|with|no|the|first|second|one|two|time|series|trace|results?"
    "|si|sensing|simulated|synthetic|closed|open|loop|north|south|east|west|mmol|mg|dl"
    "|care|therapy|in|out|run|real|high|low|night|wom[ae]n|men|(fe)?male|aps|guardian|mini|omnipod"
)
# These are ordinary words, but beside a given name they are surnames.
_ALSO_NAMES = re.compile("ward|case|north|south|east|west|summer|winter|spring|day|post|child|low")
# Capital letters mark a name. Text without them counts as a name only if it has one of these.
_GIVEN_NAMES = re.compile(
    "adam|ahmed|alex|ali|alice|amy|ana|andrea|andrew|ann|anna|anne|antonio|barbara|ben|bob|brian"
    "|carlos|carol|charles|chris|claire|daniel|david|elena|elizabeth|emily|emma|eric|erik|eva|fatima"
    "|frank|george|hannah|hans|helen|ivan|jack|james|jane|jean|jennifer|jessica|joe|john|jose|joseph"
    "|juan|julia|karen|kate|kevin|kim|lars|laura|linda|lisa|luca|lucy|luis|marco|maria|marie|mark"
    "|martin|mary|matthew|max|michael|mike|mohammed|muhammad|nina|olga|oliver|olivia|patricia|paul"
    "|pedro|peter|pierre|priya|rachel|richard|robert|robin|sam|sara|sarah|sofia|sophie|stefan"
    "|steven|susan|thomas|tom|wei|william"
)
# Chinese, Japanese and Korean names have no spaces, and neither has `johnsmith`.
_IN_ONE_WORD = re.compile(
    r"[\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af]{2}(?!\w*?(?<!\d)\d{1,3}\b)"
    rf"|(?i:^({_GIVEN_NAMES.pattern})(?<=\w{{4}})([a-z]{{5,}})?$)"
)
_INITIALLED = re.compile(r"[A-Z][._ ]*[A-Z][a-z]{2,}\b|[A-Z][a-z]{2,}[,_ ]+[A-Z]\b")


def words_of(text: str) -> list[str]:
    """Split text into runs of letters and runs of digits.

    `AdaQuill` is two words, but `adaQuill` and `McAdam` are one each.
    """
    words = []
    for run in re.findall(r"(?:[^\W\d_]|[\u0300-\u036f\u0900-\u0dff])+|\d+", text):
        starts = [n for n in range(3, len(run)) if run[n].isupper() and run[n - 1].islower()]
        edges = [0, *(starts if run[0].isupper() else ()), len(run)]
        words += [run[start:end] for start, end in pairwise(edges)]
    return words


@cache
def likeness_to_a_name(text: str) -> Literal["none", "possible", "likely"]:
    """Judge whether any part of a path holds a person's name, such as a first and a last name."""
    found: Literal["none", "possible"] = "none"
    for component in text.split("/"):
        # An initial, or a particle such as `van`, may stand between the two names.
        words = [w for w in words_of(component) if not re.fullmatch(r"\D|v[ao]n|d[aeiu]r?", w)]
        for pair in pairwise(words):
            plain = [simplify(word) for word in pair]
            given = any(map(_GIVEN_NAMES.fullmatch, plain))
            others = [word for word in plain if not (given and _ALSO_NAMES.fullmatch(word))]
            if any(map(_is_ordinary, others)):
                continue
            capitalised = all(word[0].isupper() for word in pair) and not "".join(pair).isupper()
            # `May Quill` is a name, but `Export May 2024` and `Jan Feb` are not.
            if all(re.fullmatch(_MONTH, word) for word in plain):
                continue
            if capitalised or given:
                return "likely"
            found = found if has_a_code(component) else "possible"
        initialled = _INITIALLED.match(component) and not any(map(_is_ordinary, words))
        if initialled or _IN_ONE_WORD.search(component):
            found = "possible"
    return found


def _is_ordinary(word: str) -> bool:
    return word.isdigit() or bool(_ORDINARY.fullmatch(simplify(word)))


def is_a_name(text: str) -> bool:
    """Return whether the text is likely to hold a person's name."""
    return likeness_to_a_name(text) == "likely"


@cache
def distinctive_part(name: str, *, years: bool = False) -> str:
    """Return the words of a name that could tell one person from another.

    Words for contents, dates and periods are removed, so `p1_cgm_jan` gives `p 1`. A year on its
    own could be an id, so it is removed only if `years` is set.
    """
    pattern = f"{_DATES}|{_CONTENTS}|{_STAGES}" + (f"|{_YEAR}" if years else "")
    # The number after a word such as `patient` is never a date.
    kept = rf"(?P<kept>(?:{_PERSON}) \d+)"
    rest = re.sub(
        rf"\b(?:{kept}|{pattern})\b", lambda found: found["kept"] or "", _simple_words(name)
    )
    return " ".join(rest.split())


def code_in(name: str) -> str:
    """Return the person's code that a name starts with, such as `s 01`, or an empty string."""
    code = re.match(rf"({_PERSON}) \d+\b", distinctive_part(name))
    return code.group() if code else ""


def has_a_code(path: str) -> bool:
    """Return whether a path's last part has a number that is no date, as in `k01` or `559`."""
    return bool(re.search(r"\d", distinctive_part(path.rpartition("/")[2], years=True)))


def adds_only_plain_words(name: str, folder: str) -> bool:
    """Return whether a name adds only generic words to its folder's, as `s01_cgm` to `s01`."""
    added = " ".join(
        word for word in _simple_words(name).split() if word not in _simple_words(folder).split()
    )
    return bool(re.fullmatch(rf"(({_CONTENTS}|{_STAGES})( |$))*", added))


def loose_spelling(id_: str) -> tuple[str, ...]:
    """Return a key that ignores case, punctuation and leading zeros.

    `P01`, `p1` and `p_1.0` all give the same key.
    """
    return tuple(word.lstrip("0") for word in words_of(re.sub(r"\.0$", "", id_).casefold()))


def is_numbered(stem: str) -> bool:
    """Return whether a file is named like `007` or `HUPA0001P`, not like `2024` or `week12`."""
    numbered = re.fullmatch(r"(?i)[a-z]{0,5}[-_# ]?\d{2,5}[a-z]?", stem)
    return bool(numbered) and distinctive_part(stem, years=True) == _simple_words(stem)


def names_a_person(name: str) -> bool:
    """Return whether a name starts with a person's code, or holds a person's name."""
    return bool(code_in(name)) or is_a_name(name)


def names_a_group(name: str) -> bool:
    """Return whether a folder is named for a group, a kind of content or a period."""
    rest = distinctive_part(name, years=True)
    return not rest or bool(re.fullmatch(rf"(({_GROUPS})( \d+| ?\w)?( |$))+", rest))


def names_a_log(name: str) -> bool:
    """Return whether a name mentions a signal such as insulin, meals or steps."""
    return bool(re.search(rf"\b({_LOGS})\b", _simple_words(name)))


def names_a_date(name: str) -> bool:
    """Return whether a name surely holds a date. `2001-03` may be a site's third person."""
    return bool(re.search(rf"\b({_DATES})\b", _simple_words(name))) and not may_be_an_id(name)


def may_be_an_id(name: str) -> bool:
    """Return whether a name such as `2001-03` could be an id as well as a year and a month."""
    return bool(re.fullmatch(r"\d{4}\D?\d\d", name))


def _simple_words(name: str) -> str:
    return simplify(" ".join(words_of(name)))


@cache
def pseudonym(identity: str) -> str:
    """Return an id such as `wearer-5b0488e3`, which is always the same for one identity."""
    # A slow hash makes it costly to try a list of names against a pseudonym.
    secret = identity.encode(errors="replace")
    return _PSEUDONYM + hashlib.pbkdf2_hmac("sha256", secret, b"glycast", 20_000, 4).hex()


def is_pseudonym(person: str) -> bool:
    return person.startswith(_PSEUDONYM)


def pseudonym_of_id(person: str) -> str:
    """Return the pseudonym that replaces an id or a folder's name."""
    return pseudonym(f"{person}/")


def without_names(path: PurePosixPath) -> str:
    """Return a path for a message, with a pseudonym for any part with a name or a serial."""
    *folders, stem = (
        pseudonym_of_id(name) if is_a_name(name) or _SERIAL.search(name) else name
        for name in (*path.parent.parts, path.stem)
    )
    return "/".join([*folders, stem + path.suffix])
