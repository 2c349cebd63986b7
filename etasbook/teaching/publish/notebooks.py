"""The pages as notebooks for plain JupyterLab, written without harm to anyone's edits."""

import copy
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from etasbook.catalogs.writer import replacing
from etasbook.errors import EtasError
from etasbook.teaching.publish import prose
from etasbook.teaching.publish.book import KERNEL, Book, Page, digest, figure_of, tags
from etasbook.teaching.publish.exercises import for_readers
from etasbook.teaching.publish.plain_markdown import Converter
from etasbook.teaching.publish.recorded import Recorded
from etasbook.teaching.publish.runs import Cache, Run, missing_datasets, run_pages

_FOLDED = {"hide-input", "hide-cell", "remove-input"}
_KEPT_TAGS = {"parameters", "raises-exception", "skip-execution"}
_ON_THE_SITE = "*This table is on the book's site.*"


def notebook_files(book: Book, pages: Mapping[str, Page]) -> dict[str, str]:
    """The pages that make notebooks, the glossary and those with code, and their files' names."""
    numbered = book.files
    return {
        name: numbered.get(name, f"{name}.ipynb")
        for name, page in pages.items()
        if page.code or name == "glossary"
    }


class Exporter:
    """Makes a page's notebook, given each page's glued `values`, and the `files` to link to."""

    def __init__(
        self, book: Book, pages: Mapping[str, Page], values: prose.Values, files: Mapping[str, str]
    ) -> None:
        self._converter, self._values = Converter(pages, files, book.folder / "bib"), values

    def notebook(
        self, page: Page, run: Run | None = None, *, student: bool = False
    ) -> NotebookNode:
        """The page in plain Markdown with the numbers filled in, and the outputs of any `run`."""
        source = run.fill(page) if run else copy.deepcopy(page.notebook)
        tables = dict.fromkeys(("ledger", "run-times"), _ON_THE_SITE)
        prose.fill(source, page.name, self._values, tables)
        plain = partial(self._converter.markdown, page=page.name)
        cells: list[NotebookNode] = []
        for cell in for_readers(source.cells, student=student):
            if cell.cell_type == "markdown":
                cells.append(new_markdown_cell(plain(cell.source)))
            elif cell.cell_type == "code":
                cells.append(_code(cell))
                if figure := figure_of(cell):
                    name = self._converter.name(figure.get("name", ""), "Figure")
                    caption = plain(figure.get("caption", ""))
                    cells.append(new_markdown_cell(f"**{name}.** {caption}"))
        title, _, rest = cells[0].source.partition("\n")
        if cells[0].cell_type == "markdown" and page.code:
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
    book: Book, path: Path, names: Sequence[str] = (), *, student: bool, force: bool
) -> Export:
    """Write the named pages, or all that hold code, and a table of contents.

    Numbers come from ``book/numbers.json``. A page whose code has changed since is executed.
    """
    named = {page.name: page for page in map(book.page, names)}
    pages = {name: book.page(name) for name in book.contents if book.has(name)} | named
    files = notebook_files(book, pages)
    if prosaic := [name for name in named if name not in files]:
        raise EtasError(f"{prosaic[0]} has no code, so it makes no notebook")
    path.mkdir(parents=True, exist_ok=True)
    files = _adopt_names(path, files, whole=not named, force=force)
    chosen, result = [pages[name] for name in named or files], Export()
    needs = {page.name: prose.glue_sources(page.prose, page.name) for page in chosen}
    values = _numbers(book, pages, set().union(*needs.values()), result)
    exporter = Exporter(book, pages, values, files)
    for page in chosen:
        if page.name in needs[page.name] and values[page.name] is None:
            continue
        _save(exporter.notebook(page, student=student), path / files[page.name], force, result)
        book.copy_support_files(page, path, overwrite=force)
    present = {name: file for name, file in files.items() if (path / file).exists()}
    links = [f"- [{pages[name].title}]({file})" for name, file in present.items()]
    contents = new_markdown_cell("\n".join(["# Contents", "", "In reading order:", "", *links]))
    _save(_assemble([contents]), path / "00-contents.ipynb", force, result)
    return result


def _adopt_names(
    folder: Path, files: dict[str, str], *, whole: bool, force: bool
) -> dict[str, str]:
    """Each page's file. Those that an earlier edition named otherwise are renamed, all or none.

    They keep their names if any has been edited, or if only some are rewritten, since the others
    link to them.
    """
    notebooks = sorted(folder.glob("*.ipynb"))
    found = {re.sub(r"^\d+[a-z]?-", "", file.stem): file for file in notebooks}
    earlier = {
        page: file
        for page, file in found.items()
        if page in files and not (folder / files[page]).exists()
    }
    if whole and (force or all(map(_as_written, earlier.values()))):
        for page, file in earlier.items():
            file.rename(folder / files[page])
        return files
    return files | {page: file.name for page, file in earlier.items()}


def _save(notebook: NotebookNode, path: Path, force: bool, result: Export) -> None:
    """Write the notebook, unless the file has been edited or already holds it."""
    if path.exists() and not force:
        current = _as_written(path)
        if current is None:
            result.kept.append(path)
        if current in (None, _text_digest(notebook)):
            return
    with replacing(path) as draft:
        nbformat.write(notebook, draft)
    result.written.append(path)


def _text_digest(notebook: NotebookNode) -> str:
    """Running a notebook does not change this, even if it leaves an empty cell at the end."""
    return digest([(cell.cell_type, cell.source) for cell in notebook.cells if cell.source])


def _as_written(path: Path) -> str | None:
    """The notebook's digest, unless somebody has edited it since we wrote it."""
    try:
        old = nbformat.read(path, as_version=4)
        written: str = old.metadata["etasbook"]["written"]
    except Exception:  # Whatever cannot be read as ours is somebody's work.
        return None
    return written if written == _text_digest(old) else None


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
    text = "*Choose Run ▸ Run All Cells to run this page."
    if prose.glue_sources(page.prose, page.name):
        text += " Numbers in the text come from the book's own run; the cells print yours."
    if page.datasets:
        text += f" To fetch the data beforehand: `etasbook data {' '.join(page.datasets)}`."
    return text + "*"


def _code(cell: NotebookNode) -> NotebookNode:
    new = new_code_cell(cell.source, outputs=cell.outputs)
    for data in (output.get("data", {}) for output in new.outputs):
        if "data-explorable" in data.get("text/html", ""):  # It needs the site's scripts.
            del data["text/html"]
    if kept := sorted(_KEPT_TAGS & set(tags(cell))):
        new.metadata["tags"] = kept
    if _FOLDED & set(tags(cell)):
        new.metadata["jupyter"] = {"source_hidden": True}
    return new


def _assemble(cells: list[NotebookNode]) -> NotebookNode:
    """A notebook of the cells that are not empty, marked so that later edits can be told."""
    cells = [cell for cell in cells if cell.source]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    notebook = new_notebook(cells=cells, metadata={"kernelspec": KERNEL})
    notebook.metadata["etasbook"] = {"written": _text_digest(notebook)}
    return notebook
