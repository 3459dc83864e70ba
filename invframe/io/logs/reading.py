"""A well's logs, from one file or several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from invframe._support.errors import InputError, require, suggest
from invframe._support.note import Note
from invframe.io.loading import load_tables, select
from invframe.io.logs.mnemonics import has_logs
from invframe.io.logs.runs import NO_CURVE, Choices, logs_in
from invframe.io.logs.splicing import spliced
from invframe.io.table import Table
from invframe.well import Logs

# Runs whose depth references differ by more metres than this are brought to the first one's.
_SAME_REFERENCE = 0.05


@dataclass(frozen=True)
class LogFile:
    """One of a well's log files, with what holds for it alone.

    Parameters
    ----------
    path : str or Path
    curves, units : mappings
        As for `read_logs`. They override those of the whole well.
    columns : sequence of str, optional
        As for `read_logs`.
    """

    path: str | Path
    curves: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    columns: Sequence[str] | None = None


def read_logs(
    path: str | Path | Sequence[str | Path | LogFile],
    curves: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    *,
    well: str | None = None,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    in_depth: bool = False,
) -> Logs:
    """Read Vp, Vs and density, as velocities or slownesses, in depth or in time.

    Parameters
    ----------
    path : str or Path, or a sequence of those or of LogFile
        Several files, like the runs in one, are spliced. Where they overlap, the first counts.
    curves : mapping, optional
        The file's name for ``vp``, ``vs``, ``density`` or ``gamma_ray``, and for ``md``, ``tvd``,
        ``tvdss``, ``twt`` or ``owt``. The name ``none`` leaves a curve out.
    units : mapping, optional
        The true unit of ``vp``, ``vs``, ``density``, ``depth`` or ``time``.
    well : str, optional
        The well to take from a file of several.
    columns : sequence of str, optional
        A name for each column of numbers, such as ``["md (m)", "dt (us/ft)", "rhob"]``.
    decimal : {".", ","}, optional
        The decimal mark, if the numbers do not tell.
    in_depth : bool
        Whether logs that are sampled in depth stay so, even if they have a curve of times.
    """
    given = [path] if isinstance(path, str | PathLike) else path
    files = [file if isinstance(file, LogFile) else LogFile(file) for file in given]
    require(files, "read_logs needs at least one file.")
    of_the_well = Choices(curves=curves or {}, units=units or {}, in_depth=in_depth)
    tables = []
    runs = []
    for file in files:
        file_tables = select(load_tables(Path(file.path), decimal), has_logs, well, key="logs_well")
        file_tables = [
            table.renamed(file.columns or columns, "log_columns") for table in file_tables
        ]
        _check_chosen_curves(file_tables, file.curves)
        tables += file_tables
        choices = of_the_well.overruled(file.curves, file.units)
        for table in file_tables:
            logs = logs_in(table, choices)
            runs.append(_named(logs, table.path.name) if len(files) > 1 else logs)
    _check_chosen_curves(tables, of_the_well.curves)
    return _joined(tables, runs)


def _named(logs: Logs, name: str) -> Logs:
    notes = [note.about(name) for note in logs.notes]
    if not logs.curves:
        notes.append(Note("logs", f"{name} has no sonic or density to use."))
    return replace(logs, notes=tuple(notes))


def _check_chosen_curves(tables: Sequence[Table], curves: Mapping[str, str]) -> None:
    for kind, name in curves.items():
        if name in ("", NO_CURVE) or any(table.place_of(name) is not None for table in tables):
            continue
        hint = suggest(name, {label for table in tables for label in table.names if label})
        raise tables[0].error(f"has no column '{name}', which curves.{kind} asks for. {hint}")


def _joined(tables: Sequence[Table], runs: Sequence[Logs]) -> Logs:
    useful = [(table, run) for table, run in zip(tables, runs, strict=True) if run.curves]
    other_notes = [note for run in runs if not run.curves for note in run.notes]
    if not useful:
        raise _no_curves(tables[0], other_notes)
    first_table, first = useful[0]
    for table, run in useful:
        if run.domain != first.domain:
            raise table.error(
                f"is sampled in {run.domain}, but {first_table.path.name} in {first.domain}. "
                "Choose one for both, such as with curves.md."
            )
    logs = spliced([_from_the_reference_of(first, run) for _, run in useful])
    return replace(logs, notes=(*logs.notes, *other_notes))


def _from_the_reference_of(first: Logs, run: Logs) -> Logs:
    """A run shifted to the first run's depth reference, since another rig may have logged it."""
    if first.header.kb is None or run.header.kb is None or run.domain not in ("md", "tvd"):
        return run
    higher = first.header.kb - run.header.kb
    if abs(higher) <= _SAME_REFERENCE:
        return run
    text = (
        f"One run is measured from {run.header.kb:g} m above sea level, and the first from "
        f"{first.header.kb:g} m, so its depths are moved by {higher:+.2f} m."
    )
    return replace(
        run,
        index=run.index + higher,
        notes=(*run.notes, Note.warning("logs", text, ceiling="good")),
    )


def _no_curves(table: Table, notes: Sequence[Note]) -> InputError:
    names = [name for name in table.names if name]
    if not names:
        return table.error(
            'has no column names. Give them, such as log_columns = ["md", "dt (us/ft)", "rhob"].'
        )
    sentences = [
        f"has no sonic or density curve that is known by name (it has {', '.join(names)}).",
        *notes,
        "Name them with curves.vp, curves.vs and curves.density.",
    ]
    return table.error(" ".join(sentences))
