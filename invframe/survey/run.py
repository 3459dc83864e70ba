"""One project, from its file to its volumes, summary and report."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from functools import partial
from math import ceil
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from invframe._support.errors import require
from invframe._support.workspace import Workspace
from invframe.methods.facies import FaciesModel
from invframe.methods.method import Function
from invframe.survey.assessment.findings import gather_findings
from invframe.survey.assessment.samples import SamplePlan, Samples
from invframe.survey.assessment.summary import summarise
from invframe.survey.assessment.trials import BlindTest, Tuning
from invframe.survey.assessment.wells import AlongWells
from invframe.survey.execution.announcement import announce_code
from invframe.survey.execution.cluster import (
    WORKER_WAIT,
    cluster_threads,
    connected,
    run_on_cluster,
)
from invframe.survey.execution.fingerprint import InputWatch, Provenance
from invframe.survey.execution.folder import (
    FORMAT_VERSION,
    RUN,
    check_kind,
    current_summary,
    locked,
)
from invframe.survey.execution.job import Chunk, Job
from invframe.survey.execution.ownership import REPORT
from invframe.survey.execution.progress import Observer, Tally
from invframe.survey.execution.schedule import default_workers, run_tasks
from invframe.survey.execution.store import Store
from invframe.survey.exports.plan import Exports
from invframe.survey.inputs.grid import Tile
from invframe.survey.inputs.opened import naming_doubts
from invframe.survey.project import Project, Recipe, load_project
from invframe.survey.project.loading import title_of
from invframe.survey.survey import Survey

# The most wells that are scored blind. Each needs a separate calibration.
_MOST_BLIND = 20
# The fewest chunks of even a small survey, so that all cores have work.
_FEWEST_CHUNKS = 4
_SMALLEST_CHUNK = 16
# A tile is this many halos wide, if that leaves two of them.
_HALOS_ACROSS = 10
_SAMPLES_OF_A_FULL_CHUNK = 500
# The memory for one chunk's realisations. The work on them needs a few times as much.
_REALISATION_BYTES = 500_000_000
_FLOAT_BYTES = 4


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
    overwrite: bool = False,
    worker_wait: float = WORKER_WAIT,
) -> dict[str, Any]:
    """Invert a project, and write its volumes, summary and report.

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
        Receives the run's messages and progress.
    overwrite : bool
        Whether outputs may replace files that invframe did not write. Inputs never make way.
    worker_wait : float
        Seconds for which the cluster may be without workers.

    Returns
    -------
    dict
        What is written to summary.json, and the output's ``folder``.
    """
    began = time.perf_counter()
    observer = observer or Observer()
    require(
        all(number is None or number > 0 for number in (workers, chunk_size)),
        "The workers and the chunk size must be positive.",
    )
    project = load_project(path, settings)
    announce_code(project, observer, with_its_method=method is None)
    recipe = Recipe.of(project, method)
    folder = Path(output or project.output.folder or "").absolute()
    watch = InputWatch(project.files())
    provenance = Provenance.of(project, recipe)

    with threadpool_limits(1), ExitStack() as stack:
        # A new folder is made only once the inputs have proved sound.
        existed = folder.is_dir()
        if existed:
            stack.enter_context(locked(folder, overwrite))
            check_kind(folder, RUN)
            stored = current_summary(folder, provenance.fingerprint)
            if stored is not None and not restart:
                observer.message("Nothing has changed since the result in this folder was made.")
                return {**stored, "folder": str(folder)}

        job, tuning = _prepare(project, recipe)
        exports = Exports.of(job.survey.inputs)
        client = stack.enter_context(connected(scheduler))
        if not existed:
            stack.enter_context(locked(folder, overwrite))
        store = Store(
            folder,
            job.survey,
            provenance.fingerprint,
            method=recipe.name,
            overwrite=overwrite,
            texts=[*exports.names, REPORT] if project.output.report else exports.names,
        )
        stack.enter_context(closing(store))

        size = chunk_size or _default_chunk_size(job)
        tiles = list(job.survey.grid.tiles(size, recipe.traits.stride))
        left = _resume(store, tiles, restart, observer)
        blind = _invert(
            job,
            tuning,
            tiles=left,
            store=store,
            exports=exports,
            watch=watch,
            client=client,
            worker_wait=worker_wait,
            workers=workers or default_workers(),
            observer=observer,
        )
        provenance.check_inputs()

        wells = AlongWells(
            survey=job.survey,
            calibration=job.calibration,
            recipe=job.recipe,
            facies=job.facies,
            samples=Samples(job.plan, store.samples(tiles)),
            workspace=job.workspace,
        )
        findings = gather_findings(wells, blind, exports.notes)
        summary = {
            "format_version": FORMAT_VERSION,
            **summarise(job.survey, tuning, findings, exports.notes),
            "chunks": {"total": len(tiles), "resumed": len(tiles) - len(left)},
            **asdict(provenance),
        }
        texts = exports.texts(store.volumes, wells, findings.blind)
        if project.output.report:
            from invframe.report import render_report

            texts[REPORT] = render_report(findings, summary, title=title_of(project, path))
        summary["seconds"] = round(time.perf_counter() - began, 2)
        watch.check()
        publication = store.publish(summary, texts)
    publication.tell(observer)
    return {**publication.summary, "folder": str(folder)}


def _prepare(project: Project, recipe: Recipe) -> tuple[Job, Tuning]:
    """Open and condition the inputs, calibrate, and choose the method's options at the wells."""
    survey = Survey.for_method(project, recipe.traits)
    recipe.check(survey.seismic_model)
    with naming_doubts(survey.inputs.notes):
        calibration = survey.calibrate() if recipe.traits.calibrated else survey.uncalibrated()
    workspace = Workspace()
    tuning = Tuning.of(recipe, survey, calibration, workspace)
    job = Job(
        survey=survey,
        calibration=calibration,
        recipe=tuning.best(),
        plan=SamplePlan.of(survey.inputs),
        workspace=workspace,
        facies=FaciesModel.of(calibration, project.facies.sweeps),
    )
    return job, tuning


