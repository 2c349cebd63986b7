"""Find the directives, roles and labels of MyST text with its own parser, and replace them."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

from docutils.parsers.rst.directives.misc import TestDirective
from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from markdown_it.rules_inline import StateInline
from markdown_it.token import Token
from mdit_py_plugins.myst_role.index import myst_role
from myst_parser.config.main import MdParserConfig
from myst_parser.parsers.directives import parse_directive_text
from myst_parser.parsers.mdit import create_md_parser

#: New text for the lines from one number up to, but not including, another.
Splice = tuple[int, int, str]

_FENCES = ("fence", "colon_fence")
_LITERAL = ("code", "eval-rst", "raw")


@dataclass(frozen=True)
class Directive:
    """A fenced directive, which takes up the lines from `first` to just before `last`."""

    name: str
    argument: str
    options: dict[str, str]
    body: str
    first: int
    last: int

    @property
    def label(self) -> str:
        """What other text calls it, if anything."""
        return self.options.get("label") or self.options.get("name", "")


@cache
def _block_parser() -> MarkdownIt:
    config = MdParserConfig(enable_extensions={"amsmath", "colon_fence", "deflist", "dollarmath"})
    return create_md_parser(config, RendererHTML)


def parse(text: str) -> list[Token]:
    """The text's tokens; those of blocks know their lines."""
    return _block_parser().parse(text)


def lines_of(token: Token) -> tuple[int, int]:
    """A block's first line, and the one after its last."""
    first, last = token.map or (0, 0)
    return first, last


def as_directive(token: Token) -> Directive | None:
    """The directive that a token is, if it is one."""
    name, _, argument = token.info.strip().partition(" ")
    if token.type not in _FENCES or not name.startswith("{"):
        return None
    # A nested fence is no option; and docutils' test directive takes any option.
    content = "\n" * token.content.startswith(":::") + token.content
    parsed = parse_directive_text(TestDirective, "", content)
    body = "\n".join(parsed.body)
    return Directive(name.strip("{}"), argument.strip(), parsed.options, body, *lines_of(token))


def directives(text: str) -> list[Directive]:
    """The directives that lie in no other."""
    return [directive for token in parse(text) if (directive := as_directive(token))]


def splice(text: str, splices: Iterable[Splice]) -> str:
    """The text with some of its lines replaced. Splices come in order, and do not overlap."""
    lines = text.split("\n")
    for first, last, new in reversed(list(splices)):
        lines[first:last] = [new]
    return "\n".join(lines)


def labels(text: str) -> Iterator[tuple[str, str, str]]:
    """Each label, what it labels (a directive's name, ``math`` or ``heading``), and any title."""
    tokens = parse(text)
    for i, token in enumerate(tokens):
        if token.type == "math_block_label":
            yield token.info, "math", ""
        elif token.type == "myst_target":
            titled = [each.type for each in tokens[i + 1 : i + 2]] == ["heading_open"]
            yield token.content, "heading", tokens[i + 2].content if titled else ""
        elif (directive := as_directive(token)) and not directive.name.startswith(_LITERAL):
            if directive.label:
                yield directive.label, directive.name, directive.argument
            yield from labels(directive.body)


def replace_roles(text: str, replace: Callable[[str, str], str | None]) -> str:
    """Replace each role outside code by ``replace(name, content)``, unless that is None."""
    lines, pieces, done = text.splitlines(keepends=True), [], 0
    for token in parse(text):
        if token.type not in _FENCES:
            continue
        first, last = lines_of(token)
        pieces.append(_in_prose("".join(lines[done:first]), replace))
        directive = as_directive(token)
        if directive is None or directive.name.startswith(_LITERAL) or last - first < 2:
            pieces += lines[first:last]
        else:
            opening, brace, argument = lines[first].partition("}")
            body = "".join(lines[first + 1 : last - 1])
            indent = " " * opening.index(token.markup)
            pieces += [opening, brace, _in_prose(argument, replace)]
            inside = "".join(line.removeprefix(indent) for line in body.splitlines(keepends=True))
            pieces += [textwrap.indent(replace_roles(inside, replace), indent), lines[last - 1]]
        done = last
    return "".join([*pieces, _in_prose("".join(lines[done:]), replace)])


def roles(text: str) -> list[tuple[str, str]]:
    """The name and content of each role outside code."""
    found: list[tuple[str, str]] = []
    replace_roles(text, lambda name, content: found.append((name, content)))
    return found


def _note_role(state: StateInline, silent: bool) -> bool:
    """MyST's rule for a role, which also notes where the role lies."""
    start = state.pos
    if found := myst_role(state, silent):
        role = state.tokens[-1]
        state.env["roles"].append((start, state.pos, role.meta["name"], role.content))
    return found


@cache
def _role_parser() -> MarkdownIt:
    """It knows no mathematics, so that a number may be glued into an equation."""
    parser = MarkdownIt("zero").enable("backticks")
    parser.inline.ruler.before("backticks", "role", _note_role)
    return parser


def _in_prose(text: str, replace: Callable[[str, str], str | None]) -> str:
    found: list[tuple[int, int, str, str]] = []
    _role_parser().parseInline(text, {"roles": found})
    pieces, done = [], 0
    for start, end, name, content in found:
        if (new := replace(name, content)) is None:
            continue
        if new and not text[:start].rpartition("\n")[2].strip():
            after = text[end : end + 2]
            new = inline(new + after).removesuffix(after)
        pieces += [text[done:start], new]
        done = end
    return "".join([*pieces, text[done:]])


def inline(text: str) -> str:
    """Text that may open a line without being taken for a list, a quotation or a heading."""
    opening = parse(text.split("\n")[0])[:1]
    return f"&#{ord(text[0])};{text[1:]}" if opening and opening[0].tag != "p" else text


def split_target(content: str) -> tuple[str, str]:
    """The words (perhaps none) and the target of a role's ``words <target>``."""
    words, bracket, target = content.rpartition("<")
    return (words.strip(), target[:-1]) if bracket and target.endswith(">") else ("", content)
