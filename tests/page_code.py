"""Run ruff on the code cells of every page: ``python tests/page_code.py [--fix]``."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[1]
SOURCES = [*sorted(ROOT.glob("book/*.md")), ROOT / "etasbook/teaching/publish/report/notebook.md"]
PAGES = [page for page in SOURCES if "\nkernelspec:" in page.read_text("utf-8")]
CELL = re.compile(
    r"(?<!````md\n)"  # an example of a cell is not one
    r"^(```\{code-cell\} ipython3\n(?:---\n.*?^---\n|(?::[^\n]*\n)*)\n?)(.*?)\n```$",
    re.M | re.S,
)
OPTIONS = ["--config", str(ROOT / "pyproject.toml"), "--quiet"]
# A cell may end in an expression or a semicolon, a string may run long, and zip needs no `strict`.
IGNORED = "B018,B905,E501,E703"


def ruff(*arguments):
    return subprocess.run([sys.executable, "-m", "ruff", *arguments, *OPTIONS], check=False)


def main(fix):
    with tempfile.TemporaryDirectory() as folder:
        notebooks = {page: Path(folder, f"{page.stem}.ipynb") for page in PAGES}
        for page, path in notebooks.items():
            found = CELL.findall(page.read_text("utf-8"))
            cells = [nbformat.v4.new_code_cell(code) for _, code in found]
            nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
        paths = list(notebooks.values())
        failed = ruff("check", "--extend-ignore", IGNORED, *["--fix"] * fix, *paths).returncode
        failed |= ruff("format", *paths).returncode
        for page, path in notebooks.items():
            cells, text = iter(nbformat.read(path, 4).cells), page.read_text("utf-8")
            tidy = CELL.sub(lambda old, cells=cells: f"{old[1]}{next(cells).source}\n```", text)
            if tidy != text and fix:
                page.write_text(tidy, "utf-8")
            elif tidy != text:
                print(f"{page.relative_to(ROOT)}: the code is not formatted; run `make format`")
                failed = True
    return failed


if __name__ == "__main__":
    sys.exit(main("--fix" in sys.argv))
