"""Put computed numbers and generated tables into a page's text."""

import re
from collections.abc import Callable, Mapping, Sequence

from nbformat import NotebookNode

from etasbook.errors import EtasError

_FENCE = re.compile(r"^\s*(`{3,}|~{3,}|:{3,})\s*([^`]*)$")
#: A role, or else a code span, which may show a role without being one.
_ROLE = re.compile(r"\{([a-z][\w:+-]*)\}`([^`]+)`|(?<!`)(``?)(?!`).+?(?<!`)\3(?!`)", re.DOTALL)
_PLACEHOLDER = re.compile(r"^<!-- etasbook: (\S+) -->$", re.MULTILINE)


def outside_code(text: str, change: Callable[[str], str]) -> str:
    """Apply `change` to all of the text but its fenced code blocks; directives are not code."""
    done: list[str] = []
    chunk: list[str] = []
    directives: list[str] = []
    closing = ""
    for line in text.splitlines(keepends=True):
        fence = _FENCE.match(line)
        bare = fence[1] if fence and not fence[2].strip() else ""
        if closing:
            done.append(line)
            closing = "" if bare.startswith(closing) else closing
            continue
        if directives and bare.startswith(directives[-1]):
            directives.pop()
        elif fence and re.match(r"\{(?!code|eval-rst|raw)", fence[2]):
            directives.append(fence[1])
        elif fence:
            done += [change("".join(chunk)), line]
            chunk, closing = [], fence[1]
            continue
        chunk.append(line)
    return "".join([*done, change("".join(chunk))])


def replace_roles(text: str, replace: Callable[[str, str], str | None]) -> str:
    """Replace each role by ``replace(name, content)``, or keep it where that is None."""

    def each(match: re.Match[str]) -> str:
        new = replace(match[1], match[2]) if match[1] else None
        if new is None:
            return match[0]
        opens_line = not match.string[: match.start()].rpartition("\n")[2].strip()
        after = match.string[match.end() : match.end() + 2]
        return inline(new + after).removesuffix(after) if opens_line and new else new

    return outside_code(text, lambda chunk: _ROLE.sub(each, chunk))


def split_target(content: str) -> tuple[str, str]:
    """The words (perhaps none) and the target of a role's ``words <target>``."""
    match = re.fullmatch(r"(.+?)\s*<([^<>]+)>", content, re.DOTALL)
    return (match[1], match[2]) if match else ("", content)


def inline(text: str) -> str:
    """Text that may open a line without being taken for a list, a quotation or a heading."""
    return f"&#{ord(text[0])};{text[1:]}" if re.match(r">|([-+*#]|\d+[.)])(\s|$)", text) else text


def table(header: Sequence[str], rows: Sequence[Sequence[str]], widths: Sequence[int]) -> str:
    """A MyST table whose cells are Markdown."""
    lines = ["```{list-table}", ":header-rows: 1", ":class: longtable generated"]
    lines += [f":widths: {' '.join(map(str, widths))}", ""]
    for row in (header, *rows):
        for column, cell in enumerate(row):
            parts = [inline(" ".join(part.split())) for part in cell.split("\n\n") if part.strip()]
            lines.append(("  - " if column else "* - ") + "\n\n    ".join(parts))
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


def fill_numbers(text: str, page: str, values: Mapping[str, Mapping[str, str] | None]) -> str:
    """Replace glue roles by `values`, given by page; None stands for a page that has not run."""

    def number(role: str, key: str) -> str | None:
        if role not in ("glue", "glue:text"):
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
    keys = re.findall(r"\{glue(?::text)?\}`([^`]+)`", text)
    return {key.rpartition("::")[0].removesuffix(".md") or page for key in keys}


def fill_placeholders(text: str, page: str, generated: Mapping[str, str]) -> str:
    """Replace each line ``<!-- etasbook: NAME -->`` by the generated text of that name."""

    def each(match: re.Match[str]) -> str:
        if match[1] not in generated:
            raise EtasError(f"book/{page}.md: the build generates no {match[1]!r}")
        return generated[match[1]]

    return outside_code(text, lambda chunk: _PLACEHOLDER.sub(each, chunk))
