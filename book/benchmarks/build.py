"""How long the book takes to build."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import etasbook


def bench_book() -> dict:
    """A copy of the checkout, with nothing compiled or cached. This one clock is the wall's."""
    made = shutil.ignore_patterns(".*", "_build", "__pycache__")
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copytree(
            Path(etasbook.__file__).parents[1], Path(folder, "book"), ignore=made
        )
        command = [sys.executable, "-m", "etasbook", "build", "--strict", "--jobs", "2"]
        variables, began = os.environ | {"PYTHONPATH": str(copy)}, time.monotonic()
        subprocess.run(command, cwd=copy, env=variables, check=True, stdout=sys.stderr)
        seconds = time.monotonic() - began
    return {"job": "Build the book with every dataset, on two cores", "seconds": seconds}
