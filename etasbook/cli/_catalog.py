"""The CATALOG argument that every command shares."""

import argparse

from etasbook.catalogs.catalog import Catalog
from etasbook.catalogs.datasets import DATASETS, load_dataset
from etasbook.catalogs.reader import read_catalog


def add_catalog_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("catalog", nargs="+", metavar="CATALOG", help="files, or a dataset's name")


def open_catalog(args: argparse.Namespace) -> Catalog:
    name = args.catalog[0]
    return load_dataset(name) if name in DATASETS else read_catalog(name)
