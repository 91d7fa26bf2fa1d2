"""The `glycast` command. Each subcommand is a module of `glycast.commands`, loaded on demand."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from glycast import __version__
from glycast.errors import plain_errors

COMMANDS = {
    "init": "make a new git and DVC project",
    "fetch": "get a public CGM data set",
    "inspect": "show the people and readings that glycast finds in a file or folder",
    "models": "list the models, with a line about each",
    "compare": "train, score and rank models on your data, without a project",
    "exam": "write out the forecasts to make, for a model that runs outside glycast",
    "diff": "show how settings and scores changed between two commits or experiments",
    "forecast": "forecast one person's glucose from the last reading in a file",
    "audit": "check on your own data that no model sees the future",
    "study": "run one of the five published studies",
}


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command that `arguments` name. By default they come from the command line."""
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = argparse.ArgumentParser(
        prog="glycast",
        description="Glucose forecasting for research. Not for treatment decisions.",
        epilog="Run `glycast COMMAND --help` for the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"glycast {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    with plain_errors():
        for name, summary in COMMANDS.items():
            sentence = f"{summary[0].upper()}{summary[1:]}."
            subparser = subparsers.add_parser(name, help=summary, description=sentence)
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
