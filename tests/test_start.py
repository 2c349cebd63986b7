"""What the first seconds are like: lazy imports, and word of slow work."""

import subprocess
import sys

import numba
import pytest

import etasbook as eb
from etasbook import _progress, _vector
from etasbook.audit import audit_catalog
from etasbook.catalogs.fdsn import SERVICES
from etasbook.cli import _flags


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@pytest.mark.parametrize("words", ["--help", "nonsense", "fit --help", "forecast x --m0 big"])
def test_help_and_usage_errors_import_no_numerical_library(words):
    done = python(
        "import contextlib, sys\n"
        "from etasbook.cli import main\n"
        f"with contextlib.suppress(SystemExit): main({words.split()})\n"
        "assert not {'numpy', 'pandas', 'scipy', 'numba'} & set(sys.modules)"
    )
    assert "usage:" in done.stdout or "etasbook: error:" in done.stderr


def test_the_flags_know_the_choices_that_they_cannot_import():
    assert tuple(SERVICES) == _flags.SERVICES


def test_names_and_submodules_load_on_first_use():
    python(
        "import etasbook as eb\n"
        "assert eb.catalogs.region.Region is eb.Region\n"
        "assert eb.temporal.censoring.Censoring is eb.Censoring\n"
        "assert 'simulate' in dir(eb) and not hasattr(eb, 'nothing')\n"
        "assert not hasattr(eb.temporal, 'nothing')\n"
        "from etasbook import *; TemporalETAS"
    )


@pytest.mark.parametrize("quiet", ["", "1"])
def test_compiling_is_announced_once(quiet, monkeypatch, capsys):
    monkeypatch.setenv("TQDM_DISABLE", quiet)
    monkeypatch.setattr(_vector.NOTICE, "said", False)
    for module in ("elsewhere", "etasbook.a", "etasbook.b"):
        kernel = eval("lambda: 1", {"__name__": module})
        numba.njit(kernel)()
        assert ("compiling" in capsys.readouterr().err) == (module == "etasbook.a" and not quiet)


@pytest.mark.parametrize("patience", [0, 100])
def test_only_a_long_job_shows_progress(patience, monkeypatch, capsys):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(_progress, "_PATIENCE", patience)
    with _progress.progress("outer"), _progress.progress("inner"):
        _progress.tick(7)
    said = capsys.readouterr()
    assert ("outer, step 7" in said.err) == (patience == 0)
    assert not said.out


def test_reading_a_long_file_shows_progress(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    (path := tmp_path / "events.csv").write_text("time,magnitude\n1,3.1\n2,3.5\n")
    assert len(eb.read_catalog(path)) == 2
    assert "reading the catalog, step" in capsys.readouterr().err


def test_an_audit_counts_its_many_short_fits_as_one_job(monkeypatch, capsys):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    params = eb.Params(mu=0.5, K=0.5, alpha=1.0, c=0.05, p=1.3)
    audit_catalog(eb.simulate(params, m0=3, mmax=6, end=200, rng=1), 3, rng=1)
    said = capsys.readouterr().err
    assert "auditing, step" in said and "maximizing" not in said
