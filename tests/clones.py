"""A copy of this checkout with a tiny cohort, driven as a user would drive it."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from glycast.project.template import template_files

ROOT = Path(__file__).parents[1]
TINY = {"simulate": {"people": 2, "days": 4, "seed": 0}, "train": ["naive", "linear_ar"]}
SMALL_GLYCAST = {"glycast": {"protocol": "pooled", "members": 1, "max_steps": 30}}
ENVIRONMENT = {
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    **{f"GIT_{role}_NAME": "Test" for role in ("AUTHOR", "COMMITTER")},
    **{f"GIT_{role}_EMAIL": "test@example.org" for role in ("AUTHOR", "COMMITTER")},
}


class Clone:
    def __init__(self, folder, **settings):
        self.folder = folder
        shutil.copytree(ROOT / "glycast", folder / "glycast")
        shutil.copy(ROOT / "requirements.txt", folder)
        for path, source in template_files().items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, folder / path)
        self.set(**TINY | settings)
        self.run("git", "init")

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
        """The stages that ran."""
        return set(re.findall(r"Running stage '(.+)'", self.run("dvc", "repro", *arguments)))

    def commit(self):
        self.run("git", "add", ".")
        self.run("git", "commit", "--message", "Save")

    def set(self, **settings):
        path = self.folder / "params.yaml"
        params = yaml.safe_load(path.read_text())
        for key, value in settings.items():
            params[key] = params[key] | value if isinstance(value, dict) else value
        path.write_text(yaml.safe_dump(params))

    def json(self, path):
        return json.loads((self.folder / path).read_text())
