"""A search for a class by its name should find one class."""

import ast
from collections import defaultdict
from pathlib import Path

LIBRARY = Path(__file__).parents[1] / "glycast"


def test_no_two_classes_of_the_library_share_a_name():
    files_by_name = defaultdict(list)
    for path in LIBRARY.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ClassDef):
                files_by_name[node.name].append(path.relative_to(LIBRARY).as_posix())
    assert "Forecaster" in files_by_name
    assert {name: found for name, found in files_by_name.items() if len(found) > 1} == {}
