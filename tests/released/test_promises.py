"""Programs written against a release keep working, and the files that it wrote open whole."""

import inspect
import json
import pkgutil
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import etasbook as eb
from etasbook._aliases import ALIASES
from etasbook.cli import main

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("*.json"))]
TODAY = runpy.run_path(str(HERE / "surface.py"))


def released(part, name):
    """The flags or keys that any release gave under this name."""
    return {word for release in RELEASES for word in release[part].get(name, "").split()}


def fault(path, arguments):
    try:
        thing = pkgutil.resolve_name(path)
    except (AttributeError, ImportError):
        owner, _, member = path.rpartition(".")
        known = ":" in owner and not fault(owner, "")
        return None if known and member in TODAY["members"](pkgutil.resolve_name(owner)) else "gone"
    if not arguments:
        return None
    signature, old = inspect.signature(thing), arguments.split()
    positional = [name.rstrip("?") for name in old if not name.startswith("*")]
    try:
        signature.bind(**{name.strip("*?"): 0 for name in old})
        signature.bind(**{name.strip("*"): 0 for name in old if not name.endswith("?")})
    except TypeError as error:
        return str(error)
    return None if list(signature.parameters)[: len(positional)] == positional else "reordered"


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_takes_its_released_arguments(release):
    faults = {path: fault(path, arguments) for path, arguments in release["names"].items()}
    assert {path: fault for path, fault in faults.items() if fault} == {}


def test_a_break_would_be_noticed():
    assert fault("etasbook:b_value", "m0 magnitudes") == "reordered"
    assert fault("etasbook:Params.beta", "") == fault("etasbook.nowhere:name", "") == "gone"
    assert "m0" in fault("etasbook:b_value", "magnitudes m0?")


def test_released_modules_are_reached_as_attributes():
    assert eb.temporal.censoring.Censoring is eb.Censoring


@pytest.mark.parametrize("old", ALIASES)
def test_every_alias_leads_to_todays_name(old):
    assert pkgutil.resolve_name(old) is pkgutil.resolve_name(ALIASES[old])


@pytest.mark.parametrize("command", sorted({c for r in RELEASES for c in r["flags"]}))
def test_every_flag_remains(command):
    assert released("flags", command) <= set(TODAY["flags"](command))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("command", sorted({c for r in RELEASES for c in r["keys"]}))
def test_every_json_key_remains(command):
    keys = TODAY["json_keys"](command)
    lost = [old for old in released("keys", command) if old not in keys]
    assert [old for old in lost if not any(key.startswith(f"{old}.") for key in keys)] == []


@pytest.mark.parametrize("name", ["catalog.csv", "catalog-csep.csv"])
def test_stored_catalogs_open_whole(name):
    stored = eb.read_catalog(HERE / "stored" / name).to_pandas()
    source = eb.load_dataset("laquila").select(min_magnitude=5).to_pandas()
    columns = ["time", "magnitude", "longitude", "latitude", "depth"]
    pd.testing.assert_frame_equal(stored[columns], source[columns], check_dtype=False)


def test_draws_are_written_with_the_stored_columns(tmp_path):
    assert main(["fit", "laquila", "--m0", "3.5", "--draws", str(tmp_path / "draws.csv")]) == 0
    stored = pd.read_csv(HERE / "stored" / "draws.csv")
    assert list(pd.read_csv(tmp_path / "draws.csv")) == list(stored)


@pytest.mark.parametrize("edited", [False, True])
def test_a_stored_notebook_is_renewed_unless_edited(tmp_path, edited):
    path = Path(shutil.copy(HERE / "stored" / "notation.ipynb", tmp_path))
    path.write_text(path.read_text("utf-8").replace("# Nota", "# My nota" if edited else "# Nota"))
    before = path.read_bytes()
    assert main(["notebooks", str(tmp_path), "notation", "--student"]) == 0
    assert (path.read_bytes() == before) == edited
    assert "(notation.ipynb)" in (tmp_path / "00-contents.ipynb").read_text("utf-8")


def test_a_runaway_leaves_a_seeds_stream_as_the_release_did():
    rng = np.random.default_rng(1)
    explosive = eb.Params(mu=1, K=50, alpha=1, c=0.1, p=1.2)
    with pytest.raises(eb.TooManyEvents):
        eb.simulate(explosive, m0=3, mmax=6, end=10, max_events=500, rng=rng)
    assert rng.integers(10**6) == 566878
