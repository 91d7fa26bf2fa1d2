"""Check the settings, and write down what each model's and each stage's result depends on."""

from pathlib import Path

from glycast.errors import plain_errors
from glycast.pipeline.plan import plan
from glycast.project.fingerprints import write_stage_fingerprints
from glycast.project.inputs import link_forecast_files, prepare_run
from glycast.settings import load_settings


def main() -> None:
    settings, root = load_settings(), Path()
    prepare_run(settings, root)
    plan(settings, root)
    link_forecast_files(settings, root)
    write_stage_fingerprints(root)


if __name__ == "__main__":
    with plain_errors():
        main()
