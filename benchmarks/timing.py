"""Timing that a busy machine disturbs equally for every contestant."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds that one call takes, and its result."""
    started = time.perf_counter()
    result = job()
    return time.perf_counter() - started, result


def race(jobs: Mapping[Any, Callable[[], Any]], rounds: int = 9) -> dict[Any, float]:
    """The median seconds a call. The jobs are warmed first, then take turns of at least 50 ms each."""
    times: dict[Any, list[float]] = {name: [] for name in jobs}
    for _ in range(1 + rounds):
        for name, job in jobs.items():
            started, calls = time.perf_counter(), 0
            while (spent := time.perf_counter() - started) < 0.05:
                job()
                calls += 1
            times[name].append(spent / calls)
    return {name: statistics.median(each[1:]) for name, each in times.items()}
