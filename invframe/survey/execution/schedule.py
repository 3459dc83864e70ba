"""Running tasks on this machine's cores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any


def default_workers() -> int:
    """The cores that this process may use."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def run_tasks(tasks: Sequence[Callable[[], Any]], workers: int) -> list[Any]:
    """Run functions on Dask's threads, in about their order, and return their results."""
    from dask.threaded import get

    if not tasks:
        return []
    # Dask starts independent tasks in the reverse order of their keys.
    graph = {f"task-{len(tasks) - place:09d}": (task,) for place, task in enumerate(tasks)}
    pool = ThreadPoolExecutor(workers)
    try:
        results = list(get(graph, list(graph), pool=pool))
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a long chunk
        raise
    pool.shutdown()
    return results
