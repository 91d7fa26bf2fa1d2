"""The steps of docs/tutorial.md, read from the page itself."""

import re

from benchmarks.projects import ROOT

PAGE = ROOT / "docs/tutorial.md"


def follow(project, replacements):
    """Save each Python file and run each command that comes after the install, as a reader would.

    `replacements` maps text on the page to what is run in its place. Yield each block of commands,
    with what it printed.
    """
    steps = PAGE.read_text().partition("\n## 1. ")[2]
    for old, new in replacements.items():
        assert old in steps
        steps = steps.replace(old, new)
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", steps):
        if language == "python":
            (project.folder / code.splitlines()[0].removeprefix("# ")).write_text(code)
        elif language == "sh":
            printed = project.run("bash", "-ec", f"exec 2>&1\n{code}")
            assert "Traceback" not in printed, printed
            yield code, printed
