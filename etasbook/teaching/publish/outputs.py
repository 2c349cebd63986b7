"""Turn a page's raw outputs into what a reader should see, and collect what it recorded."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from nbformat import NotebookNode
from nbformat.v4 import new_output

from etasbook.teaching.lesson.records import MIME
from etasbook.teaching.publish.book import PACKAGE, figure_of, tags
from etasbook.teaching.publish.execute import CellError, strip_ansi

#: Standard error that tells of the machine and not of the page: progress bars, first-run notes.
_NOISE = re.compile(
    r"^.*(\d+%\|.*\||\d(it/s|s/it)|\?it/s|building the font cache).*$"
    r"|^.*A worker stopped while some jobs.*\n.*$",
    re.MULTILINE,
)
#: `repeat` keeps failed runs as rows of its table, so its note on them is part of the result.
_FAILED_RUNS = re.compile(r"(\d+ of \d+ repetitions failed; .*\s*)+")
_WARNING = re.compile(r"^\S.*?:\d+: (\w*Warning: .*)$", re.MULTILINE)


def records(notebook: NotebookNode) -> tuple[dict[str, str], list[dict[str, str]]]:
    """A page's glued values, and its ledger rows, each with the last figure of its section."""
    values: dict[str, str] = {}
    rows, figure = [], ""
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown" and "\n## " in f"\n{cell.source}":
            figure = ""
        figure = figure_of(cell).get("name", figure)
        for output in cell.get("outputs", []):
            record = output.get("data", {}).get(MIME, {})
            for name, value in record.get("glue", {}).items():
                if values.setdefault(name, value) != value:
                    cause = f"{name!r} is glued twice, as {values[name]} and as {value}"
                    raise CellError(cause, notebook, index)
            if "row" in record:
                rows.append({**record["row"], "figure": figure})
    return values, rows


def clean_outputs(notebook: NotebookNode, cwd: Path) -> None:
    """Drop records, progress bars and this machine's paths. A warning raises `CellError`.

    In a cell tagged ``expect-warning`` the warning's message is kept as ordinary output.
    """
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type != "code":
            continue
        kept: list[NotebookNode] = []
        for output in cell.outputs:
            if MIME in output.get("data", {}):
                continue
            if "formats.style.Styler" in output.get("data", {}).get("text/plain", ""):
                output.data["text/plain"] = _table_text(output.data["text/html"])
            if output.output_type == "error":
                output = new_output("stream", text=f"{output.ename}: {output.evalue}\n")
            elif output.get("name") == "stderr":
                text = _NOISE.sub("", strip_ansi(output.text).replace("\r", "\n")).strip()
                if not text:
                    continue
                message = "\n".join(_WARNING.findall(text)) or text
                if "expect-warning" not in tags(cell) and not _FAILED_RUNS.fullmatch(message):
                    cause = f"wrote to standard error: {message.splitlines()[0]}"
                    raise CellError(cause, notebook, index, text)
                output = new_output("stream", text=message + "\n")
            if kept and output.output_type == kept[-1].output_type == "stream":
                kept[-1].text += output.text
            else:
                kept.append(output)
        cell.outputs = kept
        for output in kept:
            _hide_paths(output, cwd)


def _table_text(html: str) -> str:
    """A styled table as plain text, for the PDF. Its own text is only the object's address."""
    rows = BeautifulSoup(html, "html.parser").find_all("tr")
    cells = [[cell.get_text().strip() for cell in row.find_all(["th", "td"])] for row in rows]
    return "\n".join(" | ".join(filter(None, row)) for row in cells)


def _hide_paths(output: Any, cwd: Path) -> None:
    folders = {
        str(cwd): ".",
        os.environ.get("ETASBOOK_DATA", ""): "$ETASBOOK_DATA",
        str(PACKAGE): "etasbook",
        sys.prefix: ".venv",
        str(Path.home()): "~",
    }
    texts = output.get("data", output)
    for key in [key for key in texts if key.startswith("text")]:
        texts[key] = texts[key].replace("\r\n", "\n")
        for folder, name in folders.items():
            if len(Path(folder).parts) > 1 and Path(folder).is_absolute():
                texts[key] = re.sub(rf"(?<![\w.]){re.escape(folder)}\b", name, texts[key])
