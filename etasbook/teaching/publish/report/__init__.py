"""The audit's report: a parameterized notebook, executed and rendered as one HTML page."""

import html
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
from markdown_it import MarkdownIt
from nbformat import NotebookNode

from etasbook._progress import progress, tick
from etasbook.catalogs.writer import check_destination, replacing
from etasbook.errors import EtasError
from etasbook.teaching.publish.book import Page, tags
from etasbook.teaching.publish.execute import CellError, execute

_HERE = Path(__file__).parent
_MARK = "etasbook_report"  # in a notebook's metadata: it is ours, and may be replaced
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_files(path: str | os.PathLike[str]) -> tuple[Path, Path]:
    """The page and the notebook beside it, if both may be written."""
    page = check_destination(path)
    if page.suffix.lower() not in (".html", ".htm"):
        raise EtasError(f"{path}: a report's name must end in .html")
    notebook = check_destination(page.with_suffix(".ipynb"))
    if notebook.exists() and f'"{_MARK}"'.encode() not in notebook.read_bytes():
        raise EtasError(f"{notebook} is not an earlier report's notebook; choose another name")
    return page, notebook


@progress("writing the report")
def write_report(path: str | os.PathLike[str], parameters: Mapping[str, Any]) -> tuple[Path, Path]:
    """Run the report's notebook and write both files. Earlier ones survive any failure."""
    page, beside = report_files(path)
    notebook = Page("report", (_HERE / "notebook.md").read_text("utf-8")).notebook
    with tempfile.TemporaryDirectory(prefix="etasbook-") as folder:
        try:
            notebook = execute(notebook, parameters, cwd=Path(folder), progress=lambda *_: tick())
        except CellError as error:
            raise EtasError(
                f"the report failed: {str(error).removeprefix('EtasError: ')}"
            ) from None
    notebook.metadata[_MARK] = True
    with replacing(page) as page_draft:
        page_draft.write_text(render(notebook), "utf-8", errors="replace")
        with replacing(beside) as draft:
            draft.write_text(nbformat.writes(notebook), "utf-8", errors="replace")
    return page, beside


def render(notebook: NotebookNode) -> str:
    """The prose, tables and figures, as a page that runs no script and requests nothing."""
    markdown, parts = MarkdownIt(), []
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "notebook-only" not in tags(cell):
            parts.append(markdown.render(cell.source))
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "image/png" in data:
                caption = html.escape(cell.metadata["caption"])
                source = f"data:image/png;base64,{data['image/png'].strip()}"
                image = f'<img alt="{caption}" src="{source}">'
                parts.append(f"<figure>{image}<figcaption>{caption}</figcaption></figure>")
            elif "text/html" in data:
                parts.append(f'<div class="output">{data["text/html"]}</div>')
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<title>ETAS audit</title><link rel="icon" href="data:,">',
            f"<style>{(_HERE / 'style.css').read_text('utf-8')}</style></head><body><main>",
            *parts,
            "</main></body></html>\n",
        ]
    )
