"""What keeps a reader's notebook free of bookkeeping: ``python tests/page_rules.py [PAGE...]``."""

import ast
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

from etasbook.teaching.publish import myst
from etasbook.teaching.publish.book import Book, hidden
from etasbook.teaching.publish.exercises import Solution, split


def bookkeeping(page):
    for cell in page.code:
        lines = [line for line in cell.source.split("\n") if not line.startswith(("!", "%"))]
        nodes = [] if hidden(cell) else ast.walk(ast.parse("\n".join(lines)))
        if any(isinstance(n, ast.Assert) or getattr(n, "id", "") == "lesson" for n in nodes):
            yield f"line {cell.metadata.line}: `assert` and `lesson` belong in a hidden cell"


def unfair_checks(page):
    exercises = [each for each in myst.directives(page.prose) if each.name == "exercise"]
    questions = {each.label: each.body for each in exercises}
    for solution in split(page.notebook.cells):
        if not (isinstance(solution, Solution) and solution.check):
            continue
        if "lesson.expect(" not in solution.check or "assert " in solution.check:
            yield f"{solution.label}: its self-check must use lesson.expect, and no assert"
        if not solution.answers:
            yield f"{solution.label}: its self-check reads no answer"
        for name in solution.answers:
            if not any(f"`{name}{end}" in questions[solution.label] for end in "`("):
                yield f"{solution.label}: its self-check needs `{name}`, which the question omits"


def student_cells(page):
    """All that runs in a student's notebook, once the answers are in."""
    for item in split(page.notebook.cells):
        if isinstance(item, Solution):
            yield "".join(f"{name} = 0\n" for name in ["lesson", *item.answers]) + item.check
        elif item.cell_type == "code" and not hidden(item):
            yield item.source


def undefined_names(pages):
    """Ruff's report on names that only hidden cells define, or for a student, only solutions."""
    with tempfile.TemporaryDirectory() as folder:
        for page in pages:
            solved = [cell.source for cell in page.code if not hidden(cell)]
            for kind, sources in (("solved", solved), ("student", student_cells(page))):
                notebook = nbformat.v4.new_notebook(
                    cells=[*map(nbformat.v4.new_code_cell, sources)]
                )
                nbformat.write(notebook, Path(folder, f"{page.name}.{kind}.ipynb"))
        ruff = "-m ruff check --isolated --no-cache --quiet --select F821 --output-format concise"
        command = [sys.executable, *ruff.split()]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def main(names):
    book = Book.find()
    pages = [page for page in map(book.page, names or book.contents) if page.code]
    rules = (bookkeeping, unfair_checks)
    faults = [f"{page.name}: {fault}" for page in pages for rule in rules for fault in rule(page)]
    faults += undefined_names(pages).splitlines()
    return "\n".join(faults) or 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
