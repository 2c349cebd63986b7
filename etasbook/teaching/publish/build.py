"""Build the book, or some of its pages: execute, stage, render."""

import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import nbformat

from etasbook.errors import EtasError
from etasbook.teaching.publish import prose, render
from etasbook.teaching.publish.book import Book, Page, figure_of
from etasbook.teaching.publish.execute import check_parameters
from etasbook.teaching.publish.ledger import Ledger
from etasbook.teaching.publish.notebooks import Exporter, notebook_files
from etasbook.teaching.publish.recorded import Recorded
from etasbook.teaching.publish.runs import Cache, Run, log, missing_datasets, run_pages
from etasbook.teaching.publish.staging import Stage, redirect

_FOLDERS = ("cache", "source", "doctrees", "html", "next", "latex", "jupyter_execute")
_BLANK_PNG = (
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR42mP4DwABAQEAHLCMmQAAAABJRU5ErkJggg=="
)


@dataclass
class Outcome:
    """What a build made and what went wrong. Each problem's first line stands alone."""

    result: Path | None = None
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def build(
    book: Book,
    out: Path,
    names: Sequence[str] = (),
    parameters: Mapping[str, Any] | None = None,
    *,
    strict: bool = False,
    execute: bool = True,
    record: bool = False,
    pdf: bool = False,
    jobs: int | None = None,
) -> Outcome:
    """Build the named pages, or all, into ``out/html``. The options are the command's."""
    parameters = parameters or {}
    if parameters and not names:
        raise EtasError("parameters belong to a page: name it, as in etasbook build laws -p seed=2")
    if record and (parameters or not execute):
        raise EtasError("--record needs pages executed with their own parameters")
    if pdf:
        render.require_latex()
    chosen = {page.name: page for page in map(book.page, names or book.contents)}
    if not chosen:
        raise EtasError("_toc.yml lists no pages")
    for page in chosen.values():
        try:
            check_parameters(page.notebook, parameters)
        except EtasError as error:
            raise EtasError(f"{page.name} has {error}") from None
    pages = {
        name: book.page(name) if book.has(name) else Page(name, "") for name in book.contents
    } | chosen
    _claim(out)
    cache, recorded, outcome = Cache(book, out / "cache"), Recorded(book), Outcome()

    code = [page for page in chosen.values() if page.code]
    runs: dict[str, Run] = {}
    if execute:
        runs = {p.name: Run(missing=missing) for p in code if (missing := missing_datasets(p))}
        for name, run in runs.items():
            why = "; ".join(run.missing.values())
            if strict:
                raise EtasError(f"{name} cannot be built, and --strict allows no notice: {why}")
            outcome.notes.append(f"{name} was skipped and became a notice: {why}")
        ready = [page for page in code if page.name not in runs]
        runs |= run_pages(cache, ready, parameters, expected_seconds=recorded.seconds, jobs=jobs)
    outcome.problems += [run.failure for run in runs.values() if run.failure]
    if record:
        recorded.update(pages, runs)
    elif not names and (stale := [p.name for p in code if recorded.values(p) is None]):
        outcome.notes.append(
            f"book/numbers.json is out of date for {', '.join(stale)}; use --record"
        )
    if code and len(outcome.problems) == len(code):
        return outcome
    for name, page in pages.items():
        if name not in chosen and (earlier := cache.get(page, {})):
            runs[name] = earlier

    ledger = Ledger(book, pages, runs, recorded)
    outcome.problems += ledger.problems
    if not names and ledger.absent:
        absent = f"the ledger has no row for {', '.join(ledger.absent)}"
        (outcome.problems if strict else outcome.notes).append(absent)
    values = {
        name: runs[name].values if name in runs and runs[name].succeeded else recorded.values(page)
        for name, page in pages.items()
    }
    generated = {"ledger": ledger.markdown(), "run-times": _run_times(pages, runs)}

    if not names:
        for folder in ("source", "doctrees"):
            shutil.rmtree(out / folder, ignore_errors=True)
    stage = Stage(book, out / "source")
    shown = {name for name in chosen if name not in runs or runs[name].succeeded}
    # Citations and terms on any page resolve only if the pages that define them are there.
    shown |= {n for n, p in pages.items() if not p.code and _defines_terms(p)}
    notices = [
        p for n, p in pages.items() if n not in shown and (n in chosen or not stage.holds(n))
    ]
    for page in notices:
        stage.write_notice(page, runs[page.name] if page.name in chosen else None)
    elsewhere = {label: page for page in notices for label in page.labels}
    downloads = []
    for page in [page for name, page in pages.items() if name in shown]:
        notebook = (runs.get(page.name) or _unexecuted(page)).fill(page)
        try:
            prose.fill(notebook, page.name, values, generated)
        except EtasError as error:
            outcome.problems.append(str(error))
            stage.write_notice(page, Run(failure=str(error)))
            continue
        prose.rewrite(notebook, partial(redirect, labels=elsewhere))
        stage.write_page(page.name, notebook)
        downloads += [page] if page.code else []
    stage.write_settings(list(pages))

    log("rendering")
    target = out / ("html" if names else "next")
    shutil.rmtree(out / "next", ignore_errors=True)
    outcome.problems += render.render(stage.folder, target, out / "doctrees", "html")
    first = next(iter(chosen))
    if not (target / f"{first}.html").exists():
        return outcome
    files = notebook_files(book, pages)
    exporter = Exporter(book, pages, values, files)
    for page in downloads:
        notebook = exporter.notebook(page, runs.get(page.name))
        nbformat.write(notebook, target / "_sources" / f"{page.name}.ipynb")
        _launch_by_file_name(target / f"{page.name}.html", files[page.name])
    if "index" not in pages:
        refresh = f'<meta http-equiv="refresh" content="0; url={next(iter(pages))}.html">'
        (target / "index.html").write_text(f"<!doctype html>\n{refresh}\n", "utf-8")
    if not names:
        shutil.rmtree(out / "html", ignore_errors=True)
        target.rename(out / "html")
    outcome.result = out / "html" / (f"{first}.html" if names else "index.html")
    if pdf and not outcome.problems:
        log("typesetting")
        shutil.rmtree(out / "latex", ignore_errors=True)
        outcome.problems += render.render(
            stage.folder, out / "latex", out / "latex/.trees", "latex"
        )
        if not outcome.problems:
            outcome.result = render.typeset(out / "latex")
    return outcome


