"""Lists the files below `data.path`, or in a ZIP, and loads them one at a time."""

import posixpath
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from zipfile import ZipInfo

from glycast.errors import GlycastError
from glycast.readers.formats import metabonet
from glycast.readers.parsing import limits
from glycast.readers.people import names
from glycast.readers.people.places import folder_of_an_export, owners_by_place
from glycast.readers.source import Source
from glycast.settings import DataSettings

_DOCUMENT = re.compile(
    r"(readme|licen[cs]e|citation|copying|changelog|notice|sha\d+sums)\b.*|thumbs\.db|desktop\.ini"
    r"|~\$.*|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|cff|dvc|py|r|ipynb|ya?ml)|export_cda\.xml"
    r"|manifest\.json",
    re.IGNORECASE,
)
# An archiver's own folder, and those beside Apple Health's export.
_FOLDERS_WITHOUT_DATA = ("__MACOSX", "electrocardiograms", "workout-routes", "clinical-records")


def is_document(path: PurePosixPath) -> bool:
    """Whether a file is one that comes along with data, such as a README or a hidden file."""
    hidden = any(name.startswith(".") or name in _FOLDERS_WITHOUT_DATA for name in path.parts)
    return hidden or bool(_DOCUMENT.fullmatch(path.name))


def list_files(data: DataSettings) -> dict[PurePosixPath, Path]:
    """Return the files to read in name order, by their paths below `data.path`.

    The people table may lie among them, and is left out.
    """
    root = data.path.expanduser()
    if root.is_file():
        return {PurePosixPath(root.name): root}
    if not root.is_dir():
        raise GlycastError(f"data.path: there is no file or folder {root}")
    files = dict(_walk(root, PurePosixPath(), {root.resolve()}))
    if data.people_table and (table := data.people_table.expanduser()).is_file():
        files = {path: file for path, file in files.items() if not file.samefile(table)}
    if not files:
        raise GlycastError(f"data.path: the folder {root} holds no data files")
    return files


def is_streamed(file: Path) -> bool:
    """Whether it is read in place: MetaboNet, or what may be a large export of Apple Health."""
    if file.suffix.lower() in (".xml", ".zip"):
        return file.stat().st_size > limits.LOADED_BYTES
    return metabonet.is_streamed(file)


def load_sources(files: dict[PurePosixPath, Path], data: DataSettings) -> Iterator[Source]:
    root = data.path.expanduser().absolute()
    top = Path(posixpath.normpath(root if root.is_dir() else root.parent)).name
    owners = owners_by_place(files, data, top)
    seen: Counter[PurePosixPath] = Counter()
    for path, file in files.items():
        seen[path.parent] += 1
        size = file.stat().st_size
        suffix = path.suffix if len(path.suffix) <= 5 or path.suffix == ".parquet" else ""
        place = names.without_names(path.parent / "*")
        label = f"{place}{suffix} (file {seen[path.parent]} by name, {size:,} bytes)"
        label = f"the {suffix or 'given'} file" if len(files) == 1 else label
        try:
            content = file if is_streamed(file) or size > limits.FILE_BYTES else file.read_bytes()
        except OSError as error:
            raise GlycastError(f"{label}: cannot be read: {error.strerror}") from None
        yield Source(path, content, data, label, owners[path])


def member_sources(archive: Source, members: list[ZipInfo]) -> dict[str, Source]:
    """The data files of a ZIP by name, as if unpacked beside it without a folder round them all."""
    paths = {m.filename: PurePosixPath(m.filename.lstrip("/")) for m in members if not m.is_dir()}
    paths = {name: path for name, path in paths.items() if path.name and not is_document(path)}
    shared = posixpath.commonpath([str(path.parent) for path in paths.values()] or [""])
    paths = {name: archive.path.parent / path.relative_to(shared) for name, path in paths.items()}
    owners = owners_by_place(paths.values(), archive.data)
    for path, owner in owners.items():
        beside = folder_of_an_export(path) == folder_of_an_export(archive.path)
        # The `cgm.csv` in `p1.zip` is p1's.
        if beside and (archive.data.people_by == "folder" or not names.own_part(path.stem)):
            owners[path] = archive.owner
        elif beside and archive.owner.person == archive.owner.folder != owner.person:
            owners[path] = replace(owner, assumed="file")
    return {
        name: replace(archive, path=path, owner=owners[path], archive=archive.path.stem)
        for name, path in paths.items()
    }


def _walk(
    folder: Path, below: PurePosixPath, visited: set[Path]
) -> Iterator[tuple[PurePosixPath, Path]]:
    limits.check_limit("levels of folders", len(below.parts), limits.NESTING)
    for entry in sorted(folder.iterdir()):
        path = below / entry.name.encode(errors="replace").decode()
        if is_document(path):
            continue
        if entry.is_file():
            yield path, entry
        elif entry.is_dir() and entry.resolve() not in visited:
            visited.add(entry.resolve())
            yield from _walk(entry, path, visited)
