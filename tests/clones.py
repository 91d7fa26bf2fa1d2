"""A copy of this checkout with a tiny cohort, driven as a user would drive it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from benchmarks.projects import change_settings, copy_checkout

TINY = {"simulate": {"people": 2, "days": 4, "seed": 0}, "train": ["naive", "linear_ar"]}
SMALL_GLYCAST = {"glycast": {"protocol": "pooled", "members": 1, "max_steps": 30}}
ENVIRONMENT = {
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    **{f"GIT_{role}_NAME": "Test" for role in ("AUTHOR", "COMMITTER")},
    **{f"GIT_{role}_EMAIL": "test@example.org" for role in ("AUTHOR", "COMMITTER")},
}


def stages_in(log):
    return set(re.findall(r"Running stage '(.+)'", log))


class Project:
    def __init__(self, folder):
        self.folder = folder

    def run(self, *command, fails=False, **variables):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=os.environ | ENVIRONMENT | variables,
            capture_output=True,
            text=True,
        )
        assert bool(done.returncode) == fails, done.stdout + done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done.stderr if fails else done.stdout

    def stage(self, name, *arguments, **options):
        return self.run("python", "-m", f"stages.{name}", *arguments, **options)

    def repro(self, *arguments):
        """Run `dvc repro`, and return the stages that ran."""
        return stages_in(self.run("dvc", "repro", *arguments))

    def experiment(self, *arguments, **variables):
        return stages_in(self.run("dvc", "exp", "run", *arguments, **variables))

    def ever_in_git(self):
        """Return the name of every file of every commit and experiment."""
        return set(
            self.run("git", "log", "--all", "-m", "-z", "--name-only", "--format=").split("\0")
        )

    def data_in_git(self):
        return {name for name in self.ever_in_git() if name.endswith((".xml", ".parquet"))}

    def commit(self):
        self.run("git", "add", ".")
        self.run("git", "commit", "--message", "Save")

    def set(self, **settings):
        change_settings(self.folder, **settings)

    def json(self, path):
        return json.loads((self.folder / path).read_text())


class Clone(Project):
    def __init__(self, folder, **settings):
        super().__init__(folder)
        copy_checkout(folder, **TINY | settings)
