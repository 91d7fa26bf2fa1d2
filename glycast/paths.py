"""Where the stages keep their outputs, relative to the project."""

from pathlib import Path

PARAMS = Path("params.yaml")
CUSTOM_MODELS = Path("custom_models")
SIMULATED = Path("data/simulated")
EVENTS = Path("data/events")
TIMELINES = Path("data/timelines")
WINDOWS = Path("data/windows")
PLAN = Path("data/plan")
FORECASTS = Path("data/forecasts")
MODELS = Path("models")
METRICS = Path("metrics")
REPORTS = Path("reports")
