"""A folder of notebooks: what its files are called, and writing them without harm to any edits."""

import re
from collections.abc import Mapping
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from etasbook.catalogs.writer import replacing
from etasbook.teaching.publish.book import digest


def text_digest(notebook: NotebookNode) -> str:
    """Running a notebook does not change this, even if it leaves an empty cell at the end."""
    return digest([(cell.cell_type, cell.source) for cell in notebook.cells if cell.source])


def _as_written(path: Path) -> str | None:
    """The notebook's digest, unless somebody has edited it since we wrote it."""
    try:
        old = nbformat.read(path, as_version=4)
        written: str = old.metadata["etasbook"]["written"]
    except Exception:  # Whatever cannot be read as ours is somebody's work.
        return None
    return written if written == text_digest(old) else None


class Folder:
    """Notebooks that an earlier edition named otherwise take today's names, all or none.

    They keep their names if any has been edited, or if only some are rewritten, since the others
    link to them.

    Attributes
    ----------
    files
        The name of each page's notebook.
    written, kept
        The files written so far, and those left as their owner has them.
    """

    def __init__(self, path: Path, files: Mapping[str, str], *, whole: bool, force: bool) -> None:
        path.mkdir(parents=True, exist_ok=True)
        self.path, self._force = path, force
        self.written: list[Path] = []
        self.kept: list[Path] = []
        notebooks = sorted(path.glob("*.ipynb"))
        found = {re.sub(r"^\d+[a-z]?-", "", file.stem): file for file in notebooks}
        earlier = {
            page: file
            for page, file in found.items()
            if page in files and not (path / files[page]).exists()
        }
        if whole and (force or all(map(_as_written, earlier.values()))):
            for page, file in earlier.items():
                file.rename(path / files[page])
            earlier = {}
        self.files = {**files, **{page: file.name for page, file in earlier.items()}}

    def save(self, notebook: NotebookNode, name: str) -> None:
        """Write the notebook, unless the file has been edited or already holds it."""
        path = self.path / name
        if path.exists() and not self._force:
            current = _as_written(path)
            if current is None:
                self.kept.append(path)
            if current in (None, text_digest(notebook)):
                return
        with replacing(path) as draft:
            nbformat.write(notebook, draft)
        self.written.append(path)
