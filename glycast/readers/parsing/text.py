"""Decodes bytes as text, and gives column names one spelling."""

import codecs
import re
import unicodedata

from glycast.errors import GlycastError

# UTF-32 comes first, because its little-endian byte order mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BYTE_ORDER_MARKS = re.compile("^(?:\ufeff|ï»¿)+")


def decode(content: bytes) -> str:
    """Decode any Unicode encoding, or else Windows-1252, and end each line with a newline.

    Other legacy code pages agree with Windows-1252 on digits and signs, so readings stay right.
    """
    encoding = wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise GlycastError(f"the {encoding} text is damaged at byte {error.start}") from None
        text = content.decode("cp1252", errors="replace")
    text = _BYTE_ORDER_MARKS.sub("", text).rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def simplify(name: str) -> str:
    """Return lower-case words without accents or punctuation.

    For example, `Gerät (mg/dL)` becomes `gerat mg dl`.
    """
    letters = unicodedata.normalize("NFKD", name.replace("ï»¿", "").casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def wide_encoding(content: bytes) -> str | None:
    """Return the encoding if it is UTF-16 or UTF-32, by a byte order mark or by zero bytes."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2].count(0), content[1:400:2].count(0)
    if abs(even - odd) > min(len(content), 400) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
