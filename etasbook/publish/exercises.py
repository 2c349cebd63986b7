"""The student's copy of a page: solutions blanked, self-checks kept."""

import ast
import re
import textwrap
from collections.abc import Iterable

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from etasbook.publish.execute import tags

_GATE = re.compile(
    r"^(?:`{3,}|:{3,}) *\{solution-(start|end)\}.*\n(?:.*\n)*?(?:`{3,}|:{3,}) *$", re.MULTILINE
)


def blank_solutions(cells: Iterable[NotebookNode]) -> list[NotebookNode]:
    """The cells with all between ``solution-start`` and ``solution-end`` made a place to work."""
    kept: list[NotebookNode] = []
    solution: list[NotebookNode] | None = None
    given: set[str] = set()
    asked: set[str] = set()
    for cell in cells:
        if cell.cell_type == "code":
            if solution is None:
                kept.append(cell)
                given |= _defined([_parse(cell)])
            else:
                solution.append(cell)
            continue
        for position, part in enumerate(_GATE.split(cell.source)):
            if position % 2 == 0:
                if solution is None and part.strip():
                    kept.append(new_markdown_cell(part))
            elif part == "start":
                solution = []
            else:
                kept += _workspace(solution or [], given, asked)
                solution = None
    return kept


def _workspace(
    solution: list[NotebookNode], given: set[str], asked: set[str]
) -> list[NotebookNode]:
    """A blank cell that names the answers, and checks that wait until they are filled in.

    `given` are the chapter's own names; `asked` gathers the answers of the exercises so far.
    """
    if not solution:
        return [new_markdown_cell("*Your answer.*")]
    checks = [cell for cell in solution if "self-check" in tags(cell)]
    trees = [_parse(cell) for cell in solution if "self-check" not in tags(cell)]
    imports = [n for tree in trees for n in tree.body if isinstance(n, ast.Import | ast.ImportFrom)]
    used = {
        node.id for cell in checks for node in ast.walk(_parse(cell)) if isinstance(node, ast.Name)
    }
    used -= _defined(map(_parse, checks))
    answers = (used & _defined(trees) - given) or used & _defined(trees)
    lines = [
        *map(ast.unparse, imports),
        "# Your solution",
        *(f"{n} = ..." for n in sorted(answers)),
    ]
    cells = [new_code_cell("\n".join(lines))]
    asked |= answers
    for check in checks:
        source = f'{check.source}\nprint("The self-check passes.")'
        if names := sorted(used & asked):
            waiting = " or ".join(f"{name} is ..." for name in names)
            message = f'    print("Not answered yet: set {", ".join(names)}.")'
            source = f"if {waiting}:\n{message}\nelse:\n{textwrap.indent(source, '    ')}"
        cells.append(new_code_cell(f"# Self-check\n{source}", metadata={"tags": ["self-check"]}))
    return cells


def _parse(cell: NotebookNode) -> ast.Module:
    from IPython.core.inputtransformer2 import TransformerManager

    return ast.parse(TransformerManager().transform_cell(cell.source))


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
