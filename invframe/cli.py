"""The command line: arguments in, one call, messages out."""

import atexit
import gc
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer

from invframe._support.allocator import keep_freed_memory
from invframe._support.errors import InputError, printable

app = typer.Typer(
    help="Invert seismic data for Vp, Vs and density.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_SYSTEM_FAILURE = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
# A log file gets a line of progress at most once in this many seconds.
_LOG_SECONDS = 10
# The time that is left is estimated from this many seconds, since a chunk may take minutes.
_SPEED_SECONDS = 600
_COLUMN_WIDTH = 9
_DEMO_FOLDER = Path("invframe-demo")

ProjectFile = Annotated[Path, typer.Argument(metavar="PROJECT", help="The project file (TOML).")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a project key, such as inversion.seed=1."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
MethodName = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="bayesian (the default), least-squares, zoeppritz, sparse, blocky, sign-gradient, "
        "structural, irls, robust, jde, hybrid-de, waveform, or your own module:name.",
    ),
]


def _say(text: str, as_error: bool = False) -> None:
    """Print one line. Names in it come from files, and must not steer the terminal."""
    print(printable(text), file=sys.stderr if as_error else sys.stdout, flush=True)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        _say(f"invframe {version('invframe')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Invert seismic data for Vp, Vs and density."""


@app.command()
def run(
    project: ProjectFile,
    method: MethodName = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="By default, output beside the project file."),
    ] = None,
    settings: Settings = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A dask.distributed scheduler to run on.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Threads on this machine; by default one a core.")
    ] = None,
    chunk_size: Annotated[
        int | None, typer.Option(min=1, help="Locations in one unit of work.")
    ] = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Ignore finished work in the output folder.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that invframe did not write.")
    ] = False,
    worker_wait: Annotated[
        float,
        typer.Option(min=0, metavar="SECONDS", help="How long a cluster may be without workers."),
    ] = 30.0,
) -> None:
    """Invert a project, and write its volumes, summary and report. A rerun resumes."""
    from invframe.survey import run_project
    from invframe.survey.project import parse_settings

    with _observer("Inverting") as observer:
        summary = run_project(
            project,
            method,
            output,
            settings=parse_settings(settings or ()),
            scheduler=scheduler,
            workers=workers,
            chunk_size=chunk_size,
            restart=restart,
            observer=observer,
            overwrite=overwrite,
            worker_wait=worker_wait,
        )
    _say_the_outcome(summary)


def _say_the_outcome(summary: dict[str, Any]) -> None:
    _say(summary["verdict"])
    for warning in summary["warnings"]:
        _say(f"Warning: {warning}")
    report = Path(summary["folder"], "report.html")
    _say(f"Report: {report}" if report.name in summary["files"] else f"Results: {report.parent}")


@app.command()
def tie(
    project: ProjectFile,
    method: MethodName = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="By default, tie beside the project file.")
    ] = None,
    settings: Settings = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files that are edited or not invframe's.")
    ] = False,
) -> None:
    """Only tie the wells, and write a report, the wavelets and the corrected times."""
    from invframe.survey import tie_project
    from invframe.survey.project import parse_settings

    with _observer("Tying") as observer:
        summary = tie_project(
            project,
            method,
            output,
            settings=parse_settings(settings or ()),
            observer=observer,
            overwrite=overwrite,
        )
    for well in summary["wells"]:
        _say(f"{well['name']}: {_on_its_tie(well)}.")
    _say_the_outcome(summary)
    _say(f"To invert with these files: invframe run {Path(summary['folder'], 'project.toml')}")


def _on_its_tie(well: dict[str, Any]) -> str:
    if well["tie"] is None:
        return "not tied"
    found = f"correlation {well['correlation']:z.2f}"
    if well["use"] == "none":
        return f"{found}, left out"
    return f"{found}, shift {well['shift_ms']:+z.1f} ms, stretch {well['tie']['stretch_ms']:.1f} ms"


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(help="A new folder for the survey.")] = _DEMO_FOLDER,
    method: MethodName = None,
    seed: Annotated[int, typer.Option(min=0, help="Another earth and other noise.")] = 0,
    flaws: Annotated[
        str,
        typer.Option(
            metavar="NAMES",
            help="Flaws of field data: all, none, or some of attenuation, phase, moveout, gain, "
            "drift (the default) and bad-well, with commas between.",
        ),
    ] = "drift",
    facies: Annotated[bool, typer.Option(help="Give the wells facies and tops.")] = True,
) -> None:
    """Generate a small survey and invert it. Its folder is a template for your own project."""
    from invframe.survey import score_demo, write_demo

    project = write_demo(folder, seed=seed, flaws=flaws, facies=facies)
    _say(f"Project: {project}")
    run(project, method)
    errors = score_demo(folder)["error"]
    listed = ", ".join(f"{name} {error:.2f}" for name, error in errors.items())
    _say(f"Errors against the true earth, as shares of a perfect background's: {listed}.")


