"""Packs the repository's own pipeline for `glycast init`, so that it needs no second copy."""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PackTemplate(BuildHookInterface):
    def initialize(self, version, build_data):
        if version == "editable":
            return
        template = runpy.run_path(str(Path(self.root, "glycast/project/template.py")))
        folder = template["PACKED"] if self.target_name == "wheel" else ""
        for path, source in template["template_files"]().items():
            build_data["force_include"][str(source)] = str(folder / path)
