"""A page's solutions, and its cells as a reader's notebook has them: without the bookkeeping."""

import ast
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from etasbook.errors import EtasError
from etasbook.teaching.publish import myst
from etasbook.teaching.publish.book import Book, hidden, tags


@dataclass
class Solution:
    """What lies between ``solution-start`` and ``solution-end``.

    Attributes
    ----------
    given
        The names that the chapter has defined by then.
    """

    label: str
    given: set[str]
    cells: list[NotebookNode] = field(default_factory=list)

    @property
    def code(self) -> list[NotebookNode]:
        """The code cells that readers see."""
        return [cell for cell in self.cells if cell.cell_type == "code" and not hidden(cell)]

    @property
    def check(self) -> str:
        """The code of its self-check."""
        return "\n".join(cell.source for cell in self.cells if "self-check" in tags(cell))

    @property
    def answers(self) -> list[str]:
        """The names that the solution defines and the self-check reads."""
        tree = _parse(self.check)
        read = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        read.sort(key=lambda node: (node.lineno, node.col_offset))
        solved = _defined(_parse(cell.source) for cell in self.code) - _defined([tree])
        names = [name for name in dict.fromkeys(node.id for node in read) if name in solved]
        return [name for name in names if name not in self.given] or names


def split(cells: Iterable[NotebookNode]) -> Iterator[NotebookNode | Solution]:
    """The cells in order, with those of each solution gathered into one item."""
    given: set[str] = set()
    solution = None
    for cell in _cut_at_gates(cells):
        gate = cell.metadata.get("gate")
        if gate == "solution-start":
            solution = Solution(cell.metadata.label, set(given))
        elif gate == "solution-end" and solution:
            yield solution
            solution = None
        elif solution:
            solution.cells.append(cell)
        else:
            if cell.cell_type == "code" and not hidden(cell):
                given |= _defined([_parse(cell.source)])
            yield cell


def _cut_at_gates(cells: Iterable[NotebookNode]) -> Iterator[NotebookNode]:
    """The cells, with the text cut so that each gate of a solution is an empty cell of its own."""
    for cell in cells:
        if cell.cell_type != "markdown":
            yield cell
            continue
        lines, done = cell.source.split("\n"), 0
        for block in myst.directives(cell.source):
            if block.name in ("solution-start", "solution-end"):
                yield new_markdown_cell("\n".join(lines[done : block.first]))
                yield new_markdown_cell(metadata={"gate": block.name, "label": block.argument})
                done = block.last
        yield new_markdown_cell("\n".join(lines[done:]))


def find_solution(book: Book, label: str) -> Solution:
    """The solution of the exercise with this label."""
    for path in sorted(book.folder.glob("*.md")):
        if re.search(rf"{{solution-start}} +{re.escape(label)}\s", path.read_text("utf-8")):
            for item in split(book.page(path.stem).notebook.cells):
                if isinstance(item, Solution) and item.label == label:
                    return item
    raise EtasError(f"this version of the book has no exercise {label!r}")


def for_readers(cells: Iterable[NotebookNode], *, student: bool) -> Iterator[NotebookNode]:
    """The cells that are not hidden. A student gets a place to work instead of each solution."""
    for item in split(cells):
        if not isinstance(item, Solution):
            yield from [] if hidden(item) else [item]
            continue
        if student:
            yield _workspace(item)
        else:
            yield new_markdown_cell("**Solution**")
            yield from (cell for cell in item.cells if not hidden(cell))
        if item.check:
            call = f'from etasbook.teaching import lesson\n\nlesson.check("{item.label}")'
            yield new_code_cell(call)


def _workspace(solution: Solution) -> NotebookNode:
    """A blank cell that has the solution's imports, and names its answers."""
    if not solution.code:
        return new_markdown_cell("*Your answer.*")
    statements = [node for cell in solution.code for node in _parse(cell.source).body]
    imports = [node for node in statements if isinstance(node, ast.Import | ast.ImportFrom)]
    blanks = [f"{name} = ..." for name in solution.answers]
    return new_code_cell("\n".join([*map(ast.unparse, imports), "# Your solution", *blanks]))


def _parse(source: str) -> ast.Module:
    from IPython.core.inputtransformer2 import TransformerManager

    return ast.parse(TransformerManager().transform_cell(source))


def _defined(trees: Iterable[ast.AST]) -> set[str]:
    """The global names that this code assigns, or defines as functions or classes."""
    names = set()
    for node in trees:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif not isinstance(node, ast.comprehension | ast.Lambda):
            names |= _defined(ast.iter_child_nodes(node))
    return names
