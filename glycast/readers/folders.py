"""Lists the files below `data.path` and loads them one at a time."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath

from glycast.errors import GlycastError, blamed_on
from glycast.readers.parsing import limits
from glycast.readers.source import Source
from glycast.settings import DataSettings

_DOCUMENT = re.compile(
    r"(readme|licen[cs]e|citation|copying|changelog|notice|sha\d+sums)\b.*|thumbs\.db|desktop\.ini"
    r"|~\$.*|.*\.(md|rst|pdf|docx?|html?|png|jpe?g|cff|dvc|py|r|ipynb|ya?ml)",
    re.IGNORECASE,
)


def is_document(path: PurePosixPath) -> bool:
    """Whether a file is one that comes along with data, such as a README or a hidden file."""
    hidden = any(name.startswith(".") or name == "__MACOSX" for name in path.parts)
    return hidden or bool(_DOCUMENT.fullmatch(path.name))


def list_files(data: DataSettings) -> dict[PurePosixPath, Path]:
    """The files to read in name order, by their paths below `data.path`."""
    root = data.path.expanduser()
    if root.is_file():
        return {PurePosixPath(root.name): root}
    if not root.is_dir():
        raise GlycastError(f"data.path: there is no file or folder {root}")
    files = dict(_walk(root, PurePosixPath(), {root.resolve()}))
    if not files:
        raise GlycastError(f"data.path: the folder {root} holds no data files")
    return files


def load_sources(files: dict[PurePosixPath, Path], data: DataSettings) -> Iterator[Source]:
    ids = stem_ids(files)
    seen: Counter[PurePosixPath] = Counter()
    for path, file in files.items():
        seen[path.parent] += 1
        size = file.stat().st_size
        suffix = path.suffix if len(path.suffix) <= 5 or path.suffix == ".parquet" else ""
        label = f"{path.parent / '*'}{suffix} (file {seen[path.parent]} by name, {size:,} bytes)"
        label = f"the {suffix or 'given'} file" if len(files) == 1 else label
        with blamed_on(label):
            limits.check_limit("bytes", size, limits.FILE_BYTES)
            try:
                content = file.read_bytes()
            except OSError as error:
                raise GlycastError(f"cannot be read: {error.strerror}") from None
        yield Source(path, content, data, label, ids[path])


def stem_ids(paths: Collection[PurePosixPath]) -> dict[PurePosixPath, str]:
    """`a/cgm.csv` and `b/cgm.csv` are two people; `2023/p1.csv` and `2024/p1.csv` are one."""
    folders = Counter(stem for stem, _ in {(path.stem, path.parent) for path in paths})
    generic = {stem for stem, count in folders.items() if count > 1 and not re.search(r"\d", stem)}
    return {p: str(p.with_suffix("")) if p.stem in generic else p.stem for p in paths}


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
