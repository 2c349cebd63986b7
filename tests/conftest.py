import os
from functools import cache
from pathlib import Path

import matplotlib
import pytest

from etasbook.catalogs import datasets

os.environ["ETASBOOK_OFFLINE"] = "1"
os.environ["TQDM_DISABLE"] = "1"  # what standard error holds must not depend on speed or caches
matplotlib.use("Agg")


def _beside_mirror(name):
    """The folder of that name beside the ETASBOOK_DATA mirror; other people's files live there."""
    mirror = os.environ.get("ETASBOOK_DATA")
    if not mirror or not (folder := Path(mirror).parent / name).is_dir():
        pytest.skip(f"no {name}/ folder beside ETASBOOK_DATA; its files are not ours to ship")
    return folder


@pytest.fixture(scope="session")
def reference():
    return _beside_mirror("reference")


@pytest.fixture(scope="session")
def formats():
    return _beside_mirror("formats")


@pytest.fixture(scope="session", autouse=True)
def parse_bundled_files_once():
    """Many tests load a bundled dataset, and parsing its file is most of what that costs."""
    read = datasets.read_source

    @cache
    def parsed(path, options):
        notes = []
        return read(path, options, notes), notes

    def read_source(path, options, notes):
        if path.parent != datasets.BUNDLED:
            return read(path, options, notes)
        table, found = parsed(path, options)
        notes += found
        return table.copy()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(datasets, "read_source", read_source)
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot as plt

    plt.close("all")
