"""Check the settings, and write down what each model's and each stage's result depends on."""

from glycast.pipeline.plan import start_run
from glycast.project.stage import stage


def main() -> None:
    with stage("plan") as run:
        start_run(run.settings, run.root)


if __name__ == "__main__":
    main()
