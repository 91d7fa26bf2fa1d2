"""Defines `Source`: a file that is about to be read, and the ways to find its owner."""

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
# Apps give these names to everyone's files, so a message may show them.
_IMPERSONAL = re.compile(
    r"((nightscout_)?(entries|treatments|profiles?)|tidepoolexport"
    rf"|{GLOOKO_FILE}|cgm|glucose|data|export|input)\.\w+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Source:
    """One input file, with the settings for reading it."""

    path: PurePosixPath  # relative to `data.path`
    content: bytes | Path  # a path if the file is too large to load
    data: DataSettings
    private_label: str  # lets the user find the file, without giving its name
    owner: Owner  # the person whom the rows belong to, if the file holds no ids
    archive: str = ""  # the name of the ZIP that held the file, without its suffix

    @property
    def label(self) -> str:
        """What messages call the file, when its name could hold the wearer's name."""
        return self.public_label if _IMPERSONAL.fullmatch(self.path.name) else self.private_label

    @property
    def public_label(self) -> str:
        """What messages call the file, when its name is known to be an id or a generic word."""
        return names.without_names(self.path)

    @property
    def is_test(self) -> bool:
        """Whether the file's name, or else its folder's, marks it as a data set's test file."""
        name = simplify(self.path.stem)
        if _TRAINING.search(name):
            return False
        return bool(_TEST.search(name) or _TEST.fullmatch(simplify(self.path.parent.name)))

    def stated(self, person: str) -> Owner:
        """Return the owner of rows whose id is stated in the file, or in a data set's file name."""
        wanted = may_be_wanted(self.data, person)
        return Owner(person, person, self.owner.folder, wanted=wanted, stated=True)

    def in_study(
        self, study: str, person: str, attributes: Mapping[str, str | float] | None = None
    ) -> Owner:
        """Return the owner of rows in a data set that pools studies. Each study is a cohort."""
        owner = self.stated(f"{study}/{person}")
        return replace(owner, folder="", attributes={"cohort": study, **(attributes or {})})

    def sheet(self, title: str) -> Owner:
        """Return the owner of a sheet. It is a person, unless named like `CGM` or `Week 2`."""
        if not (distinctive := names.distinctive_part(title)) or self.data.people_by == "folder":
            return self.owner
        person, own_id = (
            f"{self.owner.own_id}-{name}" for name in (distinctive.replace(" ", ""), title)
        )
        return Owner(person, own_id, self.owner.folder)

    def wearer(self, identity: str | None, *, one_of_several: bool = False) -> Owner:
        """Return the owner of a device's export, whose id is its folder or else a pseudonym.

        `identity` is the wearer's name or serial number, from inside the export. Exports with the
        same identity get the same pseudonym. Without one, the file's name is used in its place.
        `one_of_several` says that one export consists of several files.
        """
        words = sorted(simplify(identity or "").split())
        pseudonym = names.pseudonym(" ".join(words) or self.path.stem)
        wearer = Wearer(pseudonym, self._code(has_name=bool(words)), has_name=bool(words))
        # Unpacking an export often makes a folder whose name holds the wearer's.
        folder = simplify(folder_of_an_export(self.path) or self.owner.folder)
        folder_has_name = (
            sum(word.isalpha() and len(word) > 1 and word in folder for word in set(words)) > 1
        )
        return self._owner_of_export(
            wearer, "" if one_of_several else self.path.name, folder_has_name=folder_has_name
        )

    def nameless_wearer(self, maker: str, prefix: str | None = None) -> Owner:
        """Return the owner of a device's export that holds no name, going by the file's name.

        `prefix` is the part of this file's name that all the files of the export share.
        """
        distinctive = names.distinctive_part(self.path.stem)
        words = sorted(simplify(f"{maker} {distinctive if prefix is None else prefix}").split())
        pseudonym = names.pseudonym(" ".join(words))
        wearer = Wearer(pseudonym, self._code(), names.distinctive_part(self.archive))
        owner = self._owner_of_export(wearer, "" if prefix else distinctive)
        # Nothing shows whether `alice.json` and `bob.json` are one person's export or two people's.
        is_uncertain = distinctive and prefix == "" and not wearer.code and not owner.folder
        return replace(owner, assumed="folder") if is_uncertain else owner

    def _code(self, *, has_name: bool = False) -> str:
        """Return the person's code in the name of the file or its ZIP, or an empty string.

        Outside a person's folder, a bare number as in `007.csv` counts as a code, unless the export
        holds the wearer's name.
        """
        stem = self.archive or self.path.stem
        in_a_group = names.names_a_group(self.owner.folder.rpartition("/")[2])
        number = stem if in_a_group and not has_name and names.is_numbered(stem) else ""
        return names.code_in(self.archive) or names.code_in(self.path.stem) or number

    def _owner_of_export(
        self, wearer: Wearer, file: str, *, folder_has_name: bool = False
    ) -> Owner:
        """Return the owner of an export, from its wearer and the folder that it lies in."""
        folder, place = self.owner.folder, folder_of_an_export(self.path)
        if self.data.people_by == "file":
            wearer = replace(wearer, file=f"{place}/{self.archive or file}")
        own_id = folder if self.data.people_by or (not place and names.is_a_name(folder)) else place
        # `001.csv` and `002.csv` may be two people's, anonymised by giving both the same name.
        is_uncertain = names.is_numbered(self.path.stem) and not (
            wearer.code or names.code_in(folder)
        )
        ids = (folder or wearer.distinct_pseudonym, own_id or wearer.pseudonym)
        return Owner(
            *ids,
            folder,
            "folder" if is_uncertain else None,
            wearer=wearer,
            folder_has_name=folder_has_name,
        )
