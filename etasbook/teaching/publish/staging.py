"""The folder that Sphinx reads: executed pages, notices in place of the others, and settings."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode

from etasbook.teaching.publish import myst, prose
from etasbook.teaching.publish.book import Book, Page, hidden
from etasbook.teaching.publish.runs import Run

_NOTICE = "<!-- etasbook notice -->\n"
#: An exercise's title is shown in parentheses, so its grade needs none of its own.
_GRADE = re.compile(r"(\{exercise\}.*)\((★+)\)$", re.MULTILINE)


def notice_text(page: Page, run: Run | None) -> str:
    """Why the page is not here, and how to get it."""
    if run and run.missing:
        names = " ".join(run.missing)
        return (
            f"This page needs real data that could not be had here ({', '.join(run.missing)}). "
            f"With a network, run `etasbook data {names}`. Without one, set `ETASBOOK_DATA` to a "
            f"folder made elsewhere by `etasbook data {names} --to FOLDER`. Then build again."
        )
    if run:
        return f"This page failed. Run `etasbook build {page.name}` to see where."
    return "This page has not been built. Run `etasbook build` for the whole book."


class Stage:
    """Pages are written one by one; a file that would not change keeps its date."""

    def __init__(self, book: Book, folder: Path) -> None:
        self.book, self.folder = book, folder
        folder.mkdir(parents=True, exist_ok=True)

    def holds(self, name: str) -> bool:
        """Whether an earlier build left the page itself here, and not a notice."""
        text = self.folder / f"{name}.md"
        return (self.folder / f"{name}.ipynb").exists() or (
            text.exists() and not text.read_text("utf-8").startswith(_NOTICE)
        )

    def write_notice(self, page: Page, run: Run | None) -> None:
        """Stand in for a page that is not shown."""
        title = "Data needed" if run and run.missing else "Not built"
        body = f"```{{admonition}} {title}\n:class: warning\n{notice_text(page, run)}\n```\n"
        (self.folder / f"{page.name}.ipynb").unlink(missing_ok=True)
        self._write(f"{page.name}.md", f"{_NOTICE}\n# {page.title}\n\n{body}")

    def write_page(self, name: str, notebook: NotebookNode) -> None:
        """Write a finished page, so that Sphinx's messages give the lines of its source."""
        for suffix in (".md", ".ipynb"):
            (self.folder / f"{name}{suffix}").unlink(missing_ok=True)
        prose.rewrite(notebook, lambda text: _GRADE.sub(r"\1\2", text))
        if all(cell.cell_type == "markdown" for cell in notebook.cells):
            self._write(f"{name}.md", "\n\n".join(cell.source for cell in notebook.cells) + "\n")
            return
        notebook.cells = [cell for cell in notebook.cells if not hidden(cell)]
        # MyST-NB reports the first line of a cell as two past its entry here.
        notebook.metadata["source_map"] = [cell.metadata.line - 2 for cell in notebook.cells]
        notebook.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
        self._write(f"{name}.ipynb", nbformat.writes(notebook))

    def write_settings(self, names: list[str]) -> None:
        """Copy what is not a page, and write the configuration and contents for these pages."""
        for path in self.book.folder.iterdir():
            if path.is_dir():
                ignore = shutil.ignore_patterns("__pycache__", "*.md", "*.ipynb", "*.rst")
                shutil.copytree(path, self.folder / path.name, ignore=ignore, dirs_exist_ok=True)
            elif path.suffix not in (".md", ".ipynb", ".rst"):
                shutil.copy2(path, self.folder)
        for path in [*self.folder.glob("*.md"), *self.folder.glob("*.ipynb")]:
            if path.stem not in names:
                path.unlink()
        self._write("_config.yml", yaml.safe_dump(self._configuration()))
        self._write("_toc.yml", yaml.safe_dump(self._contents(names)))

    def _configuration(self) -> dict[str, Any]:
        config = self.book.read_yaml("_config.yml")
        config["execute"] = {"execute_notebooks": "off"}
        files = sorted(self.book.folder.glob("bib/*.bib"))
        if files:
            config["bibtex_bibfiles"] = [f"bib/{path.name}" for path in files]
        repository = config.setdefault("repository", {})
        repository["url"] = os.environ.get("ETASBOOK_REPOSITORY") or repository.get("url", "")
        if repository["url"]:
            config.setdefault("html", {})["use_repository_button"] = True
        else:
            config.pop("launch_buttons", None)
        if not repository["url"].startswith("https://github.com/"):  # all that Colab opens
            config.get("launch_buttons", {}).pop("colab_url", None)
        return config

    def _contents(self, names: list[str]) -> dict[str, Any]:
        contents = _flatten(self.book.read_yaml("_toc.yml"))
        if extra := [{"file": name} for name in names if name not in self.book.contents]:
            if not contents:
                contents = {"format": "jb-book", "root": extra.pop(0)["file"]}
            if "parts" in contents:
                contents["parts"].append({"caption": "Drafts", "chapters": extra})
            elif extra:
                contents.setdefault("chapters", []).extend(extra)
        return contents

    def _write(self, name: str, text: str) -> None:
        path = self.folder / name
        if not path.exists() or path.read_text("utf-8") != text:
            path.write_text(text, "utf-8")


def redirect(text: str, labels: Mapping[str, Page]) -> str:
    """Point references to `labels`, whose pages are only notices, at those pages."""

    def link(role: str, content: str) -> str | None:
        words, target = myst.split_target(content)
        if role not in ("ref", "eq", "numref") or target not in labels:
            return None
        page = labels[target]
        return f"{{doc}}`{words if words and role == 'ref' else page.title} <{page.name}>`"

    return myst.replace_roles(text, link)


def _flatten(entry: Any) -> Any:
    """The table of contents with ``book/laws`` as ``laws``."""
    if isinstance(entry, list):
        return [_flatten(each) for each in entry]
    if not isinstance(entry, dict):
        return entry
    return {
        key: Path(value).name.removesuffix(".md") if key in ("root", "file") else _flatten(value)
        for key, value in entry.items()
    }
