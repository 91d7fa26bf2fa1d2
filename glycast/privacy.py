"""Keeps health data out of git.

This is needed because `dvc exp run` commits each dependency that git does not ignore.
"""

import os
import re
import subprocess
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from glycast.errors import GlycastError, warn
from glycast.files import expanded
from glycast.paths import CUSTOM_MODELS, HERE, SIMULATED, UPGRADE
from glycast.sources import files_at

IGNORE_FILE = Path(".gitignore")
# DVC takes these rules to match the folder itself, and so misses the .dvc files in it.
TOO_WIDE_RULE = re.compile(r"(?m)^(/data/(?:raw/)?)\*(?=\r?$)")


def keep_out_of_git(data: Path, root: Path = HERE, setting: str = "data.path") -> None:
    """Have git and DVC ignore `data`, under each name that it has in the project's work tree."""
    if data == SIMULATED or not (top := _git(root, "rev-parse", "--show-toplevel")):
        return
    for place in places_of(data, root.resolve()):
        if Path(top) in place.parents:
            _hide(place, Path(top), setting)


def keep_custom_data_out_of_git(root: Path) -> None:
    """Have git ignore the untracked files in `custom_models/` that are not Python.

    Such a file may hold a wearer's pump settings, and `dvc exp run` would commit it unasked.
    """
    others = [file for file in files_at(root / CUSTOM_MODELS) if file.suffix != ".py"]
    tracked = _git(root, "ls-files", "-z", CUSTOM_MODELS.name).split("\0") if others else []
    for file in others:
        if (path := file.relative_to(root)).as_posix() not in tracked:
            keep_out_of_git(path, root, f"{path} (`git add -f` would share it)")


def check_ignore_rules(root: Path) -> None:
    """Warn of the rules of release 0.1.0 that hide `.dvc` files from DVC."""
    hidden = [*root.glob("data/*.dvc"), *root.glob("data/raw/*.dvc")]
    rules = root / IGNORE_FILE
    if hidden and rules.is_file() and TOO_WIDE_RULE.search(rules.read_text(errors="replace")):
        warn(
            "`/data/*` in .gitignore hides the .dvc files under data/ from DVC: write `/data/?*` "
            f"and `/data/raw/?*`, or {UPGRADE}"
        )


def places_of(data: Path, root: Path) -> Iterator[Path]:
    """Yield each place where the data lies: as written, as resolved, and behind links in it."""
    yield Path(os.path.normpath(root / data))
    yield (real := (root / expanded(data)).resolve())
    yield from (path.resolve() for path in real.rglob("*") if path.is_symlink())


def _hide(place: Path, top: Path, setting: str) -> None:
    """Add `place` to git's `info/exclude`, unless it is ignored. `top` is the work tree."""
    name = place.relative_to(top).as_posix()
    listed = _git(top, "ls-files", "-z", "--stage", f":(literal){name}")
    # A link's own entry has the mode 120000, and holds only a path.
    if any(each.startswith("100") and _is_data(each) for each in listed.split("\0")):
        warn(
            f"git already tracks files of {setting}, and will commit their changes: "
            "`git rm -r --cached` on them stops that, and earlier commits still hold them"
        )
    if not _is_exposed(place, top):
        return
    pattern = re.sub(r"([\\*?\[ ])", r"\\\1", name)
    # The rule does not go in .gitignore, which is tracked: the path may hold a wearer's name.
    # A linked work tree has two lists. Git reads the shared one, and DVC the work tree's own.
    folders = _git(top, "rev-parse", "--git-dir", "--git-common-dir").splitlines()
    for exclude in {top / folder / "info/exclude" for folder in folders}:
        line = os.fsencode(f"\n/{pattern}\n")
        exclude.parent.mkdir(exist_ok=True)
        with exclude.open("a+b") as file:
            file.seek(0)
            if line not in file.read():
                file.write(line)
    if _is_exposed(place, top):
        raise GlycastError(
            f"a `!` rule in a .gitignore would let git commit {setting}: "
            "take the rule out, or move the data to data/raw/"
        )
    warn(f"git did not ignore {setting}, so it is now listed in git's info/exclude")


def _is_exposed(place: Path, top: Path) -> bool:
    """Return whether git or DVC would add any file at `place` to a commit.

    The two can differ, since DVC follows links and has its own reader of the ignore rules.
    """

    def git_adds(rules: str) -> bool:
        pathspec = f":(literal){place.relative_to(top)}"
        return any(map(_is_data, _git(top, "ls-files", "-z", "-o", rules, pathspec).split("\0")))

    # Git looks neither beyond a link nor into another repository.
    way = [folder for folder in (place, *place.parents) if top in folder.parents]
    plain = not any(folder.is_symlink() or (folder / ".git").exists() for folder in way)
    if plain and not git_adds("--exclude-per-directory=.gitignore"):
        return False  # git and DVC agree on the rules in .gitignore files
    from dvc.scm import Git

    files = place.rglob("*") if place.is_dir() else [place]
    with closing(Git(top)) as repository:
        return git_adds("--exclude-standard") or any(
            _is_data(file.name) and not file.is_dir() and not repository.is_ignored(file)
            for file in files
        )


def _is_data(name: str) -> bool:
    return bool(name) and not name.endswith((".dvc", ".gitignore"))


def _git(root: Path, *arguments: str) -> str:
    """Run git and return what it printed, which is empty outside a repository or without git."""
    try:
        printed = subprocess.run(["git", "-C", root, *arguments], capture_output=True).stdout
    except FileNotFoundError:
        return ""
    return os.fsdecode(printed).rstrip("\n")
