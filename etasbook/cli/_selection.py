"""CATALOG, and the flags by which every command reads it and chooses its events."""

import argparse
import glob
import os
import sys
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.datasets import DATASETS, load_dataset
from etasbook.catalogs.reader import read_catalog
from etasbook.catalogs.region import Region, as_region
from etasbook.cli._output import print_json
from etasbook.errors import EtasError, EtasWarning

_OPTIONS = (
    "columns origin unit timezone day_first depth_unit encoding sheet keep_all_types skip_bad_rows"
)


@dataclass(frozen=True)
class Selection:
    """The events at the depths asked for: `everywhere`, and those of them `inside` the region."""

    everywhere: Catalog
    inside: Catalog
    region: Region | None
    depths: str | None

    def echo(self) -> None:
        """Print what was understood, so that a slip shows."""
        if self.region:
            print(f"Region: {self.region.describe()}")
        if self.depths:
            print(f"Depths: {self.depths}")

    def print_json(self, report: dict[str, Any]) -> None:
        """Print a command's result, with the selection and with the notes from reading the file."""
        chosen = {"region": self.region and self.region.describe(), "depths": self.depths}
        doubts = dict.fromkeys([*self.everywhere.notes, *report["warnings"]])
        print_json(chosen | report | {"warnings": list(doubts)})


def open_selection(args: argparse.Namespace) -> Selection:
    """Read the catalog, and apply the limits of depth and region. Time and magnitude are left."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        region = None if args.region is None else as_region(args.region)
    catalog, depths = _at_depths(open_catalog(args), args.min_depth, args.max_depth)
    for doubt in doubts:
        print(f"etasbook: warning: {doubt.message}", file=sys.stderr)
        catalog.notes += (str(doubt.message),)
    inside = catalog.select(region=region)
    if region is not None and not len(inside):
        raise EtasError(f"no event lies in the region, {region.describe()}; the order is W,E,S,N")
    return Selection(catalog, inside, region, depths)


def _at_depths(
    catalog: Catalog, least: float | None, most: float | None
) -> tuple[Catalog, str | None]:
    if least is None and most is None:
        return catalog, None
    limits = [f"{word} {km:g} km" for word, km in (("from", least), ("to", most)) if km is not None]
    chosen = catalog.select(min_depth=least, max_depth=most)
    if not len(chosen):
        raise EtasError(f"no event has a depth {' '.join(limits)}")
    words = f"{' '.join(limits)}, which keeps {len(chosen):,} of {len(catalog):,} events"
    if unknown := np.isnan(catalog.depth).sum():
        words += f"; {unknown:,} with no depth are left out"
    return chosen, words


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
