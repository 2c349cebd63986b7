"""Execute pages across the machine's cores, and only those whose inputs changed."""

import copy
import hashlib
import json
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import nbformat
from joblib import Parallel, cpu_count, delayed
from nbformat import NotebookNode

from etasbook.catalogs.datasets import DATASETS, load_dataset
from etasbook.errors import EtasError
from etasbook.teaching.lesson.records import RECORDING
from etasbook.teaching.publish.book import PACKAGE, Book, Page, digest, tags
from etasbook.teaching.publish.execute import CellError, execute
from etasbook.teaching.publish.outputs import clean_outputs, records

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "matplotlib")
_THREADS = ("LOKY_MAX_CPU_COUNT", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_QUIET_SECONDS = 30


@dataclass
class Run:
    """What executing a page gave, or why it gave nothing."""

    #: The outputs of each of the page's code cells, and the cell that overrode its parameters.
    outputs: list[list[dict[str, Any]]] = field(default_factory=list)
    injected: str = ""
    values: dict[str, str] = field(default_factory=dict)
    rows: list[dict[str, str]] = field(default_factory=list)
    seconds: float = 0.0
    #: Datasets that could not be had, each with the reason.
    missing: dict[str, str] = field(default_factory=dict)
    #: One line that names the page and the cell, then the traceback.
    failure: str = ""

    @property
    def succeeded(self) -> bool:
        """Whether the page ran to its end."""
        return not (self.missing or self.failure)

    def fill(self, page: Page) -> NotebookNode:
        """The page as it reads now, with these outputs."""
        notebook = copy.deepcopy(page.notebook)
        code = [cell for cell in notebook.cells if cell.cell_type == "code"]
        for cell, outputs in zip(code, self.outputs, strict=True):
            cell.outputs = nbformat.from_dict(outputs)
        if self.injected:
            first = next(cell for cell in code if "parameters" in tags(cell))
            override = nbformat.v4.new_code_cell(self.injected, id="injected")
            override.metadata["line"] = first.metadata.line
            notebook.cells.insert(notebook.cells.index(first) + 1, override)
        return notebook


def log(message: str) -> None:
    """Report progress."""
    print(message, file=sys.stderr, flush=True)


def missing_datasets(page: Page) -> dict[str, str]:
    """Fetch what the page declares; return what cannot be had, and why."""
    missing = {}
    for name in page.datasets:
        if name not in DATASETS:
            raise EtasError(f"book/{page.name}.md declares {name!r}, which is not a dataset")
        try:
            load_dataset(name)
        except EtasError as error:
            missing[name] = str(error)
    return missing


class Cache:
    """Runs on disk, by a page's code and parameters, the package, its libraries and the data."""

    def __init__(self, book: Book, folder: Path) -> None:
        self.book, self.folder = book, folder
        sources = [
            path
            for path in sorted(PACKAGE.rglob("*"))
            if path.is_file()
            and not {"__pycache__", "_book"} & set(path.relative_to(PACKAGE).parts)
        ]
        self._package = digest([_hashes(sources, PACKAGE), [version(n) for n in _LIBRARIES]])

    def path(self, page: Page, parameters: Mapping[str, Any]) -> Path:
        """Where the page's run is kept."""
        data = [
            f.sha256 for name in page.datasets if name in DATASETS for f in DATASETS[name].files
        ]
        files = _hashes(self.book.support_files(page), self.book.folder)
        inputs = digest([page.fingerprint, self._package, data, files])
        return self.folder / page.name / digest(repr(sorted(parameters.items()))) / f"{inputs}.json"

    def get(self, page: Page, parameters: Mapping[str, Any]) -> Run | None:
        """The run with these inputs, if there is one and it can be read."""
        try:
            return Run(**json.loads(self.path(page, parameters).read_text("utf-8")))
        except (OSError, ValueError, TypeError):
            return None


def run_pages(
    cache: Cache,
    pages: Sequence[Page],
    parameters: Mapping[str, Any],
    *,
    expected_seconds: Mapping[str, float],
    jobs: int | None = None,
) -> dict[str, Run]:
    """Run each page that is not in the cache, longest first. A failure stops no other page."""
    runs, waiting = {}, []
    for page in pages:
        if run := cache.get(page, parameters):
            runs[page.name] = run
            log(f"{page.name}: unchanged")
        else:
            waiting.append(page)
    waiting.sort(key=lambda page: -expected_seconds.get(page.name, float("inf")))
    cores, done = cpu_count(), 0
    together = [page for page in waiting if not page.alone]
    for batch, width in (
        (together, min(jobs or cores, len(together))),
        ([page for page in waiting if page.alone], 1),
    ):
        if not batch:
            continue
        threads = max(1, cores // width)
        for name, run in Parallel(width, batch_size=1, return_as="generator_unordered")(
            delayed(_run)(cache.book, page, parameters, threads, cache.path(page, parameters))
            for page in batch
        ):
            runs[name], done = run, done + 1
            outcome = "FAILED after" if run.failure else "ran in"
            log(f"{name}: {outcome} {run.seconds:.0f} s [{done}/{len(waiting)}]")
    return runs


def _run(
    book: Book, page: Page, parameters: Mapping[str, Any], threads: int, store: Path
) -> tuple[str, Run]:
    log(f"{page.name}: running {len(page.code)} cells")
    start = spoke = time.perf_counter()

    def progress(done: int, total: int) -> None:
        nonlocal spoke
        if done < total and time.perf_counter() - spoke > _QUIET_SECONDS:
            spoke = time.perf_counter()
            log(f"{page.name}: cell {done} of {total}, {spoke - start:.0f} s")

    environment = dict.fromkeys(_THREADS, str(threads))
    environment |= {"OPENBLAS_NUM_THREADS": "1", RECORDING: "1"}
    if mirror := os.environ.get("ETASBOOK_DATA"):
        environment["ETASBOOK_DATA"] = str(Path(mirror).expanduser().absolute())
    with tempfile.TemporaryDirectory(prefix="etasbook-", ignore_cleanup_errors=True) as folder:
        cwd = Path(folder).resolve()
        book.copy_support_files(page, cwd)
        try:
            notebook = execute(
                page.notebook, parameters, cwd=cwd, environment=environment, progress=progress
            )
            values, rows = records(notebook)
            clean_outputs(notebook, cwd)
        except CellError as error:
            seconds = time.perf_counter() - start
            return page.name, Run(failure=_describe(page, error), seconds=seconds)
    run = Run(values=values, rows=rows, seconds=time.perf_counter() - start)
    for cell in notebook.cells:
        if "injected-parameters" in tags(cell):
            run.injected = cell.source.strip()
        elif cell.cell_type == "code":
            run.outputs.append(cell.outputs)
    shutil.rmtree(store.parent, ignore_errors=True)
    store.parent.mkdir(parents=True, exist_ok=True)
    store.write_text(json.dumps(asdict(run)), "utf-8")
    return page.name, run


def _describe(page: Page, error: CellError) -> str:
    cell = error.notebook.cells[error.index]
    lines = [each.metadata.line for each in page.code]
    if (line := cell.metadata.get("line")) in lines:
        place = f"book/{page.name}.md:{line}: cell {lines.index(line) + 1}"
    else:
        place = f"book/{page.name}.md: the overridden parameters"
    return f"{place}: {error}\n{error.traceback}".strip()


def _hashes(paths: Sequence[Path], root: Path) -> dict[str, str]:
    return {
        path.relative_to(root).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in paths
    }