def _default_chunk_size(job: Job) -> int:
    grid = job.survey.grid
    traits = job.recipe.traits
    even_size = ceil(len(grid.chosen) / _FEWEST_CHUNKS)
    if traits.halo:
        # A halo is inverted by each chunk that needs it.
        wide_tile = (_HALOS_ACROSS * traits.halo) ** 2
        half = ceil(len(grid.chosen) / 2)
        even_size = max(even_size, min(wide_tile, half))
    if traits.coupled:
        # Each cut costs strips, and some accuracy.
        even_size = len(grid.chosen)
    model_bytes = _FLOAT_BYTES * job.calibration.typical.size
    affordable = _REALISATION_BYTES // (model_bytes * max(job.recipe.realisations, 1))
    # A longer window takes fewer locations, so that a chunk's memory stays the same.
    length = job.survey.sampling.samples / _SAMPLES_OF_A_FULL_CHUNK
    usual = ceil(traits.chunk / max(length, 1))
    return min(usual, max(even_size, _SMALLEST_CHUNK), max(affordable, 1))


def _resume(store: Store, tiles: Sequence[Tile], restart: bool, observer: Observer) -> list[Tile]:
    """The tiles that are left to do."""
    resumption = store.resume(tiles, restart)
    finished = len(tiles) - len(resumption.left)
    if resumption.dropped:
        observer.message(
            "The inputs, the settings or the method's code have changed, "
            "so the unfinished run starts afresh."
        )
    elif finished:
        observer.message(f"Resuming: {finished} of {len(tiles)} chunks are finished.")
    return resumption.left


def _invert(
    job: Job,
    tuning: Tuning,
    *,
    tiles: Sequence[Tile],
    store: Store,
    exports: Exports,
    watch: InputWatch,
    client: Any,
    worker_wait: float,
    workers: int,
    observer: Observer,
) -> list[BlindTest]:
    """Invert and store the tiles. The wells are scored blind as threads fall idle."""
    grid = job.survey.grid
    total = len(grid.chosen)
    left = sum(len(grid.locations_in(tile)) for tile in tiles)
    threads = workers if client is None else max(cluster_threads(client), 1)
    tally = Tally(observer, total=total, done=total - left, threads=threads)
    tally.show()

    def receive(chunk: Chunk) -> None:
        watch.check()
        exports.check_volumes(chunk.checksums)
        store.write(chunk)
        tally.add(
            locations=chunk.locations,
            seconds=chunk.seconds,
            volumes=len(chunk.checksums),
            size=store.size,
        )

    def invert_here(tile: Tile) -> None:
        receive(job.invert(tile))

    blind_sites = job.survey.blind_sites(job.calibration)[:_MOST_BLIND]
    blind_tasks = [partial(BlindTest.at, site, tuning, job.survey) for site in blind_sites]
    if client is not None:
        run_on_cluster(
            client,
            job,
            tiles,
            store=store,
            receive=receive,
            observer=observer,
            worker_wait=worker_wait,
        )
        return run_tasks(blind_tasks, workers)
    chunk_tasks = [partial(invert_here, tile) for tile in tiles]
    results = run_tasks([*chunk_tasks, *blind_tasks], workers)
    return results[len(chunk_tasks) :]
