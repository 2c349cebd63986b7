"""How long it takes to read a large catalog."""

import tempfile
import time
from pathlib import Path

import numpy as np

import etasbook as eb

_HEADER = (
    "time,latitude,longitude,depth,mag,magType,nst,gap,dmin,rms,net,id,updated,place,type,"
    "horizontalError,depthError,magError,magNst,status,locationSource,magSource\n"
)


def _write_comcat(path: Path, n: int) -> None:
    """Made-up events with all of ComCat's 22 columns, newest first, written a little at a time."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(_HEADER)
        for first in range(0, n, 10_000):
            index = np.arange(first, min(first + 10_000, n))
            times = np.datetime64("2025-01-01", "ms") - index * 1_234_567
            rows = zip(index, times.astype(str), rng.random((len(index), 4)).tolist(), strict=True)
            file.writelines(
                f"{t}Z,{32 + 10 * y:.7f},{-124 + 10 * x:.7f},{20 * z:.2f},{2.5 + 3 * m**4:.2f},ml,"
                f"{i % 90},{i % 359},{z:.5f},{m:.2f},ci,ci{i:08},{t}Z,"
                f'"{i % 60} km NNE of Town {i % 499}, CA",earthquake,{x:.2f},{y:.2f},{z:.3f},'
                f"{i % 40},reviewed,ci,ci\n"
                for i, t, (x, y, z, m) in rows
            )


def _seconds_to_read(n: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.csv")
        _write_comcat(path, n)
        start = time.perf_counter()
        catalog = eb.read_catalog(path)
        seconds = time.perf_counter() - start
    assert len(catalog) == n
    return seconds


def _bench(n: int, target_seconds: float) -> dict:
    _seconds_to_read(100)
    return {
        "job": f"read a ComCat CSV file of {n:,} events and 22 columns",
        "seconds": _seconds_to_read(n),
        "target_seconds": target_seconds,
        "peer": "",
    }


def bench_read_tenth() -> dict:
    """A tenth of the job below, to show that the cost is linear."""
    return _bench(100_000, 1.0)


def bench_read_million() -> dict:
    return _bench(1_000_000, 10.0) | {"target_gb": 1.0}
