"""Packs the repository's pipeline into a release, where `glycast init` copies it from."""

import sys

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PackTemplate(BuildHookInterface):
    def initialize(self, version, build_data):
        if version == "editable":
            return
        sys.path.insert(0, self.root)
        from glycast.project.template import PACKED, checkout_files

        folder = PACKED if self.target_name == "wheel" else ""
        for path, source in checkout_files().items():
            build_data["force_include"][str(source)] = str(folder / path)
