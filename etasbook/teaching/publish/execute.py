"""Run one notebook with papermill, on this interpreter."""

import ast
import copy
import difflib
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from etasbook.errors import EtasError
from etasbook.teaching.publish.book import tags

_ANSI = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")


class CellError(EtasError):
    """A cell failed. `notebook` holds the outputs so far, and `index` is the cell's place in it."""

    def __init__(self, cause: str, notebook: NotebookNode, index: int, traceback: str = "") -> None:
        super().__init__(cause)
        self.notebook, self.index, self.traceback = notebook, index, traceback


def strip_ansi(text: str) -> str:
    """Terminal output without its color codes."""
    return _ANSI.sub("", text)


def check_parameters(notebook: NotebookNode, parameters: Mapping[str, Any]) -> None:
    """Refuse names that the cell tagged ``parameters`` does not set; papermill only warns."""
    known = [
        node.id
        for cell in notebook.cells
        if parameters and "parameters" in tags(cell)
        for node in ast.walk(ast.parse(cell.source))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]
    for name in parameters:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {close[0]}? " if close else ""
            raise EtasError(f"no parameter {name!r} ({hint}it has: {', '.join(known) or 'none'})")


def execute(
    notebook: NotebookNode,
    parameters: Mapping[str, Any] | None = None,
    *,
    cwd: Path,
    environment: Mapping[str, str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> NotebookNode:
    """An executed copy of the notebook, free of papermill's paths and timestamps.

    The kernel starts in `cwd` with `environment` added to ours. `progress` is called after each
    code cell with the number done and the total. A failure raises `CellError`.
    """
    from nbclient.exceptions import DeadKernelError
    from papermill.engines import papermill_engines
    from papermill.parameterize import parameterize_notebook

    check_parameters(notebook, parameters or {})
    notebook = copy.deepcopy(notebook)
    for node in (notebook, *notebook.cells):
        node.metadata["papermill"] = {}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
    if parameters:
        notebook = parameterize_notebook(
            notebook, dict(parameters), kernel_name="python3", language="python"
        )
    code = [index for index, cell in enumerate(notebook.cells) if cell.cell_type == "code"]
    started = [0]

    def executed(cell_index: int, **_: Any) -> None:
        if progress:
            progress(code.index(cell_index) + 1, len(code))

    with tempfile.TemporaryDirectory(prefix="etasbook-") as private:
        try:
            notebook = papermill_engines.execute_notebook_with_engine(
                None,
                notebook,
                kernel_name="python3",
                progress_bar=False,
                start_timeout=300,
                iopub_timeout=120,
                record_timing=False,
                resources={"metadata": {"path": str(cwd)}},
                kernel_manager_class=_kernel_manager(Path(private), environment or {}),
                on_cell_execute=lambda cell_index, **_: started.append(cell_index),
                on_cell_executed=executed,
            )
        except DeadKernelError:
            cause = "the kernel died (out of memory?)"
            raise CellError(cause, notebook, started[-1]) from None
    notebook.metadata.pop("papermill")
    failed = [cell.metadata.pop("papermill").get("exception") for cell in notebook.cells]
    for index in code:
        cell = notebook.cells[index]
        errors = [output for output in cell.outputs if output.output_type == "error"]
        if failed[index] and errors:
            error = errors[-1]
            cause = ": ".join([error.ename, *error.evalue.strip().splitlines()[:1]])
            raise CellError(cause, notebook, index, strip_ansi("\n".join(error.traceback)))
    return notebook


def _kernel_manager(private: Path, environment: Mapping[str, str]) -> type:
    """A manager that ignores the user's kernels and IPython profile, and opens no port."""
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    variables = {
        **os.environ,
        "PATH": path,
        "IPYTHONDIR": str(private / "ipython"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "TQDM_DISABLE": "1",
        **environment,
    }
    sockets = {"transport": "ipc", "ip": str(private / "k")} if os.name == "posix" else {}

    class Manager(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            specs = KernelSpecManager(kernel_dirs=[])
            super().__init__(kernel_spec_manager=specs, **sockets, **options)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            # Cells' output arrives as messages; the kernel's own streams only echo it.
            quiet = subprocess.DEVNULL
            await super().start_kernel(**options, env=variables, stdout=quiet, stderr=quiet)

    return Manager
