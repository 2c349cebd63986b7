import csv

import numpy as np
import pandas as pd
import pytest

from etasbook import Catalog, EtasError, load_dataset, read_catalog

TEXTS = ["=1+1", "'=quoted", "-3 km W", "@home", 'a "b", c\nd', "Città", "007", None]


@pytest.fixture(scope="module")
def kaikoura():
    return load_dataset("kaikoura")


@pytest.mark.parametrize("name", ["out.csv", "out.csv.gz"])
def test_csv_reads_back_unchanged(tmp_path, kaikoura, name):
    kaikoura.to_csv(tmp_path / name)
    again = read_catalog(tmp_path / name, origin=kaikoura.origin)
    assert again.to_pandas().equals(kaikoura.to_pandas())
    assert (again.time == kaikoura.time).all()
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_pandas_reads_back_unchanged(kaikoura):
    assert read_catalog(kaikoura.to_pandas()).to_pandas().equals(kaikoura.to_pandas())


def test_csep_reads_back_unchanged(tmp_path, kaikoura):
    kaikoura.to_csep(path := tmp_path / "out.csv")
    header, first = path.read_text().splitlines()[:2]
    assert header == "lon,lat,mag,time_string,depth,catalog_id,event_id"
    assert first.split(",")[3] == "2014-11-16T01:45:06.000000"
    assert read_catalog(path).to_pandas().equals(kaikoura.to_pandas())


@pytest.mark.parametrize(("start", "origin"), [(0, None), (2000, None), (1e9, None), (0, "1460")])
def test_every_digit_and_every_column_survives(tmp_path, start, origin):
    rng = np.random.default_rng(1)
    n = len(TEXTS)
    table = {"time": start + rng.random(n), "magnitude": 3 + rng.random(n), "=note": TEXTS}
    table |= {"parent": np.arange(n) - 1, "weight": rng.random(n), "seen": rng.random(n) < 0.5}
    catalog = Catalog(pd.DataFrame(table), origin=origin)
    catalog.to_csv(path := tmp_path / "out.csv")
    pd.testing.assert_frame_equal(
        read_catalog(path).to_pandas(), catalog.to_pandas(), check_exact=True
    )
    with path.open(encoding="utf-8", newline="") as file:
        assert not any(row[2].startswith(tuple("=+-@")) for row in csv.reader(file))


def test_a_rival_column_does_not_make_the_copy_ambiguous(tmp_path):
    table = pd.DataFrame({"time": [1.0], "ML": [3.0], "Mw": [3.3]})
    read_catalog(table, columns="magnitude=Mw").to_csv(tmp_path / "out.csv")
    assert read_catalog(tmp_path / "out.csv").magnitude.tolist() == [3.3]


def test_a_failed_write_keeps_the_old_file(tmp_path, kaikoura, monkeypatch):
    def fill_disk(self, path, **_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fill_disk)
    with pytest.raises(EtasError, match="No space"):
        kaikoura.to_csv(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_what_cannot_be_written_says_why(tmp_path, kaikoura):
    with pytest.raises(EtasError, match="no folder"):
        kaikoura.to_csv(tmp_path / "absent" / "out.csv")
    with pytest.raises(EtasError, match="needs dates"):
        Catalog.from_arrays([1], [3]).to_csep(tmp_path / "out.csv")
