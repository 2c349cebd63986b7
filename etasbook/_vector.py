"""What compiled loops share: options, threads, and an exp and a log that LLVM can vectorize.

A loop that calls the C library's ``exp`` or ``log`` handles one number at a time. These versions
are plain arithmetic, so a loop over them handles four or eight, and they take `_lanes` numbers too.
Both are good to 2e-12.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import register_jitable

from etasbook._lanes import if_above, nearest_power, split
from etasbook._progress import silenced

_T = TypeVar("_T")
_F = TypeVar("_F", bound=Callable[..., Any])
_LN2 = 0.6931471805599453
_PAIRS_WORTH_A_THREAD = 500_000
_ALWAYS: dict[str, Any] = {"cache": True, "no_cfunc_wrapper": True}  # nothing calls one from C
_FAST = {"fastmath": True, "error_model": "numpy"}

#: Options for a loop over pairs: reordering a sum is what lets it use vector registers.
LOOP: dict[str, Any] = {**_FAST, "nogil": True}
#: Options for a loop that makes no arrays. It need not count references to those that it is handed,
#: which can take longer than its work, and it compiles sooner.
BARE: dict[str, Any] = {**LOOP, "_nrt": False}


def compiled(**options: Any) -> Callable[[Any], Any]:
    """``numba.njit``, with a cache on disk that cannot go stale.

    Compiled code holds copies of the functions and constants that it takes from other files, and
    numba looks for changes in the function's own file only. It files the code under the function's
    qualified name, so that name is given a digest of every source that could have gone into it.
    """

    def decorate(function: Any) -> Any:
        function.__qualname__ += f"_{_digest(function.__module__)}"
        return numba.njit(**_ALWAYS, **options)(function)

    return decorate


@cache
def _digest(module: str) -> str:
    """Of a module's source, and of all that it imports from this package, directly or not."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = re.findall(rb"^from (etasbook[\w.]*) import", source, re.MULTILINE)
    others = "".join(_digest(name.decode()) for name in imported)
    return hashlib.sha256(source + others.encode()).hexdigest()[:12]


def inline(helper: _F) -> _F:
    """Compile a helper, which makes no arrays, into the loops that call it. Python cannot."""
    register_jitable(**_FAST, forceinline=True, _nrt=False)(helper)
    return helper


@inline
def log(x: Any) -> Any:
    """ln x for a positive normal x = 2^k m, by a polynomial for atanh((m - 1) / (m + 1))."""
    k, m = split(x)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    y = 0.2857216757232516 + z * (0.22174214343477355 + z * 0.19608379289243236)
    y = 1.999999999999945 + z * (0.6666666667972574 + z * (0.3999999486856725 + z * y))
    return k * _LN2 + s * y


@inline
def exp(x: Any) -> Any:
    """e^x = 2^k e^r for x below 700. Below -400 it stays at e^-400, clear of slow subnormals."""
    x = if_above(-400.0, x, -400.0, x)
    k, power = nearest_power(x * (1 / _LN2))
    r = x - k * _LN2
    y = 0.0013888822715737064 + r * (0.0001991586817807171 + r * 2.4875708642870036e-05)
    y = 0.16666666891057358 + r * (0.041666666883609954 + r * (0.008333266095692834 + r * y))
    y = 0.9999999999999998 + r * (0.9999999999797838 + r * (0.4999999999981432 + r * y))
    return y * power


def in_threads(job: Callable[[int], _T], n_jobs: int, n_pairs: float) -> Iterator[_T]:
    """``job(0)`` to ``job(n_jobs - 1)``, called on NUMBA_NUM_THREADS threads if that pays.

    A job must not call this function itself, or it could wait forever for a thread.
    """
    n_threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    if min(n_threads, n_jobs) <= 1 or n_pairs < 2 * _PAIRS_WORTH_A_THREAD:
        return map(job, range(n_jobs))
    return _pool(n_threads, os.getpid()).map(job, range(n_jobs))


@cache
def _pool(n_threads: int, process: int) -> ThreadPoolExecutor:
    """Threads that stay for the next sum. A forked process inherits none, and needs its own."""
    return ThreadPoolExecutor(n_threads)


def n_shares(n_pairs: float) -> int:
    """Into how many jobs to cut a sum. Results never depend on the number of threads."""
    return int(min(max(n_pairs // _PAIRS_WORTH_A_THREAD, 1), 16))


class _CompileNotice(event.Listener):
    """numba calls this when it compiles, and not when it loads cached code."""

    said = False

    def on_start(self, event: Any) -> None:
        ours = event.data["dispatcher"].py_func.__module__.startswith("etasbook.")
        if ours and not self.said and not silenced():
            self.said = True
            print("etasbook: compiling for this machine; later runs skip this", file=sys.stderr)

    def on_end(self, event: Any) -> None:
        pass


NOTICE = _CompileNotice()
event.register("numba:compile", NOTICE)
