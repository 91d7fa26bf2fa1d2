"""`make setup`, with the real pip, on two folders of made-up wheels that stand for the indexes."""

import os
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pip
import pytest

from benchmarks.projects import ROOT

# The project's own build is tested in test_install.py. Here it hands over a ready wheel.
PYPROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import shutil
def build_editable(wheel_directory, config_settings=None, metadata_directory=None):
    shutil.copy("made/project-1-py3-none-any.whl", wheel_directory)
    return "project-1-py3-none-any.whl"
"""


def write_wheel(folder, name, version, *needs):
    folder.mkdir(parents=True, exist_ok=True)
    file, info = f"{name}-{version}-py3-none-any.whl", f"{name}-{version}.dist-info"
    fields = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
    fields += [f"Requires-Dist: {each}" for each in needs]
    with zipfile.ZipFile(folder / file, "w") as wheel:
        wheel.writestr(f"{info}/METADATA", "\n".join(fields))
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/RECORD", "")
    with (folder / "index.html").open("a") as page:
        page.write(f'<a href="{file}">{file}</a>')


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    for name in ("Makefile", "glycast/project/defaults/raw.md"):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    return folder


def make(checkout, *arguments):
    """Run make, with pip knowing only the indexes beside the checkout."""
    variables = {
        "PATH": os.environ["PATH"],
        "PIP_CONFIG_FILE": os.devnull,
        "PIP_INDEX_URL": (checkout.parent / "usual").as_uri(),
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
        "PIP_NO_CACHE_DIR": "1",
    }
    command = ["make", *arguments, f"TORCH_INDEX={(checkout.parent / 'cpu').as_uri()}"]
    return subprocess.run(command, cwd=checkout, env=variables, capture_output=True, text=True)


def environment_with_pip_alone(folder):
    """Make a virtual environment that borrows this one's pip, and return its site-packages."""
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/python*/site-packages")
    (packages / "pip").symlink_to(Path(pip.__file__).parent)
    (folder / "bin/pip").write_text('#!/bin/sh\nexec .venv/bin/python -m pip "$@"\n')
    (folder / "bin/pip").chmod(0o755)
    return packages


def test_the_switch_upgrades_pip_and_installs_the_pinned_torch_without_cuda(checkout, tmp_path):
    write_wheel(tmp_path / "usual/torch", "torch", "2.0", "cuda", "sympy")
    for name, version in {"cuda": "1", "sympy": "1", "pip": "99"}.items():
        write_wheel(tmp_path / "usual" / name, name, version)
    for version in ("2.0+cpu", "3.0+cpu"):
        write_wheel(tmp_path / "cpu/torch", "torch", version, "sympy")
    write_wheel(checkout / "made", "project", "1")
    files = {"requirements.txt": "torch==2.0", "pyproject.toml": PYPROJECT, "backend.py": BACKEND}
    for name, text in files.items():
        (checkout / name).write_text(text)
    packages = environment_with_pip_alone(checkout / ".venv")

    done = make(checkout, "setup", "TORCH=cpu", f"PYTHON={sys.executable}")
    assert done.returncode == 0, done.stderr
    installed = {path.stem for path in packages.glob("*.dist-info")}
    assert installed == {"pip-99", "torch-2.0+cpu", "sympy-1", "project-1"}
    assert (checkout / "data/raw/README.md").is_file()
    assert "pip install" not in make(checkout, "setup").stdout


def test_a_misspelt_switch_installs_nothing(checkout):
    assert "write TORCH=cpu" in make(checkout, "setup", "TORCH=CPU").stderr
    assert not (checkout / ".venv").exists()


def test_no_empty_folder_is_made_where_dvc_tracks_the_data(checkout):
    (checkout / "data").mkdir()
    (checkout / "data/raw.dvc").touch()
    assert make(checkout, "data/raw").returncode == 0
    assert not (checkout / "data/raw").exists()
