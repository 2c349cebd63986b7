"""Citations and lists of references in plain text, from the book's BibTeX files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pybtex.database import parse_file
from pybtex.richtext import Text


class Bibliography:
    """The works of the ``.bib`` files in a folder."""

    def __init__(self, folder: Path) -> None:
        files = [parse_file(str(path)) for path in sorted(folder.glob("*.bib"))]
        self._works = {key: work for file in files for key, work in file.entries.items()}

    def cite(self, role: str, content: str) -> str:
        """What a ``cite:t`` or ``cite:p`` role reads as."""
        cited = []
        for work in self._find([content]):
            names = _surnames(work)
            authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
            cited.append((authors, work.fields.get("year", "no date")))
        if role.startswith("cite:t"):
            return ", ".join(f"{authors} ({year})" for authors, year in cited)
        return f"({'; '.join(f'{authors}, {year}' for authors, year in cited)})"

    def references(self, contents: Iterable[str]) -> str:
        """A list of the works that roles with these contents cite."""
        lines = set()
        for work in self._find(contents):
            fields = {name.lower(): _unicode(value) for name, value in work.fields.items()}
            venue = fields.get("journal") or fields.get("booktitle") or fields.get("publisher")
            parts = [f"{', '.join(_surnames(work))} ({fields.get('year', 'no date')})"]
            parts += [fields.get("title", ""), f"*{venue}*" if venue else ""]
            lines.add(f"- {'. '.join(filter(None, parts))}.")
        return "\n".join(["## References", "", *sorted(lines)]) if lines else ""

    def _find(self, contents: Iterable[str]) -> list[Any]:
        from sphinxcontrib.bibtex.citation_target import parse_citation_targets

        keys = [target.key for content in contents for target in parse_citation_targets(content)]
        return [self._works[key] for key in keys if key in self._works]


def _unicode(latex: str) -> str:
    return str(Text.from_latex(latex))


def _surnames(work: Any) -> list[str]:
    people = work.persons.get("author") or work.persons.get("editor") or []
    names = [_unicode(" ".join([*each.prelast_names, *each.last_names])) for each in people]
    return ["et al." if name == "others" else name for name in names] or ["Anonymous"]
