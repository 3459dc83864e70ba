"""Running chunks on Dask: on this machine's cores, or on a cluster."""

from __future__ import annotations

import os
import pickle
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from invframe.errors import InputError
from invframe.survey.grid import Tile
from invframe.survey.job import Chunk, Job

_CONNECTION_SECONDS = 10


def default_workers() -> int:
    """The cores that this process may use."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


def run_tasks(tasks: Sequence[Callable[[], Any]], workers: int) -> list[Any]:
    """Run functions on Dask's threads, in about their order, and return their results."""
    from dask.threaded import get

    # Dask starts independent tasks in the reverse order of their keys.
    graph = {f"task-{len(tasks) - k:09d}": (task,) for k, task in enumerate(tasks)}
    pool, finished = ThreadPoolExecutor(workers), False
    try:
        results, finished = list(get(graph, list(graph), pool=pool)) if graph else [], True
        return results
    finally:
        pool.shutdown(wait=finished, cancel_futures=True)


def connect(scheduler: Any) -> Any:
    """A ``distributed.Client`` for an address, or the client itself."""
    from distributed import Client

    if not isinstance(scheduler, str):
        return scheduler
    try:
        return Client(scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({str(error)[:120]}). Start one with "
            "`dask scheduler`, and check the address."
        ) from None


def run_on_cluster(
    client: Any, job: Job, tiles: Sequence[Tile], receive: Callable[[Chunk], None]
) -> None:
    """Have the workers invert `tiles`, and pass each chunk to `receive` here.

    Only a few chunks for each worker are in flight, so memory stays bounded. The job is a task and
    not scattered data, so Dask can make it again if the worker that holds it dies.
    """
    from distributed import KilledWorker, as_completed

    shared = client.submit(pickle.loads, _pickled(job), pure=False)
    waiting, running = iter(tiles), as_completed(loop=client.loop)

    def top_up() -> None:
        room = 2 * max(sum(client.nthreads().values()), 1) - running.count()
        for tile in islice(waiting, max(room, 0)):
            running.add(client.submit(partial(_invert, tile), shared, pure=False))

    top_up()
    try:
        for future in running:
            receive(future.result())
            future.release()
            top_up()
    except KilledWorker:
        raise InputError(
            "One chunk has killed several workers, probably for lack of memory. Finished chunks "
            "are "
            "kept. Give the workers more memory, or lower --chunk-size."
        ) from None
    finally:
        running.clear()


def _pickled(job: Job) -> bytes:
    """The job, with the code of a user's method in it, since workers may not have that file."""
    import cloudpickle

    module = sys.modules.get(getattr(job.recipe.function, "__module__", ""))
    source = getattr(module, "__file__", None) or ""
    if (
        module is None
        or module.__name__.startswith("invframe.")
        or f"{os.sep}site-packages" in source
    ):
        return cloudpickle.dumps(job)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(job)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _invert(tile: Tile, job: Job) -> Chunk:
    threadpool_limits(1)  # the worker's own threads already fill its cores
    return job.invert(tile)
