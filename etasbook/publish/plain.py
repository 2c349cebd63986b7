"""Rewrite MyST as the Markdown that JupyterLab shows without any extension."""

import codecs
import re
import textwrap
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from etasbook.publish import prose
from etasbook.publish.book import Page

_OPENING = re.compile(r"^( *)(`{3,}|~{3,}|:{3,}) *(?:\{([\w:-]+)\})? *([^\n]*)$")
_EQUATION = re.compile(r"\$\$((?:(?!\$\$).)+)\$\$(?: *\(([\w:.-]+)\))?", re.DOTALL)
_NUMBERED = re.compile(
    r"\$\$ *\((?P<dollars>[\w:.-]+)\)"
    r"|^ *[`:]{3,} *\{(?P<kind>[\w-]+)\}.*\n(?: *:\w.*\n)*? *:(?:label|name): *(?P<label>\S+)"
    r"|^\((?P<target>[\w:.-]+)\)=\s+#+ (?P<heading>.+)",
    re.MULTILINE,
)
_KINDS = {"math": "Equation", "figure": "Figure", "table": "Table", "list-table": "Table"}
_KINDS |= {"exercise": "Exercise", "exercise-start": "Exercise"}
_SITE_ONLY = ("eval-rst", "toctree", "tableofcontents", "bibliography", "raw", "contents", "only")


