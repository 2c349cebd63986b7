import argparse

import pytest

from etasbook import EtasError
from etasbook.cli._flags import add_catalog_arguments
from etasbook.cli._selection import open_catalog


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    parser = argparse.ArgumentParser()
    add_catalog_arguments(parser)
    return lambda line: open_catalog(parser.parse_args(line.split()))


def test_flags_reach_the_reader_and_notes_reach_standard_error(run, tmp_path, capsys, recwarn):
    (tmp_path / "a.csv").write_text("03/04/2019 09:00,3.1,5000\n03/05/2019 09:00,,5000\n")
    (tmp_path / "b.csv").write_text("03/06/2019 09:00,3.2,7000\n")
    catalog = run(
        "*.csv --columns time,mag,depth --month-first --timezone +09:00 --depth-unit m "
        "--origin 2019-03-01"
    )
    assert (catalog.time.tolist(), catalog.depth.tolist()) == ([3, 5], [5, 7])
    assert capsys.readouterr() == (
        "",
        "etasbook: warning: a.csv: left out 1 row with no magnitude\n",
    )
    assert not recwarn


def test_a_file_outranks_a_dataset_of_its_name(run, tmp_path):
    assert len(run("kaikoura")) == 3021
    (tmp_path / "kaikoura").write_text("time,mag\n1,3\n")
    assert len(run("kaikoura")) == 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("amatrise", "no such file, nor one of the datasets amatrice"),
        ("amatrice --day-first", "apply only to files"),
        ("amatrice laquila", "cannot be merged"),
    ],
)
def test_mistakes(run, line, message):
    with pytest.raises(EtasError, match=message):
        run(line)
