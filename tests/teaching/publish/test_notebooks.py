import nbformat
import pytest

from etasbook.cli import main
from etasbook.teaching.publish import runs
from etasbook.teaching.publish.book import Page
from etasbook.teaching.publish.exercises import for_readers
from etasbook.teaching.publish.plain_markdown import Converter
from etasbook.teaching.publish.recorded import Recorded
from etasbook.teaching.publish.runs import Run


@pytest.fixture(autouse=True)
def recorded(book):
    Recorded(book).update({"coins": book.page("coins")}, {"coins": Run(values={"heads": "5.0"})})


def sources(path, kind):
    return [c.source for c in nbformat.read(path, as_version=4).cells if c.cell_type == kind]


def test_text_is_plain_and_filled_in_without_running_anything(book, monkeypatch):
    monkeypatch.setattr(runs, "execute", None)
    assert main(["notebooks", "out"]) == 0
    text = "\n".join(sources("out/01-coins.ipynb", "markdown"))
    assert "By (1) we expect $h = 5.0$ heads like Figure 1." in text
    assert "**Figure 1.** One of 5.0 heads." in text
    assert "h = n / 2 \\tag{1}" in text
    assert "Subtract the heads." in text
    assert not any(raw in text for raw in ("```", "}`", ":label:", ":class:"))
    assert "- [Earthquakes](02-quakes.ipynb)" in sources("out/00-contents.ipynb", "markdown")[0]


def test_changed_code_is_run_again_for_its_numbers(book, edit):
    edit("coins.md", "tosses = 10", "tosses = 14")
    assert main(["notebooks", "out", "coins"]) == 0
    assert "**Figure 1.** One of 7.0 heads." in sources("out/01-coins.ipynb", "markdown")


def test_pages_may_follow_a_flag(book, capsys):
    assert main(["notebooks", "out", "--student", "coins"]) == 0
    assert (book.root / "out/01-coins.ipynb").exists()
    assert not (book.root / "out/02-quakes.ipynb").exists()
    with pytest.raises(SystemExit):
        main(["notebooks", "out", "--studnet", "coins"])
    assert "unrecognized arguments: --studnet" in capsys.readouterr().err


def test_student_copy_hides_the_solution_and_checks_the_answer(book, capsys):
    assert main(["notebooks", "out", "--student"]) == 0
    everything = (book.root / "out/01-coins.ipynb").read_text("utf-8")
    assert "Subtract" not in everything and "tosses - heads" not in everything
    assert "That is all." in everything
    blank, check = sources("out/01-coins.ipynb", "code")[-2:]
    chapter = {"tosses": 10, "heads": 5}
    exec(f"{blank}\n{check}", chapter)
    assert capsys.readouterr().out.endswith("Not answered yet: set tails.\n")
    exec(check, chapter | {"tails": 5})
    assert capsys.readouterr().out == "✓ tails is right.\n"
    exec(check, chapter | {"tails": 4})
    assert capsys.readouterr().out == (
        "✗ tails is not right yet. Heads and tails make up the tosses.\n"
    )
    exec(check, {"tosses": 8, "tails": 4})  # The right answer follows the student's own settings.
    assert capsys.readouterr().out == "✓ tails is right.\n"
    exec(check, {"tails": 4})
    assert "stopped with NameError" in capsys.readouterr().out
    assert "lesson.glue" not in everything and "tosses / 2, hint" not in everything


def released_folder(book):
    """A folder whose files are named as the first release named them."""
    main(["notebooks", "out"])
    for path in (book.root / "out").glob("0[12]-*"):
        path.rename(path.with_name(path.name[3:]))
    return book.root / "out"


def test_an_untouched_older_folder_takes_the_numbered_names(book):
    folder = released_folder(book)
    main(["notebooks", "out"])
    names = sorted(path.stem for path in folder.iterdir())
    assert names == ["00-contents", "01-coins", "02-quakes"]


def test_an_edited_older_folder_keeps_its_names_and_links(book):
    folder = released_folder(book)
    edited = (folder / "coins.ipynb").read_text("utf-8").replace("tosses = 10", "tosses = 6")
    (folder / "coins.ipynb").write_text(edited, "utf-8")
    main(["notebooks", "out"])
    assert sorted(path.stem for path in folder.iterdir()) == ["00-contents", "coins", "quakes"]
    assert (folder / "coins.ipynb").read_text("utf-8") == edited
    assert "(coins.ipynb)" in sources(folder / "00-contents.ipynb", "markdown")[0]


def test_blank_cell_keeps_imports_and_spares_the_chapters_names():
    text = (
        "```{code-cell}\nmodel = 1\n```\n```{solution-start} x\n```\n"
        "```{code-cell}\nimport math\nmodel = 1\nstep = 2\ndef f(x): return step\n```\n"
        "```{code-cell}\n:tags: [self-check]\nassert f(model) < math.pi\n```\n"
        "```{solution-end}\n```\n"
    )
    cells = [c for c in for_readers(Page("p", text).notebook.cells, student=True) if c.source]
    assert cells[1].source == "import math\n# Your solution\nf = ..."


@pytest.mark.parametrize("damage", [lambda s: s.replace("tails = ...", "tails = 5"), lambda s: "{"])
def test_edits_survive_unless_forced(book, capsys, damage):
    main(["notebooks", "out", "--student"])
    path = book.root / "out/01-coins.ipynb"
    original = path.read_text("utf-8")
    path.write_text(damage(original), "utf-8")
    assert main(["notebooks", "out", "--student"]) == 0
    assert path.read_text("utf-8") == damage(original) != original
    assert "--force replaces it" in capsys.readouterr().err
    main(["notebooks", "out", "--student", "--force"])
    assert path.read_text("utf-8") == original


def test_unedited_notebooks_follow_the_book(book, edit):
    main(["notebooks", "out"])
    edit("coins.md", "That is all.", "The end.")
    main(["notebooks", "out"])
    assert "The end." in (book.root / "out/01-coins.ipynb").read_text("utf-8")


@pytest.mark.parametrize(
    ("myst", "expected"),
    [
        ("{eq}`coins-mean`", "equation (1) of [Coins](coins.ipynb)"),
        ("{doc}`intro`, {doc}`this <coins>`", "*A tiny book*, [this](coins.ipynb)"),
        ("{cite:p}`helmstetter2006`", "(Helmstetter et al., 2006)"),
        ("{py:func}`~etasbook.simulate` {term}`b <b-value>`", "`simulate` b"),
        ("1. A\n\n   ```{note}\n   See {doc}`intro`\n   ```",
         "1. A\n\n\n   > **Note**\n   > \n   > See *A tiny book*"),
        ("(here)=\n## Title", "## Title"),
        ("::::{tip}\n:::{math}\nx\n:::\n::::", "**Tip**\n\n$$\nx\n$$"),
        ("```{list-table}\n:header-rows: 1\n\n* - a\n  - b\n* - 1\n  - 2\n```",
         "| a | b |\n| --- | --- |\n| 1 | 2 |"),
        ("```python\n% {doc}`x`\n```", "```python\n% {doc}`x`\n```"),
    ],
)  # fmt: skip
def test_markup_becomes_plain(book, myst, expected):
    pages = {name: book.page(name) for name in book.contents}
    assert (
        Converter(pages, {"coins": "coins.ipynb"}, book.folder / "bib").markdown(myst, "quakes")
        == expected
    )