class Converter:
    """Knows the book's pages, labels and references. `linked` pages become sibling notebooks."""

    def __init__(self, pages: Mapping[str, Page], linked: Collection[str], bib: Path) -> None:
        from pybtex.database import parse_file

        self._pages, self._linked = pages, linked
        self._works = {
            key: entry
            for path in sorted(bib.glob("*.bib"))
            for key, entry in parse_file(str(path)).entries.items()
        }
        #: For each label: its page, its kind, and its number on that page or its heading.
        self._labels: dict[str, tuple[str, str, str]] = {}
        for page in pages.values():
            self._number(page)

    def _number(self, page: Page) -> None:
        counts: Counter[str] = Counter()
        for cell in page.notebook.cells:
            found = []
            if name := cell.metadata.get("mystnb", {}).get("figure", {}).get("name"):
                found.append((name, "Figure"))
            for match in _NUMBERED.finditer(cell.source if cell.cell_type == "markdown" else ""):
                if match["target"]:
                    self._labels[match["target"]] = (page.name, "", match["heading"])
                elif kind := "Equation" if match["dollars"] else _KINDS.get(match["kind"]):
                    found.append((match["dollars"] or match["label"], kind))
            for label, kind in found:
                counts[kind] += 1
                self._labels[label] = (page.name, kind, str(counts[kind]))

    def name(self, label: str, default: str = "") -> str:
        """What a label is called, such as ``Figure 2``."""
        return " ".join(self._labels.get(label, ("", default, ""))[1:]).strip()

    def markdown(self, text: str, page: str, *, solutions: bool = True) -> str:
        """The text without directives, roles, labels or comments."""

        def tag(match: re.Match[str]) -> str:
            if not match[2]:
                return match[0]
            return self._equation(match[1], match[2])

        def tidy(chunk: str) -> str:
            chunk = re.sub(r"^(\([\w:.-]+\)=|%.*|\+\+\+.*) *\n?", "", chunk, flags=re.M)
            chunk = re.sub(r"^(\S.*)\n\n?: +", r"**\1**: ", chunk, flags=re.M)
            chunk = re.sub(r"\]\(([\w-]+)\.md(#[\w-]+)?\)", r"](\1.ipynb)", chunk)
            chunk = re.sub(r"\[([^\[\]`]+)\]\(#([\w-]+)\)", r"{ref}`\1 <\2>`", chunk)
            return _EQUATION.sub(tag, chunk)

        text = prose.outside_code(self._blocks(text, solutions), tidy)
        text = prose.replace_roles(text, lambda role, content: self._role(role, content, page))
        return re.sub(r"\n{3,}", "\n\n", text).strip()

    def references(self, page: Page) -> str:
        """A list of the works that the page cites."""
        cited = re.findall(r"\{cite[:\w]*\}`([^`]+)`", page.text)
        keys = {key for content in cited for key in _keys(content)} & self._works.keys()
        lines = []
        for work in (self._works[key] for key in keys):
            fields = {name.lower(): _unicode(value) for name, value in work.fields.items()}
            venue = fields.get("journal") or fields.get("booktitle") or fields.get("publisher")
            parts = [f"{', '.join(_surnames(work))} ({fields.get('year', 'no date')})"]
            parts += [fields.get("title", ""), f"*{venue}*" if venue else ""]
            lines.append(f"- {'. '.join(filter(None, parts))}.")
        return "\n".join(["## References", "", *sorted(lines)]) if lines else ""

    def _blocks(self, text: str, solutions: bool) -> str:
        done, lines = [], iter(text.split("\n"))
        for line in lines:
            if not (opening := _OPENING.match(line)) or (not opening[3] and "`" in opening[4]):
                done.append(line)
                continue
            indent, fence, directive, argument = opening.groups()
            body = []
            for inner in lines:
                if re.fullmatch(rf" {{0,{len(indent) + 3}}}{fence}{fence[0]}* *", inner):
                    break
                body.append(inner)
            if directive:
                inside = textwrap.dedent("\n".join(body))
                new = self._directive(directive, argument.strip(), inside, solutions)
                done += ["", textwrap.indent(new, indent), ""]
            else:
                done += [line, *body, indent + fence]
        return "\n".join(done)

    def _directive(self, name: str, argument: str, body: str, solutions: bool) -> str:
        header = re.match(r"---\n.*?\n---\n?|(?::[\w-]+:.*?(?:\n|$))*", body, re.DOTALL)
        assert header
        options = dict(re.findall(r"^:?([\w-]+): *(.*)", header[0], re.MULTILINE))
        label, body = options.get("label") or options.get("name", ""), body[header.end() :]
        if name in _SITE_ONLY or name.endswith("-end") or (name == "solution" and not solutions):
            return ""
        if name == "math":
            return self._equation(f"{argument}\n{body}", label)
        if name.startswith("code"):
            return f"````{argument}\n{body.strip()}\n````"
        body = self._blocks(body, solutions).strip("\n")
        if name.startswith("exercise"):
            title = ": ".join(filter(None, [self.name(label, "Exercise"), argument]))
            return f"### {title}\n\n{body}"
        if name.startswith("solution"):
            return f"**Solution**\n\n{body}"
        if name in ("table", "list-table"):
            caption = f"**{self.name(label, 'Table')}.** {argument}\n\n" if argument else ""
            return caption + (_pipe_table(body) if name == "list-table" else body)
        if name in ("figure", "image"):
            return f"*{options.get('alt', 'A figure')} (shown on the site).* {body}"
        if name == "glossary":
            return re.sub(r"^(\S.*)\n +:? *", r"**\1**: ", body, flags=re.MULTILINE)
        if name not in ("admonition", "dropdown", "topic", "card", "margin", "sidebar"):
            argument, body = name.replace("seealso", "see also").capitalize(), f"{argument}\n{body}"
        # A quotation would put its marks inside displayed equations and code.
        text = f"**{argument}**\n\n{body.strip()}" if argument else body
        return (
            text if "$$" in text or "```" in text else textwrap.indent(text, "> ", lambda _: True)
        )

    def _equation(self, latex: str, label: str) -> str:
        tag = f" \\tag{{{self._labels[label][2]}}}" if label in self._labels else ""
        return f"$$\n{latex.strip()}{tag}\n$$"

    def _role(self, role: str, content: str, page: str) -> str:
        words, target = prose.split_target(content)
        if role.startswith("cite"):
            return self._citation(role, _keys(content))
        if role == "doc":
            return self._link(target.removeprefix("/"), words)
        if role in ("eq", "ref", "numref") and target in self._labels:
            home, kind, number = self._labels[target]
            if words:
                words = re.sub(r"%s|\{number\}", number, words)
            else:
                words = f"({number})" if kind == "Equation" else self.name(target)
            if home == page:
                return words
            return f"{words} of {self._link(home)}" if kind else self._link(home, words)
        if role == "math":
            return f"${content}$"
        if role in ("sub", "sup", "kbd"):
            return f"<{role}>{content}</{role}>"
        if role in ("term", "abbr", "eq", "ref", "numref", "download"):
            return words or target
        return f"`{words or (target.rpartition('.')[2] if target.startswith('~') else target)}`"

    def _link(self, name: str, words: str = "") -> str:
        words = words or (self._pages[name].title if name in self._pages else name)
        return f"[{words}]({name}.ipynb)" if name in self._linked else f"*{words}*"

    def _citation(self, role: str, keys: list[str]) -> str:
        cited = []
        for key in keys:
            work = self._works.get(key)
            names = _surnames(work) if work else [key]
            authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
            cited.append((authors, work.fields.get("year", "no date") if work else "no date"))
        if role.startswith("cite:t"):
            return ", ".join(f"{authors} ({year})" for authors, year in cited)
        return f"({'; '.join(f'{authors}, {year}' for authors, year in cited)})"


def _keys(content: str) -> list[str]:
    return [key.strip() for key in re.sub(r"\{.*?\}", "", content).split(",")]


def _unicode(latex: str) -> str:
    import latexcodec  # noqa: F401  (registers the codec)

    return re.sub(r"[{}]", "", codecs.decode(latex, "ulatex"))  # type: ignore[call-overload]


def _surnames(work: Any) -> list[str]:
    people = work.persons.get("author") or work.persons.get("editor") or []
    names = [_unicode(" ".join([*each.prelast_names, *each.last_names])) for each in people]
    return ["et al." if name == "others" else name for name in names] or ["Anonymous"]


def _pipe_table(body: str) -> str:
    rows = [
        [
            " ".join(cell.split()).replace("|", r"\|")
            for cell in re.split(r"^ {0,2}-(?: |$)", row, flags=re.MULTILINE)[1:]
        ]
        for row in re.split(r"^\* ", body, flags=re.MULTILINE)[1:]
    ]
    rows.insert(1, ["---"] * len(rows[0]) if rows else [])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
