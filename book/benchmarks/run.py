"""Run benchmarks, each in a process of its own, and record them in results.json.

python book/benchmarks/run.py                      all that take under a few minutes
python book/benchmarks/run.py temporal audit       these files
python book/benchmarks/run.py temporal.posterior   one benchmark
"""

import datetime
import importlib
import json
import os
import platform
import re
import resource
import subprocess
import sys
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
RESULTS = HERE / "results.json"
ONLY_BY_NAME = {"calibration.california_full"}


def benchmarks() -> list[str]:
    """The name, as file.function, of every ``bench_`` function."""
    return [
        f"{file.stem}.{name}"
        for file in sorted(HERE.glob("*.py"))
        for name in re.findall(r"^def bench_(\w+)", file.read_text(encoding="utf-8"), re.MULTILINE)
    ]


def machine() -> str:
    """The processor, cores and system."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{os.cpu_count()} cores of an {processor}, {platform.system()}"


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


def main(wanted: list[str]) -> int:
    """Run the chosen benchmarks, and keep the recorded results of the others."""
    known, failed = benchmarks(), 0
    if unknown := set(wanted) - {*known, *(name.split(".")[0] for name in known)}:
        sys.exit(f"no benchmark is called {unknown.pop()}; there are {', '.join(known)}")
    results = json.loads(RESULTS.read_text(encoding="utf-8")) if RESULTS.exists() else {}
    for name in known:
        in_group = name not in ONLY_BY_NAME and (not wanted or name.split(".")[0] in wanted)
        if not (in_group or name in wanted):
            continue
        child = subprocess.run([sys.executable, __file__, "--one", name], stdout=subprocess.PIPE)
        if child.returncode:
            failed += 1
            print(f"{name}: failed; its recorded result is kept", flush=True)
            continue
        results[name] = result = json.loads(child.stdout.splitlines()[-1])
        print(f"{name}: {result['seconds']:.3g} s, {result['gb']:.2f} GB", flush=True)
        kept = {name: results[name] for name in known if name in results}
        RESULTS.write_text(json.dumps(kept, indent=1) + "\n", encoding="utf-8")
    return failed


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(sys.argv[2])))
    else:
        sys.exit(main(sys.argv[1:]))
