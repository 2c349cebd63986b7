"""Execute chapters for nbval to reproduce: ``python tests/chapters.py FOLDER PAGE...``."""

import sys
from pathlib import Path

import nbformat

from etasbook.teaching.publish.book import Book
from etasbook.teaching.publish.runs import Cache, run_pages


def main(folder: Path, names: list[str]) -> None:
    book = Book.find()
    pages = [book.page(name) for name in names]
    runs = run_pages(Cache(book, folder / "cache"), pages, {}, expected_seconds={}, jobs=1)
    for old in folder.glob("*.ipynb"):
        old.unlink()
    for page in pages:
        if failure := runs[page.name].failure:
            sys.exit(failure)
        notebook = runs[page.name].fill(page)
        code = [cell for cell in notebook.cells if cell.cell_type == "code"]
        for count, cell in enumerate(code, 1):
            cell.execution_count = count
            if cell.source.rstrip().endswith(";"):
                cell.source += "\npass"  # nbval's kernel shows the value despite the semicolon.
            if {"expect-warning", "raises-exception"} & set(cell.metadata.get("tags", [])):
                cell.metadata.tags.append("nbval-ignore-output")  # The build rewords these.
            for data in (output.get("data", {}) for output in cell.outputs):
                if "data-explorable" in data.get("text/html", ""):  # Only the build asks for it.
                    del data["text/html"]
        nbformat.write(notebook, folder / f"{page.name}.ipynb")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
