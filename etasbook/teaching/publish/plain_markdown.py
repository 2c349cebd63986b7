"""Rewrite MyST as the Markdown that JupyterLab shows without any extension."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path

from markdown_it.tree import SyntaxTreeNode

from etasbook.teaching.publish import myst
from etasbook.teaching.publish.book import Page
from etasbook.teaching.publish.citations import Bibliography

_KINDS = {"math": "Equation", "figure": "Figure", "table": "Table", "list-table": "Table"}
_KINDS |= {"exercise": "Exercise", "exercise-start": "Exercise"}
_SITE_ONLY = ("eval-rst", "toctree", "tableofcontents", "bibliography", "raw", "contents", "only")
_TITLED = ("admonition", "dropdown", "topic", "card", "margin", "sidebar")


class Converter:
    """Knows the book's pages, labels and references, and the `files` of its notebooks."""

    def __init__(self, pages: Mapping[str, Page], files: Mapping[str, str], bib: Path) -> None:
        self._pages, self._files, self._bibliography = pages, files, Bibliography(bib)
        #: For each label: its page, its kind, and its number on that page or its heading.
        self._labels: dict[str, tuple[str, str, str]] = {}
        for page in pages.values():
            counts: Counter[str] = Counter()
            for label, (labeled, title) in page.labels.items():
                kind = _KINDS.get(labeled, "")
                counts[kind] += 1
                self._labels[label] = (page.name, kind, str(counts[kind]) if kind else title)

    def name(self, label: str, default: str = "") -> str:
        """What a label is called, such as ``Figure 2``."""
        return " ".join(self._labels.get(label, ("", default, ""))[1:]).strip()

    def markdown(self, text: str, page: str) -> str:
        """The text without directives, roles, labels or comments."""
        return self._blocks(myst.replace_roles(text, partial(self._role, page=page))).strip()

    def references(self, page: Page) -> str:
        """A list of the works that the page cites."""
        cited = [keys for role, keys in myst.roles(page.prose) if role.startswith("cite")]
        return self._bibliography.references(cited)

    def _blocks(self, text: str) -> str:
        return myst.splice(text, self._splices(text))

    def _splices(self, text: str) -> Iterator[myst.Splice]:
        lines, tokens = text.split("\n"), myst.parse(text)
        for before, token in zip([None, *tokens], tokens, strict=False):
            first, last = myst.lines_of(token)
            indent = " " * (len(lines[first]) - len(lines[first].lstrip()))
            if directive := myst.as_directive(token):
                yield first, last, textwrap.indent(f"\n{self._directive(directive)}\n", indent)
            elif token.type == "math_block_label":
                yield first, last, self._equation(token.content, token.info)
            elif token.type in ("myst_target", "myst_line_comment", "myst_block_break"):
                yield first, last, ""
            elif before and before.type == "dt_open":
                yield first, first + 1, f"**{token.content}**"

    def _directive(self, directive: myst.Directive) -> str:
        name, argument, label = directive.name, directive.argument, directive.label
        if name in _SITE_ONLY or name.startswith("solution") or name.endswith("-end"):
            return ""
        if name == "math":
            return self._equation(f"{argument}\n{directive.body}", label)
        if name.startswith("code"):
            return f"````{argument}\n{directive.body.strip()}\n````"
        if name == "glossary":
            lines = filter(str.strip, directive.body.split("\n"))
            return "\n".join(each.strip() if each[0] == " " else f"\n### {each}" for each in lines)
        body = self._blocks(directive.body).strip("\n")
        if name.startswith("exercise"):
            title = ": ".join(filter(None, [self.name(label, "Exercise"), argument]))
            return f"### {title}\n\n{body}"
        if name in ("table", "list-table"):
            caption = f"**{self.name(label, 'Table')}.** {argument}\n\n" if argument else ""
            return caption + (_pipe_table(body) if name == "list-table" else body)
        if name in ("figure", "image"):
            return f"*{directive.options.get('alt', 'A figure')} (shown on the site).* {body}"
        if name in ("div", "container"):
            return body
        if name not in _TITLED:
            argument, body = name.replace("seealso", "see also").capitalize(), f"{argument}\n{body}"
        text = f"**{argument}**\n\n{body.strip()}" if argument else body
        if "$$" in text or "```" in text:  # A quotation would put its marks inside these.
            return text
        return textwrap.indent(text, "> ", lambda _: True)

    def _equation(self, latex: str, label: str) -> str:
        tag = f" \\tag{{{self._labels[label][2]}}}" if label in self._labels else ""
        return f"$$\n{latex.strip()}{tag}\n$$"

    def _role(self, role: str, content: str, page: str) -> str:
        words, target = myst.split_target(content)
        if role.startswith("cite"):
            return self._bibliography.cite(role, content)
        if role == "doc":
            return self._link(target.removeprefix("/"), words)
        if role in ("eq", "ref", "numref") and target in self._labels:
            home, kind, number = self._labels[target]
            words = words.replace("%s", number).replace("{number}", number)
            words = words or (f"({number})" if kind == "Equation" else self.name(target))
            if home == page:
                return words
            words = f"equation {words}" if words.startswith("(") else words
            return f"{words} of {self._link(home)}" if kind else self._link(home, words)
        if role == "term" and "glossary" in self._files and page != "glossary":
            return f"[{words or target}]({self._files['glossary']}#{target.replace(' ', '-')})"
        if role == "math":
            return f"${content}$"
        if role in ("sub", "sup", "kbd"):
            return f"<{role}>{content}</{role}>"
        if role in ("term", "abbr", "eq", "ref", "numref", "download"):
            return words or target
        return f"`{words or (target.rpartition('.')[2] if target.startswith('~') else target)}`"

    def _link(self, name: str, words: str = "") -> str:
        words = words or (self._pages[name].title if name in self._pages else name)
        return f"[{words}]({self._files[name]})" if name in self._files else f"*{words}*"


def _pipe_table(body: str) -> str:
    """A table from a list of lists."""
    rows = [
        [_words(cell).replace("|", r"\|") for cell in row.children[0].children]
        for row in SyntaxTreeNode(myst.parse(body)).children[0].children
    ]
    rows.insert(1, ["---"] * len(rows[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _words(node: SyntaxTreeNode) -> str:
    return " ".join(" ".join(each.content.split()) for each in node.walk() if each.type == "inline")
