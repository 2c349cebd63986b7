import shutil
from pathlib import Path

import pooch
import pytest

from etasbook.teaching.publish.book import Book

HERE = Path(__file__).parent


@pytest.fixture
def book(tmp_path, monkeypatch):
    """A tiny book with the real settings, in the current folder, and no datasets at hand."""
    root = tmp_path / "tiny"
    shutil.copytree(HERE / "minibook", root)
    shutil.copy(HERE.parents[2] / "_config.yml", root)
    monkeypatch.chdir(root)
    monkeypatch.delenv("ETASBOOK_DATA", raising=False)
    monkeypatch.delenv("ETASBOOK_REPOSITORY", raising=False)
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "no-data")
    return Book(root)


@pytest.fixture
def edit(book):
    def replace(name, old, new):
        path = book.folder / name
        assert old in path.read_text("utf-8")
        path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")

    return replace
