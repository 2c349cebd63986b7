"""The book's sources: where they are, and its pages as notebooks."""

import hashlib
import json
import re
import shutil
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import yaml
from nbformat import NotebookNode

from etasbook.errors import EtasError
from etasbook.teaching.publish import myst

PACKAGE = Path(__file__).resolve().parents[2]
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


def digest(value: Any) -> str:
    """A short fingerprint of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]


def tags(cell: NotebookNode) -> list[str]:
    """The cell's tags."""
    return cell.metadata.get("tags", [])


def figure_of(cell: NotebookNode) -> dict[str, str]:
    """The ``name`` and ``caption`` of the cell's figure; empty if it has none."""
    return cell.metadata.get("mystnb", {}).get("figure", {})


def hidden(cell: NotebookNode) -> bool:
    """Whether the cell is the build's bookkeeping, which no reader gets."""
    return bool({"remove-cell", "self-check"} & set(tags(cell)))


@dataclass(frozen=True)
class Page:
    """One MyST file. Its front matter may set ``datasets``, ``alone`` and ``variations``."""

    name: str
    text: str

    @cached_property
    def notebook(self) -> NotebookNode:
        """The page's cells, not executed; each knows its line in the file."""
        from jupytext.myst import MystMetadataParsingError, myst_to_notebook

        try:
            notebook = myst_to_notebook(self.text, add_source_map=True)
        except MystMetadataParsingError as error:
            raise EtasError(f"book/{self.name}.md: {' '.join(str(error).split())}") from None
        lines, text = notebook.metadata.pop("source_map"), self.text.splitlines()
        for number, (cell, line) in enumerate(zip(notebook.cells, lines, strict=True)):
            if cell.cell_type == "markdown":  # Its count is from 0, and includes blank lines.
                line += next((n for n, each in enumerate(text[line:], 1) if each.strip()), 1)
            cell.id, cell.metadata["line"] = f"cell-{number}", line
        notebook.metadata["kernelspec"] = KERNEL
        return notebook

    @property
    def code(self) -> list[NotebookNode]:
        """The code cells."""
        return [cell for cell in self.notebook.cells if cell.cell_type == "code"]

    @property
    def fingerprint(self) -> str:
        """Changes when the code does, and not when the prose does."""
        running = {"parameters", "raises-exception", "skip-execution", "expect-warning"}
        return digest([(cell.source, sorted(running & set(tags(cell)))) for cell in self.code])

    @property
    def prose(self) -> str:
        """The text between the code cells, and the figures' captions."""
        return "\n\n".join(
            cell.source if cell.cell_type == "markdown" else figure_of(cell).get("caption", "")
            for cell in self.notebook.cells
        )

    @cached_property
    def title(self) -> str:
        """The first heading."""
        tokens = myst.parse(self.prose)
        return next((text.content for tag, text in pairwise(tokens) if tag.tag == "h1"), self.name)

    @cached_property
    def labels(self) -> dict[str, tuple[str, str]]:
        """What other pages can refer to, in order: what each label labels, and any title."""
        found: dict[str, tuple[str, str]] = {}
        for cell in self.notebook.cells:
            if cell.cell_type == "markdown":
                found |= {label: (kind, title) for label, kind, title in myst.labels(cell.source)}
            elif label := figure_of(cell).get("name"):
                found[label] = ("figure", "")
        return found

    @property
    def datasets(self) -> list[str]:
        """The datasets that the page needs and the package does not carry."""
        names = self._options.get("datasets", [])
        return [names] if isinstance(names, str) else list(names)

    @property
    def alone(self) -> bool:
        """Whether the page times things, and so needs the machine to itself."""
        return bool(self._options.get("alone"))

    @property
    def variations(self) -> list[dict[str, Any]]:
        """Other values of its parameters, under which a student's copy must run to its end."""
        return list(self._options.get("variations", []))

    @property
    def _options(self) -> dict[str, Any]:
        options = self.notebook.metadata.get("etasbook") or {}
        if unknown := set(options) - {"datasets", "alone", "variations"}:
            raise EtasError(f"book/{self.name}.md: unknown option etasbook.{min(unknown)}")
        return options


@dataclass(frozen=True)
class Book:
    """A folder with ``_config.yml``, ``_toc.yml`` and ``book/``."""

    root: Path

    @classmethod
    def find(cls) -> "Book":
        """The book in the current folder, or else the one that came with the package."""
        for root in (Path.cwd(), PACKAGE / "_book", PACKAGE.parent):
            if (root / "_config.yml").is_file() and (root / "book").is_dir():
                return cls(root)
        raise EtasError("found no book: no _config.yml and book/ here or in the package")

    @property
    def folder(self) -> Path:
        """Where the pages are."""
        return self.root / "book"

    def read_yaml(self, name: str) -> dict[str, Any]:
        """A YAML file, named from the root; empty if there is none."""
        path = self.root / name
        try:
            return (yaml.safe_load(path.read_text("utf-8")) if path.exists() else None) or {}
        except yaml.YAMLError as error:
            raise EtasError(f"{name}: {' '.join(str(error).split())}") from None

    @property
    def contents(self) -> list[str]:
        """The names of the pages in ``_toc.yml``, in reading order."""
        return _files(self.read_yaml("_toc.yml"))

    @property
    def files(self) -> dict[str, str]:
        """A name for each page's notebook, by which they sort: ``03-name``, ``03a-section``."""
        toc = self.read_yaml("_toc.yml")
        chapters = [each for part in toc.get("parts", [toc]) for each in part.get("chapters", [])]
        return {
            name: f"{number:02}{letter}-{name}.ipynb"
            for number, chapter in enumerate([{"root": toc.get("root", "")}, *chapters])
            for letter, name in zip(["", *ascii_lowercase], _files(chapter), strict=False)
        }

    def has(self, name: str) -> bool:
        """Whether there is such a page."""
        return (self.folder / f"{name}.md").is_file()

    def page(self, name: str) -> Page:
        """The page called ``laws``, ``laws.md`` or ``book/laws.md``."""
        name = Path(name).name.removesuffix(".md")
        if not self.has(name):
            names = ", ".join(sorted(path.stem for path in self.folder.glob("*.md")))
            raise EtasError(f"no page {name!r}; the pages are {names}")
        return Page(name, (self.folder / f"{name}.md").read_text("utf-8"))

    def support_files(self, page: Page) -> list[Path]:
        """Files of the folders in book/, such as benchmarks/, that the page's code names."""
        code = "\n".join(cell.source for cell in page.code)
        return [
            path
            for folder in sorted(self.folder.iterdir())
            if folder.is_dir() and re.search(rf"\b{re.escape(folder.name)}\b", code)
            for path in sorted(folder.rglob("*"))
            if path.is_file() and "__pycache__" not in path.parts
        ]

    def copy_support_files(self, page: Page, folder: Path, *, overwrite: bool = False) -> None:
        """Put them where the page's code finds them when it runs in `folder`."""
        for path in self.support_files(page):
            target = folder / path.relative_to(self.folder)
            if overwrite or not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, target)


def _files(entry: Any) -> list[str]:
    if isinstance(entry, list):
        return [name for each in entry for name in _files(each)]
    if not isinstance(entry, dict):
        return []
    own = [Path(entry[key]).name.removesuffix(".md") for key in ("root", "file") if key in entry]
    return own + _files(list(entry.values()))
