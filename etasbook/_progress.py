"""What is said on standard error while the user waits. TQDM_DISABLE=1 silences all of it."""

import multiprocessing
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

_PATIENCE = 2.0  # seconds of silence before a counter appears


def silenced() -> bool:
    """Whether to say nothing. Workers keep quiet too: their parent shows a bar of its own."""
    return bool(os.environ.get("TQDM_DISABLE")) or multiprocessing.parent_process() is not None


@dataclass
class _Job:
    label: str
    began: float
    steps: int = 0
    bar: Any = None


_JOB: ContextVar[_Job | None] = ContextVar("job", default=None)


@contextmanager
def progress(label: str) -> Iterator[None]:
    """Count the calls of `tick` under this label, if the job lasts. Also serves as a decorator.

    A job inside another counts toward the outer one.
    """
    if _JOB.get() is not None:
        yield
        return
    job = _Job(label, time.monotonic())
    token = _JOB.set(job)
    try:
        yield
    finally:
        _JOB.reset(token)
        if job.bar is not None:
            job.bar.close()


def tick(steps: int = 1) -> None:
    """Record steps of the job in `progress`, if there is one."""
    if (job := _JOB.get()) is None:
        return
    job.steps += steps
    if job.bar is not None:
        job.bar.update(steps)
    elif time.monotonic() - job.began > _PATIENCE and not silenced():
        from tqdm import tqdm

        form = "etasbook: {desc}, step {n:,}"
        job.bar = tqdm(
            desc=job.label,
            initial=job.steps,
            leave=False,
            mininterval=1,
            bar_format=form,
            disable=False,
        )
