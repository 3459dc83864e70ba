"""One project, from its file to its volumes, summary and report."""

from __future__ import annotations

import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from invframe.calibration.score import WellScore
from invframe.errors import require
from invframe.methods.method import Function
from invframe.survey.findings import gather_findings, summarise
from invframe.survey.fingerprint import file_fingerprint, provenance
from invframe.survey.grid import Tile
from invframe.survey.job import Chunk, Job
from invframe.survey.project import load_project
from invframe.survey.recipe import Recipe
from invframe.survey.schedule import connect, default_workers, run_on_cluster, run_tasks
from invframe.survey.store import FORMAT_VERSION, REPORT, Store, locked, stamp, stored_summary

# The most wells that are scored blind. Each needs a calibration of its own.
_MOST_BLIND = 20


class Observer:
    """Hears how a run is going. This one stays silent; a subclass may show it."""

    def message(self, text: str) -> None:
        """A sentence for the user."""

    def progress(self, done: int, total: int) -> None:
        """So many locations are finished."""


def run_project(
    path: str | Path,
    method: str | Function | None = None,
    output: str | Path | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    scheduler: Any = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    restart: bool = False,
    observer: Observer | None = None,
) -> dict[str, Any]:
    """Invert a project, and return what is written to its summary.json.

    A rerun resumes from the finished chunks, unless inputs or settings have changed.

    Parameters
    ----------
    path : str or Path
        The project file.
    method : str or function, optional
        In place of the project's: a name, or your own ``(setup, **options) -> Result``.
    output : str or Path, optional
        The output folder. By default it is ``output``, beside the project file.
    settings : mapping, optional
        Project keys to set, as for `load_project`.
    scheduler : str or distributed.Client, optional
        A cluster whose workers see the inputs under the same paths.
    workers : int, optional
        Threads on this machine. By default, one for each core.
    chunk_size : int, optional
        Locations in one unit of work.
    restart : bool
        Ignore the checkpoint and any finished result.
    observer : Observer, optional
    """
    began, observer = time.perf_counter(), observer or Observer()
    require(
        all(n is None or n > 0 for n in (workers, chunk_size)),
        "The workers and the chunk size must be positive.",
    )
    project = load_project(path, settings)
    recipe, folder = (
        Recipe.of(project, method),
        Path(output or project.output.folder or "").absolute(),
    )
    record = provenance(project, recipe)
    with threadpool_limits(1), ExitStack() as stack:
        if folder.is_dir():
            stack.enter_context(locked(folder))
            if not restart and (summary := _up_to_date(folder, record["fingerprint"])):
                observer.message("Nothing has changed since the result in this folder was made.")
                return {**summary, "folder": str(folder)}
        survey = recipe.open(project)
        calibration = survey.calibrate() if recipe.traits.calibrated else survey.uncalibrated()
        job = Job(survey, calibration, recipe.tuned(survey, calibration))
        client = None if scheduler is None else connect(scheduler)
        if client is not None and client is not scheduler:
            stack.callback(client.close)
        if not folder.is_dir():
            stack.enter_context(locked(folder))
        store = Store(folder, survey, record["fingerprint"], recipe.name)
        stack.callback(store.close)
        # Even a small survey is split, so that all cores have work.
        size = chunk_size or min(recipe.traits.chunk, max(-(-len(survey.grid.chosen) // 4), 16))
        tiles = list(survey.grid.tiles(size))
        left, dropped = store.resume(tiles, restart)
        if dropped:
            observer.message(
                "The inputs or settings have changed, so the unfinished run starts afresh."
            )
        elif len(left) < len(tiles):
            observer.message(
                f"Resuming: {len(tiles) - len(left)} of {len(tiles)} chunks are finished."
            )
        blind = _invert(job, left, store, client, workers or default_workers(), observer)
        for name, known in record["inputs"].items():
            require(
                file_fingerprint(Path(name)) == known, f"{name}: changed during the run. Run again."
            )
        findings = gather_findings(job, store.samples(tiles), blind)
        chunks = {"total": len(tiles), "resumed": len(tiles) - len(left)}
        summary = {
            "format_version": FORMAT_VERSION,
            **summarise(job, findings),
            "chunks": chunks,
            **record,
        }
        texts = {}
        if project.output.report:
            from invframe.report import render_report

            texts[REPORT] = render_report(findings, summary, Path(path).name)
        summary["seconds"] = round(time.perf_counter() - began, 2)
        store.publish(summary, texts)
    return {**summary, "folder": str(folder)}


def _up_to_date(folder: Path, fingerprint: str) -> dict[str, Any]:
    summary = stored_summary(folder)
    same = summary.get("fingerprint") == fingerprint
    return (
        summary
        if same and all(stamp(folder / name) == known for name, known in summary["files"].items())
        else {}
    )


def _invert(
    job: Job, tiles: Sequence[Tile], store: Store, client: Any, workers: int, observer: Observer
) -> list[WellScore]:
    """Invert and store the tiles, and score the wells blind."""
    grid, lock = job.survey.grid, threading.Lock()
    total = len(grid.chosen)
    left = [sum(int(grid.present[grid.block(tile)].sum()) for tile in tiles)]
    threads, first = workers if client is None else max(sum(client.nthreads().values()), 1), [True]

    def receive(chunk: Chunk) -> None:
        store.write(chunk)
        with lock:
            count = int(chunk.samples["counts"][0, 0])
            left[0] -= count
            if first and first.pop():
                observer.message(_plan(total, store, chunk.seconds * left[0] / count / threads))
            observer.progress(total - left[0], total)

    observer.progress(total - left[0], total)
    ties = job.calibration.ties[:_MOST_BLIND] if len(job.calibration.ties) > 1 else ()
    blind = [partial(job.recipe.blind, job.survey, tie.site) for tie in ties]
    if client is not None:
        run_on_cluster(client, job, tiles, receive)
        return run_tasks(blind, workers)
    chunks = [partial(lambda tile: receive(job.invert(tile)), tile) for tile in tiles]
    return run_tasks([*chunks, *blind], workers)[len(chunks) :]


def _plan(total: int, store: Store, seconds: float) -> str:
    units = ((86_400, "days"), (3600, "hours"), (60, "minutes"), (0, "seconds"))
    length, unit = next(pair for pair in units if seconds >= 2 * pair[0])
    size = store.volume_bytes * len(store.names)
    space = f"{size / 1e9:.1f} GB" if size > 1e9 else f"{max(size / 1e6, 0.1):.1f} MB"
    wait = (
        f" It should take about {seconds / max(length, 1):.0f} {unit} more." if seconds > 5 else ""
    )
    return f"{total:,} locations, {len(store.names)} volumes, {space} of disk.{wait}"
