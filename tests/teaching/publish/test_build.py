import json

import nbformat
import pytest
from bs4 import BeautifulSoup

from etasbook.cli import main
from etasbook.teaching.publish import render, runs
from etasbook.teaching.publish.execute import CellError
from etasbook.teaching.publish.runs import Cache
from etasbook.teaching.publish.staging import Stage


def text_of(path):
    return " ".join(BeautifulSoup(path.read_text("utf-8"), "html.parser").article.text.split())


@pytest.fixture
def no_sphinx(monkeypatch):
    monkeypatch.setattr(render, "render", lambda *_: [])


def test_whole_book_and_then_an_edit_to_its_prose(book, edit, capsys, monkeypatch):
    monkeypatch.setenv("ETASBOOK_REPOSITORY", "https://github.com/OWNER/NAME")
    assert main(["build", "--record"]) == 0
    assert "quakes was skipped" in capsys.readouterr().err
    site = book.root / "_build" / "html"
    assert "Coins expects 5.0 heads" in text_of(site / "intro.html")
    assert "One of 5.0 heads" in text_of(site / "coins.html")
    assert "./tosses.csv" in text_of(site / "coins.html").replace("\\", "/")
    assert "glue" not in text_of(site / "coins.html")
    assert "etasbook data kermanshah" in text_of(site / "quakes.html")
    assert "lab/tree/notebooks/01-coins.ipynb" in (site / "coins.html").read_text("utf-8")
    ledger = text_of(site / "ledger.html")
    assert "Published: 0.5 Ours: 0.5 Within 0.1" in ledger
    tiles = BeautifulSoup((site / "ledger.html").read_text("utf-8"), "html.parser")
    assert "Agrees" in tiles.select_one(tiles.select_one("a.verdict-agrees")["href"]).text
    assert "skipped for lack of the dataset kermanshah" in ledger
    download = nbformat.read(site / "_sources" / "coins.ipynb", as_version=4)
    assert "Helmstetter et al. (2006)" in download.cells[0].source
    assert "tosses.csv" in download.cells[3].outputs[0].text
    recorded = json.loads((book.folder / "numbers.json").read_text())
    assert recorded["coins"]["values"] == {"heads": "5.0"}

    edit("coins.md", "That is all.", "See {ref}`nowhere`.")
    assert main(["build", "coins"]) == 1
    log = capsys.readouterr().err
    line = book.page("coins").text.splitlines().index("See {ref}`nowhere`.") + 1
    assert "coins: unchanged" in log
    assert f"coins.md:{line}: WARNING: undefined label: 'nowhere'" in log
    assert "Coins expects 5.0 heads" in text_of(site / "intro.html")


def test_overridden_parameter_on_a_page_outside_the_contents(book, no_sphinx):
    (book.folder / "draft.md").write_text(
        "# Draft\n```{code-cell}\n:tags: [parameters]\nn = 1\n```\n```{code-cell}\nn * 7\n```\n"
    )
    assert main(["build", "book/draft.md", "-p", "n=6", "-o", "out"]) == 0
    staged = nbformat.read(book.root / "out/source/draft.ipynb", as_version=4)
    assert "n = 6" in staged.cells[2].source
    assert staged.cells[3].outputs[0].data["text/plain"] == "42"
    assert str(book.root) not in nbformat.writes(staged)
    assert "draft" in (book.root / "out/source/_toc.yml").read_text()


def test_failure_names_page_line_and_cell(book, capsys):
    (book.folder / "bad.md").write_text("# B\n```{code-cell}\n1\n```\n```{code-cell}\n1 / 0\n```\n")
    assert main(["build", "bad"]) == 1
    last = capsys.readouterr().err.splitlines()[-1]
    assert last == "etasbook: error: book/bad.md:5: cell 2: ZeroDivisionError: division by zero"
    assert not list((book.root / "_build").rglob("*.json"))


def test_every_failing_page_is_reported_and_slow_ones_start_first(book, edit, monkeypatch, capsys):
    def fail(notebook, *_, **__):
        raise CellError("broken", notebook, 1)

    monkeypatch.setattr(runs, "execute", fail)
    edit("quakes.md", "datasets: [kermanshah]", "alone: false")
    seconds = {"coins": {"seconds": 1}, "quakes": {"seconds": 9}}
    (book.folder / "numbers.json").write_text(json.dumps(seconds))
    assert main(["build", "-j", "1"]) == 1
    log = capsys.readouterr().err
    assert log.index("quakes: running") < log.index("coins: running")
    assert "book/coins.md:" in log and "book/quakes.md:" in log


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["coins", "-p", "toses=3"], "did you mean tosses?"),
        (["coins", "-p", "tosses"], "NAME=VALUE"),
        (["-p", "tosses=3"], "name it"),
        (["dice"], "no page 'dice'"),
        (["--strict"], "quakes cannot be built"),
        (["--record", "--no-execute"], "--record needs"),
        (["-j", "0"], "at least 1"),
    ],
)
def test_bad_requests_get_one_line(book, capsys, arguments, message):
    assert main(["build", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_strict_build_needs_a_row_for_every_item(book, edit, no_sphinx, capsys):
    edit("ledger.yml", "    Fig 2:", "    Fig 3: Forgotten\n    Fig 2:")
    assert main(["build", "--no-execute"]) == 0
    assert "numbers.json is out of date for coins, quakes" in capsys.readouterr().err
    assert main(["build", "--no-execute", "--strict"]) == 1
    assert capsys.readouterr().err.endswith("error: the ledger has no row for paper Fig 3\n")


def test_someone_elses_folder_is_left_alone(book, capsys):
    (book.root / "mine" / "html").mkdir(parents=True)
    assert main(["build", "-o", "mine"]) == 1
    assert "was not made by etasbook" in capsys.readouterr().err
    assert (book.root / "mine" / "html").exists()


def test_no_launch_buttons_without_an_address(book):
    stage = Stage(book, book.root / "staged")
    stage.write_settings(book.contents)
    assert "binder" not in (stage.folder / "_config.yml").read_text()


@pytest.mark.parametrize("host", ["github.com", "gitlab.com"])
def test_colab_is_offered_for_github_only(book, monkeypatch, host):
    monkeypatch.setenv("ETASBOOK_REPOSITORY", f"https://{host}/someone/book")
    (book.root / "_config.yml").write_text("launch_buttons: {binderhub_url: b, colab_url: c}")
    stage = Stage(book, book.root / "staged")
    stage.write_settings(book.contents)
    settings = (stage.folder / "_config.yml").read_text()
    assert "binderhub_url" in settings
    assert ("colab_url" in settings) == (host == "github.com")


def test_cache_key_follows_every_input_but_prose(book, edit, tmp_path, monkeypatch):
    package = tmp_path / "package"
    package.mkdir()
    monkeypatch.setattr(runs, "PACKAGE", package)
    (book.folder / "helpers").mkdir()

    def key(**parameters):
        return Cache(book, tmp_path).path(book.page("coins"), parameters)

    keys = [key()]
    edit("coins.md", "That is all.", "The end.")
    edit("coins.md", "A coin", "A round coin")
    assert key() == keys[0]
    keys.append(key(tosses=3))
    edit("coins.md", "import os", "import os, helpers")
    keys.append(key())
    (book.folder / "helpers" / "a.py").write_text("x = 1")
    keys.append(key())
    (package / "model.py").write_text("x = 1")
    keys.append(key())
    edit("coins.md", "jupytext:", "etasbook: {datasets: [kermanshah]}\njupytext:")
    keys.append(key())
    assert len(set(keys)) == len(keys)
