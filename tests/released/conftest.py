import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """What release 0.1.0 wrote: see `remake.py`."""
    folder = tmp_path_factory.mktemp("released")
    for part in Path(__file__).with_name("0.1.0").glob("*.tar.xz"):
        with tarfile.open(part) as archive:
            archive.extractall(folder, filter="data")
    return folder
