import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="module", params=["0.1.0", "0.2.0"])
def version(request):
    return request.param


@pytest.fixture(scope="module")
def released(version, tmp_path_factory):
    """What the release wrote: see `remake.py`."""
    folder = tmp_path_factory.mktemp("released")
    for part in Path(__file__).with_name(version).glob("*.tar.xz"):
        with tarfile.open(part) as archive:
            archive.extractall(folder, filter="data")
    return folder
