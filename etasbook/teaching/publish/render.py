"""Run Jupyter Book on staged sources, in a process of its own, and then LaTeX."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from etasbook.errors import EtasError
from etasbook.teaching.publish.execute import strip_ansi


def render(source: Path, target: Path, doctrees: Path, builder: str) -> list[str]:
    """Render with Sphinx's ``html`` or ``latex`` builder; return its warnings."""
    folders = [str(path.absolute()) for path in (source, target, doctrees)]
    process = subprocess.run(
        [sys.executable, "-X", "utf8", "-P", __file__, builder, *folders],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    if not process.returncode:
        return []
    log = strip_ansi(process.stderr).replace(folders[0], "book").replace(".ipynb", ".md")
    log = re.sub(r"\.md\.rst\b", ".md", log).replace("error:\n", "error: ").strip()
    entries = re.split(r"\n(?=\S*:? ?(?:WARNING|ERROR|CRITICAL|SEVERE):)", log)
    return [entry.strip() or "Sphinx failed without a message" for entry in entries]


def require_latex() -> None:
    """Fail early where no PDF can be made."""
    if missing := [name for name in ("xelatex", "latexmk") if not shutil.which(name)]:
        raise EtasError(f"a PDF needs {' and '.join(missing)}; see the page for contributors")


def typeset(folder: Path) -> Path:
    """Turn the folder's LaTeX file into a PDF."""
    source = next(folder.glob("*.tex"))
    command = ["latexmk", "-pdfxe", "-norc", "-interaction=nonstopmode", "-halt-on-error"]
    process = subprocess.run(
        [*command, source.name], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    if process.returncode:
        cause = re.search(r"^! (.*)", process.stdout, re.MULTILINE)
        log = source.with_suffix(".log")
        raise EtasError(f"LaTeX failed ({cause[1] if cause else 'no message'}); see {log}")
    return source.with_suffix(".pdf")


def _run_sphinx(builder: str, source: str, target: str, doctrees: str) -> int:
    """Render, with warnings as errors.

    Sphinx changes global state, so it gets its own process. Jupyter Book's own command would do,
    but for its fixed ``_build`` layout.
    """
    from jupyter_book.sphinx import build_sphinx

    status = build_sphinx(
        source,
        target,
        doctreedir=doctrees,
        noconfig=True,
        path_config=Path(source) / "_config.yml",
        confoverrides={
            "external_toc_path": (Path(source) / "_toc.yml").as_posix(),
            "latex_individualpages": False,
        },
        builder=builder,
        quiet=True,
        warningiserror=True,
        keep_going=True,
    )
    return int(status != 0)


if __name__ == "__main__":
    sys.exit(_run_sphinx(*sys.argv[1:]))
