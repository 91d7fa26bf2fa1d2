"""A file on its way to a reader, whose it is, and what a message may call it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from glycast.readers.parsing.text import simplify
from glycast.readers.people import names
from glycast.readers.people.places import Owner, Wearer, folder_of_an_export, may_be_wanted
from glycast.settings import DataSettings

GLOOKO_FILE = r"(cgm_carbs|manual_insulin|[a-z]+)_data_\d+"

_TEST = re.compile(r"\btest(ing)?\b")
_TRAINING = re.compile(r"\btrain(ing)?\b")
# Names that apps give to everyone's files alike.
_IMPERSONAL = re.compile(
    r"((nightscout_)?(entries|treatments|profiles?)|tidepoolexport"
    rf"|{GLOOKO_FILE}|cgm|glucose|data|export|input)\.\w+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Source:
    path: PurePosixPath  # below `data.path`
    content: bytes | Path  # a path where the file is too large to load
    data: DataSettings
    private_label: str  # finds the file without naming it
    owner: Owner  # of a table that has no ids
    archive: str = ""  # the stem of the ZIP that it came in

    @property
    def label(self) -> str:
        """What to call a file whose name may hold the wearer's."""
        return self.open_label if _IMPERSONAL.fullmatch(self.path.name) else self.private_label

    @property
    def open_label(self) -> str:
        """What to call a file whose name is an id."""
        return names.without_names(self.path)

    @property
    def is_test(self) -> bool:
        """Whether the name, or else the folder, marks a data set's test file."""
        name = simplify(self.path.stem)
        if _TRAINING.search(name):
            return False
        return bool(_TEST.search(name) or _TEST.fullmatch(simplify(self.path.parent.name)))

    def stated(self, person: str) -> Owner:
        """The owner of rows that have an id in the file, or in a data set's name for it."""
        wanted = may_be_wanted(self.data, person)
        return Owner(person, person, self.owner.folder, wanted=wanted, stated=True)

    def in_study(
        self, study: str, person: str, attributes: Mapping[str, str | float] | None = None
    ) -> Owner:
        """The owner of rows in a data set that pools studies. Each study is a cohort."""
        owner = self.stated(f"{study}/{person}")
        return replace(owner, folder="", attributes={"cohort": study, **(attributes or {})})

    def sheet(self, title: str) -> Owner:
        """Each sheet of a workbook is a person, unless it is named like `CGM` or `Week 2`."""
        if not (own := names.own_part(title)) or self.data.people_by == "folder":
            return self.owner
        person, own_id = (f"{self.owner.own_id}-{name}" for name in (own.replace(" ", ""), title))
        return Owner(person, own_id, self.owner.folder)

    def wearer(self, identity: str | None, *, one_of_several: bool = False) -> Owner:
        """The owner of a device's export: its folder, or else a pseudonym.

        Exports with the same `identity` get the same pseudonym. Without one, the file's name
        stands in. `one_of_several` says that an export takes several files.
        """
        words = sorted(simplify(identity or "").split())
        pseudonym = names.pseudonym(" ".join(words) or self.path.stem)
        wearer = Wearer(pseudonym, self._code(signed=bool(words)), signed=bool(words))
        # Unpacking an export makes a folder that has the wearer's name in its own.
        folder = simplify(folder_of_an_export(self.path) or self.owner.folder)
        named = sum(word.isalpha() and len(word) > 1 and word in folder for word in set(words)) > 1
        return self._export(wearer, "" if one_of_several else self.path.name, named=named)

    def nameless_wearer(self, maker: str, prefix: str | None = None) -> Owner:
        """The same for an export that holds no name, where only the names of files can tell.

        `prefix` is the part of this file's name that all the files of the export share.
        """
        own = names.own_part(self.path.stem)
        words = sorted(simplify(f"{maker} {own if prefix is None else prefix}").split())
        pseudonym = names.pseudonym(" ".join(words))
        wearer = Wearer(pseudonym, self._code(), names.own_part(self.archive))
        owner = self._export(wearer, "" if prefix else own)
        # Nothing shows whether `alice.json` and `bob.json` are one export.
        doubtful = own and prefix == "" and not wearer.code and not owner.folder
        return replace(owner, assumed="folder") if doubtful else owner

    def _code(self, *, signed: bool = False) -> str:
        """Outside a person's folder, `007.csv` is a person's code unless the export names them."""
        stem = self.archive or self.path.stem
        in_a_group = names.names_a_group(self.owner.folder.rpartition("/")[2])
        number = stem if in_a_group and not signed and names.is_numbered(stem) else ""
        return names.code_in(self.archive) or names.code_in(self.path.stem) or number

    def _export(self, wearer: Wearer, file: str, *, named: bool = False) -> Owner:
        folder, place = self.owner.folder, folder_of_an_export(self.path)
        if self.data.people_by == "file":
            wearer = replace(wearer, file=f"{place}/{self.archive or file}")
        own_id = folder if self.data.people_by or (not place and names.is_a_name(folder)) else place
        # `001.csv` and `002.csv` may be two people's, whose names were replaced by one.
        doubtful = names.is_numbered(self.path.stem) and not (wearer.code or names.code_in(folder))
        ids = (folder or wearer.distinct_pseudonym, own_id or wearer.pseudonym)
        return Owner(*ids, folder, "folder" if doubtful else None, wearer=wearer, named=named)
