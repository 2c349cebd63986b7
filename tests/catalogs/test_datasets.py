import hashlib
import json
import re
from dataclasses import replace

import pytest

from etasbook import EtasError, load_dataset
from etasbook.catalogs import datasets
from etasbook.catalogs.datasets import DATASETS, fetch_dataset, is_available
from etasbook.cli import main

BODY = b"time,lon,lat,mag\n2016-08-24T01:36:32,13.2,42.7,6.0\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "m0", "count", "largest"),
    [
        ("amatrice", 2.5, 4091, 6.2),
        ("laquila", 2.5, 1051, 5.8),
        ("kaikoura", 3, 3021, 7.8),
        ("italy", 2.1, 35020, 6.2),
        ("new-zealand-2014", 3, 7231, 7.8),
        ("ridgecrest", 2.5, 3040, 7.1),
        ("kermanshah", 2.5, 556, 7.3),
        ("california", 2.5, 72471, 7.3),
        ("new-zealand", 3.5, 32295, 8.2),
        ("sichuan-yunnan", 0, 4609, 7.9),
        ("amatrice-ingv", 3, 1199, 6.5),
        ("san-jacinto", 1, 21291, 5.43),
        ("global", 4.5, 143276, 9.0),
        ("campi-flegrei", 1, 2358, 4.6),
        ("turkiye", 4, 10435, 7.9),
    ],
)
def test_named_datasets(name, m0, count, largest):
    if not is_available(name):
        pytest.skip(f"{name} is not in ETASBOOK_DATA or the cache")
    catalog = load_dataset(name)
    assert len(catalog.select(min_magnitude=m0)) == count
    assert catalog.magnitude.max() == largest
    assert catalog.to_days(DATASETS[name].period[0]) == 0
    if name == "kermanshah":
        mainshock = catalog.time[catalog.magnitude.argmax()]
        assert catalog.format_time(mainshock).startswith("2017-11-12 18:18")


def test_files_are_pinned():
    for file in {file for dataset in DATASETS.values() for file in dataset.files}:
        if file.url:
            assert re.search("/[0-9a-f]{40}/", file.url)
        else:
            assert hashlib.sha256(datasets.locate(file).read_bytes()).hexdigest() == file.sha256


@pytest.fixture
def host(serve, monkeypatch, tmp_path):
    """Make "remote" the only dataset, served from loopback, with an empty mirror and cache."""

    def start(*answer):
        server = serve(lambda _: answer)
        file = datasets.DataFile("remote.csv", hashlib.sha256(BODY).hexdigest(), server.url)
        dataset = replace(DATASETS["amatrice"], files=(file,))
        for name in list(DATASETS):
            monkeypatch.delitem(DATASETS, name)
        monkeypatch.setitem(DATASETS, "remote", dataset)
        monkeypatch.setattr(datasets, "cache_folder", lambda: tmp_path / "cache")
        monkeypatch.setenv("ETASBOOK_DATA", str(tmp_path))
        monkeypatch.setenv("ETASBOOK_OFFLINE", "0")
        return server

    before = dict(DATASETS)
    yield start
    monkeypatch.undo()
    DATASETS.clear()
    DATASETS.update(before)  # in its order


def test_a_download_happens_once_and_quietly(host, capfd):
    server = host(200, BODY)
    assert not is_available("remote")
    assert [len(load_dataset("remote")) for _ in range(2)] == [1, 1]
    assert is_available("remote")
    assert len(server.requests) == 1
    assert capfd.readouterr() == ("", "")


def test_the_mirror_comes_first_unless_it_is_corrupt(host, tmp_path, monkeypatch):
    server = host(200, BODY)
    (mirrored := tmp_path / "remote.csv").write_bytes(BODY)
    assert fetch_dataset("remote") == [mirrored]
    mirrored.write_bytes(BODY.replace(b"6.0", b"7.0"))
    monkeypatch.setenv("ETASBOOK_OFFLINE", "1")
    with pytest.raises(EtasError, match="wrong checksum.*OFFLINE.*etasbook data remote"):
        load_dataset("remote")
    assert not server.requests
    monkeypatch.setenv("ETASBOOK_OFFLINE", "0")
    assert load_dataset("remote").magnitude.tolist() == [6.0]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, BODY[:-1]), "wrong checksum"),
        ((200, BODY[:9], {"Content-Length": len(BODY)}), "failed"),
        ((404, b""), "HTTP 404"),
    ],
)
def test_a_bad_download_leaves_nothing(host, tmp_path, answer, message):
    host(*answer)
    with pytest.raises(EtasError, match=message):
        load_dataset("remote")
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize("cached", [False, True])
def test_the_command_fills_a_folder_for_a_class(host, tmp_path, monkeypatch, capsys, cached):
    server = host(200, BODY)
    if cached:
        assert main(["data", "remote"]) == 0
    folder = tmp_path / "class" / "data"
    assert main(["data", "--to", str(folder)]) == main(["data", "--to", str(folder)]) == 0
    assert [path.read_bytes() for path in folder.iterdir()] == [BODY]
    assert len(server.requests) == 1
    monkeypatch.setenv("ETASBOOK_DATA", str(folder))
    capsys.readouterr()
    main(["data", "--json"])
    assert json.loads(capsys.readouterr().out)["datasets"]["remote"]["available"]


def test_listing_downloads_nothing(host, capsys):
    server = host(200, BODY)
    assert main(["data"]) == 0
    listing = capsys.readouterr().out
    assert all(words in listing for words in ("not at hand", "INGV", server.url))
    assert main(["data", "remote", "atlantis"]) == 1
    assert "no dataset is called 'atlantis'" in capsys.readouterr().err
    assert not server.requests
