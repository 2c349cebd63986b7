"""Put computed numbers and generated tables into a page's text."""

import re
from collections.abc import Callable, Mapping, Sequence

from nbformat import NotebookNode

from etasbook.errors import EtasError
from etasbook.teaching.publish.myst import inline, lines_of, parse, replace_roles, roles, splice

#: Glued values, by page and name. None stands for a page that has not run.
Values = Mapping[str, Mapping[str, str] | None]

_GLUE = ("glue", "glue:text")
_PLACEHOLDER = re.compile(r"^<!-- etasbook: (\S+) -->$", re.MULTILINE)


def table(header: Sequence[str], rows: Sequence[Sequence[str]], widths: Sequence[int]) -> str:
    """A MyST table whose cells are each a line of Markdown."""
    lines = ["```{list-table}", ":header-rows: 1", ":class: longtable generated"]
    lines += [f":widths: {' '.join(map(str, widths))}", ""]
    for first, *others in (header, *rows):
        lines += [f"* - {inline(first)}", *(f"  - {inline(cell)}" for cell in others)]
    return "\n".join([*lines, "```"])


def rewrite(notebook: NotebookNode, change: Callable[[str], str]) -> None:
    """Apply `change` to the notebook's text: Markdown cells, captions and alt text."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = change(cell.source)
        for part, key in (("figure", "caption"), ("image", "alt")):
            options = cell.metadata.get("mystnb", {}).get(part, {})
            if key in options:
                options[key] = change(options[key])


def fill(notebook: NotebookNode, page: str, values: Values, generated: Mapping[str, str]) -> None:
    """Put the numbers, and then the generated text, into a page's notebook."""
    rewrite(notebook, lambda text: fill_numbers(text, page, values))
    rewrite(notebook, lambda text: fill_placeholders(text, page, generated))


def fill_numbers(text: str, page: str, values: Values) -> str:
    """Replace glue roles by `values`."""

    def number(role: str, key: str) -> str | None:
        if role not in _GLUE:
            return None
        other, _, name = key.rpartition("::")
        source = other.removesuffix(".md") or page
        known = values.get(source, {})
        if known is None:
            return "(not computed)"
        if name not in known:
            raise EtasError(f"book/{page}.md: the text uses {name!r}, which {source} never glues")
        return known[name]

    return replace_roles(text, number)


def glue_sources(text: str, page: str) -> set[str]:
    """The pages whose numbers the text uses."""
    keys = [key for role, key in roles(text) if role in _GLUE]
    return {key.rpartition("::")[0].removesuffix(".md") or page for key in keys}


def fill_placeholders(text: str, page: str, generated: Mapping[str, str]) -> str:
    """Replace each line ``<!-- etasbook: NAME -->`` by the generated text of that name."""
    splices = []
    for token in parse(text):
        if token.type == "html_block" and (match := _PLACEHOLDER.match(token.content)):
            if match[1] not in generated:
                raise EtasError(f"book/{page}.md: the build generates no {match[1]!r}")
            splices.append((*lines_of(token), generated[match[1]]))
    return splice(text, splices)
