"""Where the stages keep their outputs, relative to the `root` that they work in."""

from pathlib import Path

# A default of `root` only where stage scripts of the first release give none.
HERE = Path()
PARAMS = Path("params.yaml")
CUSTOM_MODELS = Path("custom_models")
SIMULATED = Path("data/simulated")
EVENTS = Path("data/events")
TIMELINES = Path("data/timelines")
WINDOWS = Path("data/windows")
PEOPLE = Path("data/people")
PLAN = Path("data/plan")
FORECASTS = Path("data/forecasts")
MODELS = Path("models")
METRICS = Path("metrics")
REPORTS = Path("reports")