@app.command("map")
def make_map(
    volume: Annotated[Path, typer.Argument(help="A stacked SEG-Y volume.")],
    horizon: Annotated[Path, typer.Argument(help="The horizon, or the top of an interval.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="The map, as CSV.")],
    base: Annotated[
        Path | None, typer.Option(metavar="HORIZON", help="The base of an interval.")
    ] = None,
    above_ms: Annotated[float, typer.Option(help="Reach this far above the top.")] = 0.0,
    below_ms: Annotated[float, typer.Option(help="Reach this far below the base.")] = 0.0,
    statistic: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="mean (the default), minimum, maximum, rms, sum or mode."
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the map's file.")] = False,
) -> None:
    """Map a volume along a horizon, or between two."""
    from invframe.survey import write_map

    warnings = write_map(
        volume,
        horizon,
        output,
        base=base,
        above_ms=above_ms,
        below_ms=below_ms,
        statistic=statistic,
        overwrite=overwrite,
    )
    for warning in warnings:
        _say(f"Warning: {warning}")
    _say(f"Wrote {output}.")


@app.command()
def compare(
    project: ProjectFile,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A method to score; by default all.")
    ] = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Rank the methods by their error at blind wells."""
    from invframe.survey import compare_methods
    from invframe.survey.project import parse_settings

    with _observer("Comparing") as observer:
        rows = compare_methods(
            project, method, settings=parse_settings(settings or ()), observer=observer
        )
    if as_json:
        print(json.dumps(rows, indent=1))
    else:
        _say_the_ranking(rows)


def _say_the_ranking(rows: list[dict[str, Any]]) -> None:
    best = rows[0]
    name_width = max(len(row["method"]) for row in rows) + 2
    headings = ["mean", *best["errors"]]
    _say("method".ljust(name_width) + "".join(word.rjust(_COLUMN_WIDTH) for word in headings))
    for row in rows:
        errors = [row["error"], *row["errors"].values()]
        cells = "".join(f"{error:{_COLUMN_WIDTH}.3f}" for error in errors)
        _say(row["method"].ljust(name_width) + cells)
    remark = (
        "Each well is blind." if best["blind"] else "With one well, these scores are not blind."
    )
    _say(f"Errors are shares of the background's; lower is better. {remark}")


@app.command()
def inspect(
    file: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Any input files.")],
    as_json: Json = False,
) -> None:
    """Say what is understood of SEG-Y, log, checkshot, deviation, horizon or wavelet files."""
    from invframe.io import inspect as describe

    described = []
    for path in file:
        try:
            described.append(describe(path))
        except InputError as error:
            if len(file) == 1:
                raise
            _say(f"Error: {error}", as_error=True)
    if as_json:
        print(json.dumps(described[0] if len(file) == 1 else described, indent=1))
    else:
        for place, facts in enumerate(described):
            if place:
                _say("")
            for line in _outline(facts):
                _say(line)
    if len(described) < len(file):
        raise typer.Exit(_BAD_INPUT)


@app.command()
def init(folder: Annotated[Path, typer.Argument(help="A folder of SEG-Y and well files.")]) -> None:
    """Draft a commented project.toml from the files in a folder."""
    from invframe.survey import draft_project

    path, questions = draft_project(folder)
    _say(f"Wrote {path}.")
    for question in questions:
        _say(f"To do: {question}")
    _say(f"Check it, then run: invframe run {path}")


def _outline(facts: dict[str, Any], indent: str = "") -> Iterator[str]:
    for key, value in facts.items():
        if isinstance(value, dict):
            yield f"{indent}{key}:"
            yield from _outline(value, indent + "  ")
        elif key == "notes":
            yield from (f"{indent}note: {note}" for note in value)
        elif isinstance(value, float):
            yield f"{indent}{key}: {value:.6g}"
        else:
            yield f"{indent}{key}: {value}"


@contextmanager
def _observer(activity: str) -> Iterator[Any]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    from invframe.survey import Observer

    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    bar = Progress(
        activity,
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        speed_estimate_period=_SPEED_SECONDS,
    )
    task = bar.add_task(activity, total=None)

    class Shown(Observer):
        last_line_at = 0.0

        def message(self, text: str) -> None:
            console.print(printable(text))

        def progress(self, done: int, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if not bar.disable:
                return
            # A log file gets a line now and then, in place of a bar.
            (state,) = bar.tasks
            elapsed = state.elapsed or 0
            remaining = state.time_remaining
            if remaining and elapsed > self.last_line_at + _LOG_SECONDS:
                self.last_line_at = elapsed
                console.print(f"{done:,} of {total:,} done, about {remaining:,.0f} s left.")

    with nullcontext() if bar.disable else bar:
        yield Shown()


def main() -> None:
    """Run the command line. Bad input exits with 2, a failure of the system with 1."""
    _prepare_the_process()
    try:
        app(standalone_mode=True)
    except InputError as error:
        _fail(str(error), _BAD_INPUT)
    except MemoryError:
        _fail(
            "there is not enough memory. Finished work is kept. "
            "Lower --chunk-size, --workers or the method's options, and run again.",
            _SYSTEM_FAILURE,
        )
    except OSError as error:
        _fail(f"{error}. Finished work is kept; put that right and run again.", _SYSTEM_FAILURE)
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            _say("Stopped. Finished chunks are kept; run again to resume.", as_error=True)
            os._exit(_INTERRUPTED)  # threads that are still in a chunk would hold the exit up
        raise


def _prepare_the_process() -> None:
    """Make the settings that suit a program, but that a library must leave to its user."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Importing the libraries makes a million lasting objects, which need no repeated scans.
    gc.set_threshold(300_000, 50, 50)
    atexit.register(gc.freeze)
    keep_freed_memory()


def _fail(reason: str, status: int) -> NoReturn:
    _say(f"Error: {reason}", as_error=True)
    sys.exit(status)
