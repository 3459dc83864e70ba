"""Running chunks on Dask: on this machine's cores, or on a cluster."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pickle import loads
from types import ModuleType
from typing import Any

from threadpoolctl import threadpool_limits

from invframe.errors import InputError
from invframe.survey.execution.job import Chunk, Job
from invframe.survey.inputs.grid import Tile

_CONNECTION_SECONDS = 10
# Chunks in flight for each thread of the cluster: one at work, and one ready.
_CHUNKS_PER_THREAD = 2
# Of the reason why a connection failed, so many characters are shown.
_LONGEST_REASON = 120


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


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A ``distributed.Client`` for an address. A client, or None, is passed through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    from distributed import Client

    try:
        client = Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({str(error)[:_LONGEST_REASON]}). "
            "Start one with `dask scheduler`, and check the address."
        ) from None
    try:
        yield client
    finally:
        client.close()


def cluster_threads(client: Any) -> int:
    """The threads of all the workers that a cluster has now, or 1 if it has none yet."""
    return max(sum(client.nthreads().values()), 1)


def run_on_cluster(
    client: Any, job: Job, tiles: Sequence[Tile], receive: Callable[[Chunk], None]
) -> None:
    """Have the workers invert `tiles`, and pass each chunk to `receive` here.

    Only a few chunks for each worker are in flight, so memory stays bounded. The job is a task and
    not scattered data, so Dask can make it again if the worker that holds it dies.
    """
    from distributed import KilledWorker, as_completed

    job_on_cluster = client.submit(loads, _pickled(job), pure=False)
    waiting = iter(tiles)
    running = as_completed(loop=client.loop)

    def top_up() -> None:
        room = _CHUNKS_PER_THREAD * cluster_threads(client) - running.count()
        for tile in islice(waiting, max(room, 0)):
            running.add(client.submit(partial(_invert, tile), job_on_cluster, pure=False))

    top_up()
    try:
        for future in running:
            receive(future.result())
            future.release()
            top_up()
    except KilledWorker:
        raise InputError(
            "One chunk has killed several workers, probably for lack of memory. "
            "Finished chunks are kept. Give the workers more memory, or lower --chunk-size."
        ) from None
    finally:
        running.clear()


def _pickled(job: Job) -> bytes:
    """The job, with the code of a user's method and steps, since workers may lack their files."""
    import cloudpickle

    modules = _users_modules([job.recipe.function, *job.recipe.traits.steps])
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(job)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _users_modules(parts: Sequence[object]) -> set[ModuleType]:
    """The modules that define these, unless they are installed."""
    modules = set()
    for part in parts:
        module = sys.modules.get(getattr(part, "__module__", ""))
        if module is None or module.__name__.startswith("invframe."):
            continue
        if f"{os.sep}site-packages" not in (getattr(module, "__file__", None) or ""):
            modules.add(module)
    return modules


def _invert(tile: Tile, job: Job) -> Chunk:
    threadpool_limits(1)  # the worker's own threads already fill its cores
    return job.invert(tile)
