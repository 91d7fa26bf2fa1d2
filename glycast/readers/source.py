"""A file on its way to a reader, whose it is, and what a message may call it."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from glycast.readers.parsing.text import simplify
from glycast.settings import DataSettings

GLOOKO_FILE = r"(cgm_carbs|manual_insulin|[a-z]+)_data_\d+"
GENERIC_STEM = "cgm|glucose|data|export|input"

_TEST = re.compile(r"\btest(ing)?\b")
_TRAINING = re.compile(r"\btrain(ing)?\b")
# Names that apps give to everyone's files alike.
_IMPERSONAL = re.compile(
    r"((nightscout_)?(entries|treatments|profiles?)|tidepoolexport"
    rf"|{GLOOKO_FILE}|{GENERIC_STEM})\.\w+",
    re.IGNORECASE,
)
_PSEUDONYM = "wearer-"
_SUB_FOLDERS_OF_AN_EXPORT = ("insulin data", "manual data")


@dataclass(frozen=True)
class Source:
    path: PurePosixPath  # below `data.path`
    content: bytes
    data: DataSettings
    private_label: str  # finds the file without naming it
    stem_id: str  # the person of a plain table that has no id column

    @property
    def label(self) -> str:
        """What to call a file whose name may hold the wearer's."""
        return str(self.path) if _IMPERSONAL.fullmatch(self.path.name) else self.private_label

    @property
    def is_test(self) -> bool:
        """Whether the name, or else the folder, marks a data set's test file."""
        name = simplify(self.path.stem)
        if _TRAINING.search(name):
            return False
        return bool(_TEST.search(name) or _TEST.fullmatch(simplify(self.path.parent.name)))

    def wants(self, person: str) -> bool:
        people = self.data.people
        if not people or person in people:
            return True
        by_pseudonym = person == folder_id(self.path) and any(map(is_pseudonym, people))
        return by_pseudonym and folder_pseudonym(person) in people

    def wearer(self, identity: str | None) -> str:
        """The person of a device export: its sub-folder, or else a pseudonym.

        Exports with the same `identity` get the same pseudonym. Without one, the file's name
        stands in.
        """
        words = sorted(simplify(identity or "").split())
        if folder := folder_id(self.path):
            # Unpacking an export makes a folder that has the wearer's name in its own.
            names = {word for word in words if word.isalpha() and len(word) > 1}
            named = sum(name in simplify(folder) for name in names) > 1
            return folder_pseudonym(folder) if named else folder
        return _pseudonym(" ".join(words) or self.path.stem)


def folder_id(path: PurePosixPath) -> str:
    """The id that a device export gets from its place below `data.path`, or an empty string."""
    return "/".join(
        name for name in path.parent.parts if simplify(name) not in _SUB_FOLDERS_OF_AN_EXPORT
    )


def folder_pseudonym(folder: str) -> str:
    return _pseudonym(f"{folder}/")


def is_pseudonym(person: str) -> bool:
    return person.startswith(_PSEUDONYM)


def _pseudonym(identity: str) -> str:
    # A slow hash makes it costly to try a list of names against a pseudonym.
    secret = identity.encode(errors="replace")
    return _PSEUDONYM + hashlib.pbkdf2_hmac("sha256", secret, b"glycast", 20_000, 4).hex()