def _launch_by_file_name(page: Path, notebook: str) -> None:
    """The theme's launch buttons take a notebook to be named as its page is; ours are numbered."""
    text = page.read_text("utf-8")
    text = text.replace(f"notebooks/{page.stem}.ipynb", f"notebooks/{notebook}")
    page.write_text(text, "utf-8")


def _claim(out: Path) -> None:
    """Mark the folder as ours, since a build deletes what it made before."""
    marker = out / ".etasbook-build"
    if not marker.exists() and (taken := [name for name in _FOLDERS if (out / name).exists()]):
        raise EtasError(f"{out / taken[0]} was not made by etasbook; move it or choose another -o")
    out.mkdir(parents=True, exist_ok=True)
    marker.touch()


def _defines_terms(page: Page) -> bool:
    return "{bibliography}" in page.text or "{glossary}" in page.text


def _unexecuted(page: Page) -> Run:
    """No outputs, but for a blank image under each caption so that references to it resolve."""
    blank = nbformat.v4.new_output("display_data", {"image/png": _BLANK_PNG})
    return Run([[blank] if figure_of(c) else [] for c in page.code])


def _run_times(pages: Mapping[str, Page], runs: Mapping[str, Run]) -> str:
    rows = [
        [
            f"{{doc}}`{name}`",
            f"{runs[name].seconds:.0f}" if name in runs and runs[name].succeeded else "not run",
            ", ".join(f"`{dataset}`" for dataset in page.datasets) or "none",
        ]
        for name, page in pages.items()
        if page.code
    ]
    return prose.table(["Page", "Seconds in this build", "Data to fetch"], rows, [5, 2, 3])
