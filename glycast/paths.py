"""Where the stages keep their outputs, relative to the `root` that they work in."""

from pathlib import Path

# How to give a project the stages, and so the outputs, of this release.
UPGRADE = "run `glycast init --upgrade .` in the project's folder"
# A default of `root` only where stage scripts of the first release give none.
HERE = Path()
PARAMS = Path("params.yaml")
PIPELINE = Path("dvc.yaml")
CUSTOM_MODELS = Path("custom_models")
INPUTS = Path(".inputs")
SIMULATED = Path("data/simulated")
EVENTS = Path("data/events")
TIMELINES = Path("data/timelines")
WINDOWS = Path("data/windows")
PEOPLE = Path("data/people")
PLAN = Path("data/plan")
PEOPLE_PLAN = PLAN / "inputs/people.json"
FORECASTS = Path("data/forecasts")
MODELS = Path("models")
METRICS = Path("metrics")
REPORTS = Path("reports")
