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
# These hold no data: macOS adds the first to a ZIP, and Apple Health adds the others to its export.
_FOLDERS_WITHOUT_DATA = ("__MACOSX", "electrocardiograms", "workout-routes", "clinical-records")


def is_document(path: PurePosixPath) -> bool:
    """Return whether a file only accompanies the data, like a README or a hidden file."""
    hidden = any(name.startswith(".") or name in _FOLDERS_WITHOUT_DATA for name in path.parts)
    return hidden or bool(_DOCUMENT.fullmatch(path.name))


def list_files(data: DataSettings) -> dict[PurePosixPath, Path]:
    """Return the files to read, sorted by name and keyed by their paths below `data.path`.

    The people table is left out, if it lies among them.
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
    """Return whether a file is read piece by piece from disk, rather than loaded whole.

    That holds for MetaboNet's table, and for a large XML or ZIP file, which may be Apple Health's.
    """
    if file.suffix.lower() in (".xml", ".zip"):
        return file.stat().st_size > limits.LOADED_BYTES
    return metabonet.is_streamed(file)


def load_sources(files: dict[PurePosixPath, Path], data: DataSettings) -> Iterator[Source]:
    """Load each file in turn, and give it an owner and a label that holds nobody's name."""
    root = data.path.expanduser().absolute()
    top = Path(posixpath.normpath(root if root.is_dir() else root.parent)).name
    owners = owners_by_place(files, data, top)
    count_by_folder: Counter[PurePosixPath] = Counter()
    for path, file in files.items():
        count_by_folder[path.parent] += 1
        size = file.stat().st_size
        suffix = path.suffix if len(path.suffix) <= 5 or path.suffix == ".parquet" else ""
        place = names.without_names(path.parent / "*")
        label = f"{place}{suffix} (file {count_by_folder[path.parent]} by name, {size:,} bytes)"
        label = f"the {suffix or 'given'} file" if len(files) == 1 else label
        try:
            content = file if is_streamed(file) or size > limits.FILE_BYTES else file.read_bytes()
        except OSError as error:
            raise GlycastError(f"{label}: cannot be read: {error.strerror}") from None
        yield Source(path, content, data, label, owners[path])


def member_sources(archive: Source, members: list[ZipInfo]) -> dict[str, Source]:
    """Return a source for each data file in a ZIP, keyed by its name there.

    The files are treated as if they were unpacked beside the ZIP, without any folder that holds
    them all. Their `content` is still that of the ZIP.
    """
    paths = {m.filename: PurePosixPath(m.filename.lstrip("/")) for m in members if not m.is_dir()}
    paths = {name: path for name, path in paths.items() if path.name and not is_document(path)}
    common_folder = posixpath.commonpath([str(path.parent) for path in paths.values()] or [""])
    paths = {
        name: archive.path.parent / path.relative_to(common_folder) for name, path in paths.items()
    }
    owners = owners_by_place(paths.values(), archive.data)
    for path, owner in owners.items():
        beside = folder_of_an_export(path) == folder_of_an_export(archive.path)
        # A file with a generic name belongs to the ZIP's owner: the `cgm.csv` in `p1.zip` is p1's.
        if beside and (archive.data.people_by == "folder" or not names.distinctive_part(path.stem)):
            owners[path] = archive.owner
        elif beside and archive.owner.person == archive.owner.folder != owner.person:
            owners[path] = replace(owner, assumed="file")
    return {
        name: replace(archive, path=path, owner=owners[path], archive=archive.path.stem)
        for name, path in paths.items()
    }


def _walk(
    folder: Path, relative: PurePosixPath, visited: set[Path]
) -> Iterator[tuple[PurePosixPath, Path]]:
    """Yield the data files under `folder`. `visited` stops a loop of symbolic links."""
    limits.check_limit("levels of folders", len(relative.parts), limits.NESTING)
    for entry in sorted(folder.iterdir()):
        path = relative / entry.name.encode(errors="replace").decode()
        if is_document(path):
            continue
        if entry.is_file():
            yield path, entry
        elif entry.is_dir() and entry.resolve() not in visited:
            visited.add(entry.resolve())
            yield from _walk(entry, path, visited)
