"""A file on its way to a reader, whose it is, and what a message may call it."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from glycast.readers.text import simplify
from glycast.settings import DataSettings

_TEST = re.compile(r"\btest(ing)?\b")
_TRAINING = re.compile(r"\btrain(ing)?\b")
# Names that apps give to everyone's files alike.
_IMPERSONAL = re.compile(
    r"((nightscout_)?(entries|treatments|profiles?)|tidepoolexport|[a-z_]+_data_\d+"
    r"|cgm|glucose|data|export|input)\.\w+",
    re.IGNORECASE,
)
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
        return not self.data.people or person in self.data.people

    def wearer(self, identity: str | None) -> str:
        """The person of a device export: its sub-folder, or else a pseudonym.

        Exports with the same `identity` get the same pseudonym. Without one, the file's name
        stands in.
        """
        folders = [
            name
            for name in self.path.parent.parts
            if simplify(name) not in _SUB_FOLDERS_OF_AN_EXPORT
        ]
        if folders:
            return "/".join(folders)
        words = sorted(simplify(identity or "").split()) or [self.path.stem]
        # A slow hash makes it costly to try a list of names against a pseudonym.
        secret = " ".join(words).encode(errors="replace")
        return "wearer-" + hashlib.pbkdf2_hmac("sha256", secret, b"glycast", 20_000, 4).hex()
