import os
from pathlib import Path

import pytest
from hypothesis import settings

# Tests call models outside a job, and run side by side: more threads would only spin.
os.environ["OMP_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder with `cohorts/` and `samples/`, which are not part of the project."""
    folder = os.environ.get("GLYCAST_SHARED")
    if not folder:
        pytest.skip("GLYCAST_SHARED is not set")
    return Path(folder)


def pytest_collection_modifyitems(items):
    """Run the slowest files first, so that no core is left idle at the end."""
    slowest = ("test_dvc.py", "test_project.py", "test_faults.py", "test_install.py")
    items.sort(key=lambda item: item.path.name not in slowest)
