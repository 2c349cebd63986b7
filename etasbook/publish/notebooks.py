"""The pages as notebooks for plain JupyterLab, written without harm to anyone's edits."""

import copy
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from etasbook.errors import EtasError
from etasbook.publish import prose
from etasbook.publish.book import KERNEL, Book, Page, digest, only_glues
from etasbook.publish.execute import tags
from etasbook.publish.exercises import blank_solutions
from etasbook.publish.plain import Converter
from etasbook.publish.recorded import Recorded
from etasbook.publish.runs import Cache, missing_datasets, run_pages

_FOLDED = {"hide-input", "hide-cell", "remove-input", "remove-cell"}
_KEPT_TAGS = {"parameters", "raises-exception", "self-check", "skip-execution"}
_ON_THE_SITE = "*This table is on the book's site.*"


class Exporter:
    """Makes a page's notebook, given each page's glued `values`."""

    def __init__(
        self, book: Book, pages: Mapping[str, Page], values: Mapping[str, Mapping[str, str] | None]
    ) -> None:
        chapters = [name for name, page in pages.items() if page.code]
        self._converter, self._values = Converter(pages, chapters, book.folder / "bib"), values

    def notebook(self, page: Page, *, student: bool = False) -> NotebookNode:
        """The page without outputs, its text in plain Markdown with the numbers filled in."""
        source = copy.deepcopy(page.notebook)
        tables = dict.fromkeys(("ledger", "run-times"), _ON_THE_SITE)
        prose.rewrite(source, partial(prose.fill_numbers, page=page.name, values=self._values))
        prose.rewrite(source, partial(prose.fill_placeholders, page=page.name, generated=tables))
        plain = partial(self._converter.markdown, page=page.name, solutions=not student)
        cells = []
        for cell in blank_solutions(source.cells) if student else source.cells:
            if cell.cell_type == "markdown":
                cells.append(new_markdown_cell(plain(cell.source)))
            elif cell.cell_type == "code" and not only_glues(cell):
                cells.append(_code(cell))
                if figure := cell.metadata.get("mystnb", {}).get("figure"):
                    name = self._converter.name(figure.get("name", ""), "Figure")
                    cells.append(
                        new_markdown_cell(f"**{name}.** {plain(figure.get('caption', ''))}")
                    )
        title, _, rest = cells[0].source.partition("\n")
        if cells[0].cell_type == "markdown":
            cells[0].source = f"{title}\n\n{_preamble(page)}\n\n{rest.strip()}".strip()
        return _assemble([*cells, new_markdown_cell(self._converter.references(page))])


@dataclass
class Export:
    """The files written, those left as their owner has them, and pages that could not be made."""

    written: list[Path] = field(default_factory=list)
    kept: list[Path] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def export(
    book: Book, folder: Path, names: Sequence[str] = (), *, student: bool, force: bool
) -> Export:
    """Write the named pages, or all that hold code, and a table of contents.

    Numbers come from ``book/numbers.json``. A page whose code has changed since is executed.
    """
    named = {page.name: page for page in map(book.page, names)}
    pages = {name: book.page(name) for name in book.contents if book.has(name)} | named
    chapters = [page for page in pages.values() if page.code]
    if prosaic := [name for name, page in named.items() if not page.code]:
        raise EtasError(f"{prosaic[0]} has no code, so it makes no notebook")
    folder.mkdir(parents=True, exist_ok=True)
    chosen, result = list(named.values()) or chapters, Export()
    needs = {page.name: prose.glue_sources(page.text, page.name) for page in chosen}
    values = _numbers(book, pages, set().union(*needs.values()), result)
    exporter = Exporter(book, pages, values)
    for page in chosen:
        if page.name in needs[page.name] and values[page.name] is None:
            continue
        _save(
            exporter.notebook(page, student=student), folder / f"{page.name}.ipynb", force, result
        )
        for path in book.companions(page):
            target = folder / path.relative_to(book.folder)
            if force or not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target)
    present = [page for page in chapters if (folder / f"{page.name}.ipynb").exists()]
    links = [f"{n}. [{page.title}]({page.name}.ipynb)" for n, page in enumerate(present, 1)]
    contents = new_markdown_cell("\n".join(["# Contents", "", "In reading order:", "", *links]))
    _save(_assemble([contents]), folder / "00-contents.ipynb", force, result)
    return result


def _numbers(
    book: Book, pages: Mapping[str, Page], needed: set[str], result: Export
) -> dict[str, dict[str, str] | None]:
    recorded = Recorded(book)
    values = {name: recorded.values(page) for name, page in pages.items()}
    stale = []
    for name, page in pages.items():
        if name in needed and values[name] is None:
            if missing := missing_datasets(page):
                result.skipped.append(f"{name} was left out: {'; '.join(missing.values())}")
            else:
                stale.append(page)
    with tempfile.TemporaryDirectory() as scratch:
        built = book.root / "_build" / "cache"
        cache = Cache(book, built if built.is_dir() else Path(scratch))
        for name, run in run_pages(cache, stale, {}, expected_seconds=recorded.seconds).items():
            if run.failure:
                result.failures.append(run.failure)
            else:
                values[name] = run.values
    return values


def _preamble(page: Page) -> str:
    text = "*Choose Run ▸ Run All Cells to draw the figures."
    if prose.glue_sources(page.text, page.name):
        text += " Numbers in the text come from the book's own run, and do not follow your changes."
    if page.datasets:
        text += f" To fetch the data beforehand: `etasbook data {' '.join(page.datasets)}`."
    return text + "*"


def _code(cell: NotebookNode) -> NotebookNode:
    new = new_code_cell(cell.source)
    if kept := sorted(_KEPT_TAGS & set(tags(cell))):
        new.metadata["tags"] = kept
    if _FOLDED & set(tags(cell)):
        new.metadata["jupyter"] = {"source_hidden": True}
    return new


def _assemble(cells: list[NotebookNode]) -> NotebookNode:
    cells = [cell for cell in cells if cell.source]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    notebook = new_notebook(cells=cells, metadata={"kernelspec": KERNEL})
    notebook.metadata["etasbook"] = {"written": _text_digest(notebook)}
    return notebook


def _text_digest(notebook: NotebookNode) -> str:
    """Running a notebook does not change this, even if it leaves an empty cell at the end."""
    return digest([(cell.cell_type, cell.source) for cell in notebook.cells if cell.source])


def _save(notebook: NotebookNode, path: Path, force: bool, result: Export) -> None:
    if path.exists() and not force:
        try:
            old = nbformat.read(path, as_version=4)
            current, written = _text_digest(old), old.metadata["etasbook"]["written"]
        except Exception:  # Whatever cannot be read as ours is somebody's work.
            current, written = "", None
        if current != written:
            result.kept.append(path)
            return
        if current == _text_digest(notebook):
            return
    partial_file = path.with_name(f".{path.name}.partial")
    nbformat.write(notebook, partial_file)
    partial_file.replace(path)
    result.written.append(path)
