"""The ``etasbook`` command: argument parsing and printing only.

Each command has a function of its name in `_flags`, and one that runs it: `run` in the module of
its name, unless `_RUNNERS` names another. That is imported only once the arguments have been
parsed, which keeps help and usage errors quick.
"""

import argparse
import os
import pkgutil
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from etasbook.cli import _flags
from etasbook.errors import EtasError

_COMMANDS = {
    "fit": "fit the temporal ETAS model to a catalog",
    "audit": "check whether a catalog can support an ETAS fit",
    "aftershocks": "give the chance of further earthquakes, from the first hour on",
    "forecast": "forecast the number and places of earthquakes",
    "score": "fit to one period, and score the model on the next",
    "branching": "estimate the branching ratio and correct its biases",
    "data": "list the named datasets, or fetch them into a folder",
    "query": "download a catalog from an FDSN event service",
    "build": "execute the book and render it",
    "notebooks": "write the chapters as Jupyter notebooks",
    "assign": "write a graded assignment for each student",
    "mark": "mark a folder of answers to the assignments",
}
_RUNNERS = {name: f"teaching:{name}" for name in ("build", "notebooks", "assign", "mark")}
_RUNNERS |= {name: f"fetching:{name}" for name in ("data", "query")}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Without this, argparse takes the value in "--region -118,-117,35,36" for a flag.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"etasbook: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        print(version("etasbook"))
        parser.exit()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"etasbook: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    parser = _Parser(prog="etasbook", description="Fit, check and teach the ETAS model.")
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        getattr(_flags, name)(command)
        command.set_defaults(runner=_RUNNERS.get(name, f"{name}:run"))
    args, unknown = parser.parse_known_args(argv)
    if "pages" in args and not any(word.startswith("-") for word in unknown):
        args.pages += unknown  # argparse stops collecting them at the first flag
    elif unknown:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    try:
        if (vars(args).get("seed") or 0) < 0:
            raise EtasError("--seed must be 0 or more")
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = pkgutil.resolve_name(f"{__name__}.{args.runner}")(args) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (EtasError, OSError) as error:
        print(f"etasbook: error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
