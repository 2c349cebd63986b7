"""``book/numbers.json``: what the last recorded build computed for each page's prose.

It lets ``etasbook notebooks`` fill in the text at once, and tells the build which pages are
slow. An entry's numbers count only while the page's code is the code that made them.
"""

import json
from collections.abc import Mapping
from typing import Any

from etasbook.errors import EtasError
from etasbook.teaching.publish.book import Book, Page
from etasbook.teaching.publish.runs import Run


class Recorded:
    """The contents of the file."""

    def __init__(self, book: Book) -> None:
        self.book, self.path = book, book.folder / "numbers.json"
        self._pages: dict[str, Any] = {}
        if self.path.exists():
            try:
                self._pages = json.loads(self.path.read_text("utf-8"))
            except ValueError as error:
                raise EtasError(f"book/numbers.json is damaged; delete it: {error}") from None

    @property
    def seconds(self) -> dict[str, float]:
        """How long each page took."""
        return {name: entry["seconds"] for name, entry in self._pages.items()}

    def values(self, page: Page) -> dict[str, str] | None:
        """The page's glued values, unless its code has changed since."""
        entry = self._pages.get(page.name, {})
        return entry["values"] if entry.get("code") == page.fingerprint else None

    def items(self, page: Page) -> list[list[str]]:
        """The paper and item of each ledger row that the page entered."""
        return self._pages.get(page.name, {}).get("items", [])

    def update(self, pages: Mapping[str, Page], runs: Mapping[str, Run]) -> None:
        """Write the runs that succeeded, keeping the entries of the book's other pages."""
        for name, run in runs.items():
            if run.succeeded:
                self._pages[name] = {
                    "code": pages[name].fingerprint,
                    "seconds": round(run.seconds),
                    "values": run.values,
                    "items": sorted({(row["paper"], row["item"]) for row in run.rows}),
                }
        kept = {name: entry for name, entry in self._pages.items() if self.book.has(name)}
        text = json.dumps(kept, indent=1, sort_keys=True, ensure_ascii=False)
        self.path.write_text(text + "\n", "utf-8")
