"""A reader's notebook runs to its end with other seeds, thresholds and datasets."""

import pytest

from etasbook.teaching.publish.book import Book
from etasbook.teaching.publish.execute import execute
from etasbook.teaching.publish.notebooks import Exporter
from etasbook.teaching.publish.recorded import Recorded

pytestmark = pytest.mark.release

BOOK = Book.find()
PAGES = {name: BOOK.page(name) for name in BOOK.contents}
QUICK = ("laws", "simulation", "likelihood", "bayes")


@pytest.mark.parametrize(
    ("name", "variation"),
    [(name, variation) for name in QUICK for variation in PAGES[name].variations],
    ids=str,
)
def test_solved_notebook_runs_and_its_checks_follow(name, variation, tmp_path):
    values = {name: Recorded(BOOK).values(page) for name, page in PAGES.items()}
    notebook = Exporter(BOOK, PAGES, values, {}).notebook(PAGES[name])
    threads = dict.fromkeys(("LOKY_MAX_CPU_COUNT", "OPENBLAS_NUM_THREADS"), "1")
    cells = execute(notebook, variation, cwd=tmp_path, environment=threads).cells
    replies = [cell.outputs[0].text for cell in cells if "lesson.check(" in cell.source]
    assert replies
    assert all(line.startswith("✓") for reply in replies for line in reply.splitlines()), replies
