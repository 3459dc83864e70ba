"""Running chunks on a Dask cluster."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from pickle import loads
from typing import Any

from threadpoolctl import threadpool_limits

from invframe._support.errors import InputError
from invframe.methods.method import undecorated
from invframe.survey.execution.folder import CHECKPOINT
from invframe.survey.execution.job import Chunk, Job
from invframe.survey.execution.progress import Observer
from invframe.survey.execution.store import Store
from invframe.survey.execution.user_code import user_modules
from invframe.survey.execution.volume_files import VolumeFiles
from invframe.survey.inputs.grid import Tile

#: Seconds for which a cluster may be without workers, by default.
WORKER_WAIT = 30.0

_CONNECTION_SECONDS = 10
# Seconds between polls of a cluster that returns nothing.
_POLL_SECONDS = 1.0
# Chunks in flight for each thread of the cluster: one at work, and one ready.
_CHUNKS_PER_THREAD = 2
# The most characters shown of the reason why a connection failed.
_LONGEST_REASON = 120
_LOST = "The Dask scheduler was lost. Finished chunks are kept: start it again, and run again."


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
    """The threads of all the workers that a cluster has now."""
    with _explaining_failures(client):
        return int(sum(client.nthreads().values()))


def run_on_cluster(
    client: Any,
    job: Job,
    tiles: Sequence[Tile],
    *,
    store: Store,
    receive: Callable[[Chunk], None],
    observer: Observer,
    worker_wait: float,
) -> None:
    """Have the workers invert `tiles`, and pass each chunk to `receive` here.

    Workers that share the `store`'s folder write their own traces. Those are read back at the end,
    since a network's file system may lose one of two writes to the same block.
    """
    tasks = _Tasks(client, job, _Staffing(client, observer, worker_wait))
    checkpoint = store.folder / CHECKPOINT
    checks = []
    for chunk in tasks.results(partial(_invert, tile, checkpoint, store.token) for tile in tiles):
        receive(chunk)
        if not chunk.volumes:
            checks.append(partial(_unless_intact, chunk.tile, checkpoint, dict(chunk.checksums)))

    doubted = [tile for tile in tasks.results(checks) if tile is not None]
    damaged = [tile for tile in doubted if not store.is_intact(tile)]
    if damaged:
        observer.message(f"{len(damaged)} chunks were damaged on the disk, and are done again.")
    no_token = None  # so the traces come back, and are written here
    for chunk in tasks.results(partial(_invert, tile, checkpoint, no_token) for tile in damaged):
        receive(chunk)


class _Tasks:
    """Runs functions of the job on the workers.

    Only a few for each worker are in flight, so memory stays bounded. The job is a task and not
    scattered data, so Dask can make it again if the worker that holds it dies.
    """

    def __init__(self, client: Any, job: Job, staffing: _Staffing) -> None:
        self._client = client
        self._staffing = staffing
        self._guarded = _version_guard()
        with _explaining_failures(client):
            client.run(self._guarded, lambda: None)  # a wrong worker is named before any work
            self._job = client.submit(self._guarded, loads, _pickled(job), pure=False)

    def results(self, functions: Iterable[Callable[[Job], Any]]) -> Iterator[Any]:
        """The functions' values, in the order in which they finish."""
        client = self._client
        waiting = iter(functions)
        running: set[Any] = set()
        try:
            while True:
                with _explaining_failures(client):
                    room = _CHUNKS_PER_THREAD * max(self._staffing.threads(), 1) - len(running)
                    for function in islice(waiting, max(room, 0)):
                        task = partial(self._guarded, function)
                        running.add(client.submit(task, self._job, pure=False))
                    if not running:
                        return
                    finished = _finished(client, running)
                    values = [future.result() for future in finished]
                running -= finished
                yield from values
        finally:
            for future in running:
                future.release()


def _finished(client: Any, futures: set[Any]) -> set[Any]:
    """The futures that are done after a short wait, which may be none."""
    from distributed import wait

    try:
        with client.as_current():
            wait(list(futures), timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
    except TimeoutError:
        return set()
    return {future for future in futures if future.done()}


class _Staffing:
    """Counts a cluster's threads, and gives up on one that has had none for too long."""

    def __init__(self, client: Any, observer: Observer, patience: float) -> None:
        self._client = client
        self._observer = observer
        self._patience = patience
        self._empty_since: float | None = None

    def threads(self) -> int:
        threads = cluster_threads(self._client)
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            self._observer.message("The Dask cluster has no workers. Waiting for one.")
        elif time.monotonic() - self._empty_since > self._patience and not self._has_asked():
            raise InputError(
                f"The Dask cluster has had no workers for {self._patience:g} s. "
                "Finished chunks are kept. "
                "Start some with `dask worker`, or pass a longer --worker-wait."
            )
        return threads

    def _has_asked(self) -> bool:
        """Whether the client's own cluster has asked for workers, as one in a batch queue has."""
        return bool(getattr(self._client.cluster, "plan", None))


@contextmanager
def _explaining_failures(client: Any) -> Iterator[None]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    if client.status != "running":
        raise InputError(_LOST)
    try:
        yield
    except KilledWorker:
        raise InputError(
            "One chunk has killed several workers, probably for lack of memory. "
            "Finished chunks are kept. Give the workers more memory, or lower --chunk-size."
        ) from None
    except (CancelledError, CommClosedError):
        raise InputError(_LOST) from None
    except Exception as error:
        if client.status != "running" or "Timed out trying to connect" in str(error):
            raise InputError(_LOST) from None
        if isinstance(error, ImportError) and error.name == "invframe":
            raise InputError(str(error)) from None
        raise


def _version_guard() -> Callable[..., Any]:
    """A function that calls another, if it finds itself on the same invframe as this one.

    The guard is pickled by value and needs no invframe: a worker may have any version or none.
    """

    def identity() -> str:
        import hashlib
        from importlib import import_module
        from pathlib import Path

        try:
            package = import_module("invframe")
            version = package.__version__
        except (ImportError, AttributeError):
            return "no invframe"
        digest = hashlib.sha256()
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
        return f"invframe {version} (code {digest.hexdigest()[:8]})"

    here = identity()

    def guarded(function: Callable[..., Any], *arguments: Any) -> Any:
        there = identity()
        if there != here:
            raise ImportError(
                f"A Dask worker has {there}, but this machine has {here}. "
                "Install the same version on all workers.",
                name="invframe",
            )
        return function(*arguments)

    return guarded


def _pickled(job: Job) -> bytes:
    """The job, with the code of a user's method and parts, since workers may lack their files."""
    import cloudpickle

    names = user_modules([undecorated(job.recipe.function), *job.recipe.parts])
    modules = [sys.modules[name] for name in names if name in sys.modules and name != "__main__"]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(job)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _invert(tile: Tile, checkpoint: Path, token: str | None, job: Job) -> Chunk:
    threadpool_limits(1)  # the worker's own threads already fill its cores
    chunk = job.invert(tile)
    if token is None:
        return chunk
    return VolumeFiles(checkpoint, job.survey.seismic).written_if_permitted(chunk, token)


def _unless_intact(
    tile: Tile, checkpoint: Path, checksums: dict[str, int], job: Job
) -> Tile | None:
    try:
        is_intact = VolumeFiles(checkpoint, job.survey.seismic).match(tile, checksums)
    except OSError:  # this worker does not share the folder
        return tile
    return None if is_intact else tile
