"""Read the files at `data.path` into one long table of events per person."""

from glycast.pipeline.ingest import ingest
from glycast.project.stage import stage


def main() -> None:
    with stage("ingest") as run:
        ingest(run.settings, run.root)


if __name__ == "__main__":
    main()
