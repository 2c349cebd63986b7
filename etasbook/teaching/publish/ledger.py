"""The replication ledger: the items of ``book/ledger.yml``, and the rows that pages enter."""

import html
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from docutils.nodes import make_id

from etasbook.teaching.publish.book import Book, Page
from etasbook.teaching.publish.myst import inline
from etasbook.teaching.publish.prose import table
from etasbook.teaching.publish.recorded import Recorded
from etasbook.teaching.publish.runs import Run

_VERDICTS = {
    "agrees": "Agrees",
    "holds": "Claim holds",
    "mixed": "Differs in part",
    "differs": "Differs",
    "consistent": "Self-consistent",
    "describes": "Descriptive",
    "unavailable": "Data not available",
    "schematic": "Schematic",
    "skipped": "Not run",
    "absent": "No row",
}
_NUMBERED = re.compile(r"(Fig|Table) [A-Z]?\d+")
_CALL = re.compile(
    r"lesson\.(?:agrees|consistent|holds|describes|differs|unavailable|schematic)\(\s*\"(\w+)\",\s*\"([^\"]+)\""
)


class Ledger:
    """Every item of the papers with its rows. `problems` are rows that name no such item."""

    def __init__(
        self, book: Book, pages: Mapping[str, Page], runs: Mapping[str, Run], recorded: Recorded
    ) -> None:
        self.papers = book.read_yaml("book/ledger.yml")
        self.problems: list[str] = []
        self._rows: dict[tuple[str, str], list[dict[str, str]]] = defaultdict(list)
        for name, page in pages.items():
            run = runs.get(name)
            for row in run.rows if run and run.succeeded else _skipped_rows(page, run, recorded):
                self._add({**row, "page": name})
        for key, paper in self.papers.items():
            for item, (name, note) in paper.get("schematic", {}).items():
                row = {"paper": key, "item": item, "verdict": "schematic", "note": note}
                self._add(row | {"page": name if name in pages else ""})

    def _add(self, row: dict[str, str]) -> None:
        paper, item = row["paper"], row["item"]
        numbered = _NUMBERED.match(item)
        if paper in self.papers and (
            numbered[0] in self.papers[paper]["items"]
            if numbered
            else not item.startswith(("Fig", "Tab"))
        ):
            self._rows[paper, numbered[0] if numbered else item].append(row)
        elif row["verdict"] != "skipped":
            self.problems.append(f"book/{row['page']}.md: book/ledger.yml has no {paper} {item}")

    @property
    def absent(self) -> list[str]:
        """The items for which no page enters a row."""
        return [
            f"{key} {item}"
            for key, paper in self.papers.items()
            for item in paper["items"]
            if (key, item) not in self._rows
        ]

    def markdown(self) -> str:
        """A picture of every item's verdict, their counts, then a section for each paper."""
        verdicts = {
            key: {item: _verdict(self._rows.get((key, item), [])) for item in paper["items"]}
            for key, paper in self.papers.items()
        }
        used = [v for v in _VERDICTS if any(v in items.values() for items in verdicts.values())]
        names = [paper["name"] for paper in self.papers.values()]
        counts = [Counter(items.values()) for items in verdicts.values()]
        totals = [
            [_VERDICTS[v], *(str(count[v]) for count in counts), str(sum(c[v] for c in counts))]
            for v in used
        ]
        header = ["Items", *(name.split()[0] for name in names), "All"]
        parts = [
            _picture(names, verdicts, used),
            table(header, totals, [2] + [1] * (len(names) + 1)),
            *(paper.get("about", "") for paper in self.papers.values()),
        ]
        for key, paper in self.papers.items():
            parts.append(f"## {paper['name']}")
            others = sorted(
                {item for other, item in self._rows if other == key} - {*paper["items"]}
            )
            for item in [*paper["items"], *others]:
                rows = self._rows.get((key, item), [])
                parts.append(_entry(key, item, paper["items"].get(item, "In the text"), rows))
        return "\n\n".join(parts)


def _skipped_rows(page: Page, run: Run | None, recorded: Recorded) -> list[dict[str, str]]:
    """Stand-ins for the rows of a page that did not run."""
    if run and run.missing:
        note = f"the page was skipped for lack of the dataset {', '.join(run.missing)}"
    else:
        note = "the page failed" if run else "the page was not part of this build"
    items = [*_CALL.findall("\n".join(cell.source for cell in page.code)), *recorded.items(page)]
    return [
        {"paper": paper, "item": item, "verdict": "skipped", "note": note}
        for paper, item in dict.fromkeys(map(tuple, items))
    ]


def _verdict(rows: Sequence[Mapping[str, str]]) -> str:
    """One verdict for an item. A difference is never hidden by a row that agrees."""
    found = {row["verdict"] for row in rows}
    if "differs" in found:
        return "mixed" if found & {"agrees", "holds"} else "differs"
    if "skipped" in found:
        return "skipped"
    return next((verdict for verdict in _VERDICTS if verdict in found), "absent")


def _anchor(paper: str, item: str) -> str:
    return make_id(f"ledger {paper} {item}")


def _picture(
    names: Sequence[str], verdicts: Mapping[str, Mapping[str, str]], used: list[str]
) -> str:
    """A tile for each item, which leads to its entry. The table of counts serves the PDF."""
    lines = ["```{raw} html", '<div class="ledger-picture">']
    for name, (paper, items) in zip(names, verdicts.items(), strict=True):
        lines.append(f"<p>{html.escape(name)}</p><div>")
        lines += [
            f'<a class="verdict-{verdict}" href="#{_anchor(paper, item)}" '
            f'title="{item}: {_VERDICTS[verdict]}">{item.replace("Table", "Tab")}</a>'
            for item, verdict in items.items()
        ]
        lines.append("</div>")
    key = "".join(f'<span class="verdict-{v}">{_VERDICTS[v]}</span>' for v in used)
    return "\n".join([*lines, f'<div class="ledger-key">{key}</div></div>', "```"])


def _entry(paper: str, item: str, title: str, rows: Sequence[Mapping[str, str]]) -> str:
    verdict = _verdict(rows)
    lines = [f"::::{{div}} ledger-item verdict-{verdict}", f":name: {_anchor(paper, item)}", ""]
    lines += [f"**{item}.** {title}: **{_VERDICTS[verdict]}**", ""]
    return "\n".join([*lines, *(f"- {_line(row, item, len(rows) > 1)}" for row in rows), "::::"])


def _line(row: Mapping[str, str], item: str, several: bool) -> str:
    """One comparison, on four lines: what it is, the paper's result, ours, and the outcome."""
    what = f"{row['item']}: {row.get('what', '')}" if row["item"] != item else row.get("what", "")
    outcome = [f"**{_VERDICTS[row['verdict']]}.**"] * several
    if note := row.get("note", "").rstrip("."):
        outcome.append(f"{_sentence(note)}.")
    if row.get("figure"):
        outcome.append(f"{{ref}}`See the figure <{row['figure']}>`.")
    elif row.get("page"):
        outcome.append(f"See {{doc}}`{row['page']}`.")
    values = [f"*{key.title()}:* {row[key]}" for key in ("published", "ours") if row.get(key)]
    lines = [" ".join(line.split()) for line in (_sentence(what), *values, " ".join(outcome))]
    return "\\\n  ".join(inline(line) for line in lines if line)


def _sentence(text: str) -> str:
    """With a capital, unless it opens with a symbol such as c or mu."""
    first = text.partition(" ")[0]
    return text if first in ("b", "c", "k", "n", "p", "mu") else text[:1].upper() + text[1:]
