"""The CATALOG argument that commands share, and the flags that say how to read it."""

import argparse
import glob
import os
import sys
import warnings
from typing import Any

from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.datasets import DATASETS, load_dataset
from etasbook.catalogs.reader import read_catalog
from etasbook.errors import EtasError, EtasWarning

_OPTIONS = "columns origin unit timezone day_first depth_unit encoding sheet keep_all_types"


def add_catalog_arguments(parser: argparse.ArgumentParser) -> None:
    """Add CATALOG and the options of `read_catalog`."""
    parser.add_argument(
        "catalog", nargs="+", metavar="CATALOG", help="one or more files, or a dataset's name"
    )
    group = parser.add_argument_group("reading a file (needed only if an error asks for them)")
    add = group.add_argument
    add("--columns", metavar="SPEC", help="ROLE=NAME,... or every column in order, '-' to skip")
    add("--origin", metavar="DATE", help="the date from which numeric times count")
    add("--time-unit", dest="unit", help="of numeric times: days, seconds, milliseconds, years...")
    add("--timezone", metavar="ZONE", help="of times with no offset: Europe/Rome, +09:00...")
    order = group.add_mutually_exclusive_group().add_argument
    for flag, value, month in (("--day-first", True, "April"), ("--month-first", False, "March")):
        order(
            flag,
            dest="day_first",
            action="store_const",
            const=value,
            help=f"03/04/2019 is in {month}",
        )
    add("--depth-unit", choices=["km", "m"], help="where the file does not say")
    add("--encoding", metavar="NAME", help="a code page such as cp1251 or gbk")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--keep-all-types", action="store_const", const=True, help="keep blasts and the like")


def catalog_source(args: argparse.Namespace) -> tuple[str | list[str], dict[str, Any]]:
    """A dataset's name or a list of files, and the options for `read_catalog`."""
    options = {name: value for name in _OPTIONS.split() if (value := vars(args)[name]) is not None}
    name = args.catalog[0]
    if len(args.catalog) == 1 and name.lower() in DATASETS and not os.path.isfile(name):
        if options:
            raise EtasError(f"{name} is a dataset, and the flags for reading apply only to files")
        return name.lower(), options
    return [path for pattern in args.catalog for path in _expand(pattern)], options


def open_catalog(args: argparse.Namespace) -> Catalog:
    """The catalog that the arguments name. Its notes go to standard error."""
    source, options = catalog_source(args)
    if isinstance(source, str):
        catalog = load_dataset(source)
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EtasWarning)
            catalog = read_catalog(source, **options)
    for note in catalog.notes:
        print(f"etasbook: warning: {note}", file=sys.stderr)
    return catalog


def _expand(pattern: str) -> list[str]:
    """The files that an argument stands for. Windows shells leave wildcards to the program."""
    path = os.path.expanduser(pattern)
    if paths := [path] if os.path.exists(path) else sorted(glob.glob(path)):
        return paths
    if pattern in DATASETS:
        raise EtasError(f"the dataset {pattern} cannot be merged with other catalogs")
    raise EtasError(f"{pattern}: no such file, nor one of the datasets {', '.join(DATASETS)}")
