"""Where the stages keep their outputs, relative to the `root` that they work in."""

from pathlib import Path

# The advice for a project whose stages are too old to write an output that is needed.
UPGRADE = "run `glycast init --upgrade .` in the project's folder"
# The current folder. It is the default `root` because the stage scripts of 0.1.0 pass none.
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
