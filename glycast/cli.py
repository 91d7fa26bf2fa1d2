"""The `glycast` command. Each subcommand is a module of `glycast.commands`, loaded on demand."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from glycast import __version__
from glycast.errors import plain_errors

COMMANDS = {
    "init": "make a new git and DVC project",
    "fetch": "get an open cohort",
    "inspect": "read a file or folder as the pipeline would, and say what is in it",
    "models": "list the models, with a line about each",
    "compare": "rank models on any supported data, with no project",
    "exam": "write the exam's questions, for a model that lives elsewhere",
    "diff": "say what changed between two commits or experiments",
    "forecast": "forecast from the end of a file",
    "audit": "check on your own data that no model sees the future",
    "study": "run one of the five published studies",
}


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(
        prog="glycast",
        description="Glucose forecasting for research. Not for treatment decisions.",
    )
    parser.add_argument("--version", action="version", version=f"glycast {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    with plain_errors():
        for name, summary in COMMANDS.items():
            subparser = subparsers.add_parser(name, help=summary, description=summary)
            if name in arguments[:1]:
                command = importlib.import_module(f"glycast.commands.{name}")
                command.add_arguments(subparser)
                subparser.set_defaults(run=command.run)
        options = parser.parse_args(arguments)
        # Imported here, so that `--help` answers at once.
        from glycast.workers.process import own_process
        from glycast.workers.spawned import kept_workers

        with own_process(), kept_workers():
            options.run(options)
