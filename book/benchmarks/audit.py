"""How long the audit takes on 3,000 events, from the command line, start-up included."""

import subprocess
import sys
import tempfile
import time


def _seconds(*flags: str) -> float:
    command = [sys.executable, "-m", "etasbook", "audit", "kaikoura", "--m0", "3"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(command, check=True, capture_output=True)  # compiles the kernels
        start = time.perf_counter()
        subprocess.run([*command, *flags], check=True, capture_output=True, cwd=folder)
        return time.perf_counter() - start


def bench_verdicts() -> dict:
    job = "etasbook audit: the verdicts on 3,021 events"
    return {"job": job, "seconds": _seconds(), "target_seconds": 20, "peer": ""}


def bench_report() -> dict:
    job = "etasbook audit: the report on 3,021 events, with 100 twins"
    return {"job": job, "seconds": _seconds("-o", "report.html"), "target_seconds": 90, "peer": ""}
