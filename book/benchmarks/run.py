"""Run benchmarks, each in a process of its own, and record them in results.json.

python book/benchmarks/run.py                      all that take under a minute or two
python book/benchmarks/run.py temporal audit       these files
python book/benchmarks/run.py temporal.posterior   one benchmark
python book/benchmarks/run.py --release DIR ...    also run those in BESIDE on that checkout
"""

import argparse
import datetime
import importlib
import json
import os
import platform
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
RESULTS = HERE / "results.json"
ONLY_BY_NAME = {
    *("build.book", "calibration.california_full", "calibration.million"),
    "reading.read_ten_million",
}
BESIDE = {
    *("build.book", "calibration.california_full", "forecast.space_time_posterior"),
    *("temporal.posterior", "temporal.maximum"),
    *("start.help", "start.usage_error", "start.fit", "start.branching"),
}
ONE_THREAD = dict.fromkeys(["NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")


def benchmarks() -> list[str]:
    """The name, as file.function, of every ``bench_`` function."""
    return [
        f"{file.stem}.{name}"
        for file in sorted(HERE.glob("*.py"))
        for name in re.findall(r"^def bench_(\w+)", file.read_text(encoding="utf-8"), re.MULTILINE)
    ]


def machine() -> str:
    """The processor and system."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"one thread of an {processor}, {platform.system()}"


def measure(name: str) -> dict[str, Any]:
    """Run one benchmark in this process."""
    module, function = name.split(".")
    sys.path[0] = str(HERE.parent)
    result = getattr(importlib.import_module(f"benchmarks.{module}"), f"bench_{function}")()
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    return {"gb": gigabytes, **result, "machine": machine(), "date": str(datetime.date.today())}


def in_a_process(name: str, checkout: Path) -> dict[str, Any]:
    """Run one benchmark on the package in a checkout."""
    variables = os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout.resolve())}
    command = [sys.executable, str(HERE / "run.py"), "--one", name]
    with tempfile.TemporaryDirectory() as folder:
        output = subprocess.check_output(command, env=variables, cwd=folder)
    return json.loads(output.splitlines()[-1])


def main(wanted: list[str], release: Path | None) -> int:
    """Run the chosen benchmarks, and keep the recorded results of the others."""
    known, failed = benchmarks(), 0
    if unknown := set(wanted) - {*known, *(name.split(".")[0] for name in known)}:
        sys.exit(f"no benchmark is called {unknown.pop()}; there are {', '.join(known)}")
    for name in known:
        in_group = name not in ONLY_BY_NAME and (not wanted or name.split(".")[0] in wanted)
        if not (in_group or name in wanted):
            continue
        try:
            result = in_a_process(name, HERE.parents[1])
            if release and name in BESIDE:
                result["release"] = in_a_process(name, release)
        except subprocess.CalledProcessError:
            failed += 1
            print(f"{name}: failed; its recorded result is kept", flush=True)
            continue
        print(f"{name}: {result['seconds']:.3g} s, {result['gb']:.2f} GB", flush=True)
        results = json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}
        if before := results.get(name, {}).get("release"):
            result.setdefault("release", before)
        results[name] = result
        kept = {name: results[name] for name in known if name in results}
        RESULTS.write_text(json.dumps(kept, indent=1) + "\n", encoding="utf-8")
    return failed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--release", type=Path)
    parser.add_argument("--one", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(json.dumps(measure(args.one)))
    else:
        sys.exit(main(args.names, args.release))
