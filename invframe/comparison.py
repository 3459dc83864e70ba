"""Several optimizers on one problem, side by side."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from invframe._support.arrays import Array
from invframe._support.errors import PairingError, require
from invframe._support.progress import Progress
from invframe.inversion import Inversion
from invframe.optimizers import Optimizer
from invframe.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Comparison", "Contestant", "compare_optimizers"]

# The plot shows no excess below this fraction of the objective, which is near rounding errors.
_LEAST_EXCESS = 1e-12
_HEADINGS = ("optimizer", "objective", "above best", "converged", "evaluations", "seconds")


@dataclass(frozen=True, eq=False)
class Contestant:
    """One optimizer's run. The arrays have a point for the start and for each iteration.

    Parameters
    ----------
    result : Result
    objective : array
        The mean over the locations. The last is that of the result's model.
    seconds : array
    evaluations : array
        The cumulative forward evaluations at a location.
    objective_by_evaluations : array
        The mean objective when no location has had more than the `evaluations`. It differs from
        `objective` where the locations are solved one after another.
    """

    result: Result
    objective: Array
    seconds: Array
    evaluations: Array
    objective_by_evaluations: Array


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare_optimizers` found. It prints as a table.

    Parameters
    ----------
    runs : mapping of str to Contestant
    refusals : mapping of str to str
        Why each of the other optimizers cannot take the problem.
    """

    runs: Mapping[str, Contestant]
    refusals: Mapping[str, str]

    def __repr__(self) -> str:
        return self.table()

    def table(self) -> str:
        """A line for each optimizer, and then the refusals."""
        rows = [_HEADINGS, *self._rows()]
        widths = [max(len(cell) for cell in cells) for cells in zip(*rows, strict=True)]
        lines = []
        for name, *figures in rows:
            cells = [cell.rjust(width) for cell, width in zip(figures, widths[1:], strict=True)]
            lines.append("  ".join([name.ljust(widths[0]), *cells]))
        lines += [f"{name} was refused: {why}" for name, why in self.refusals.items()]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self.table())}</pre>"

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for name, run in self.runs.items():
            result = run.result
            converged = "yes" if result.converged else "no"
            if not result.converged and result.batch and result.unconverged is not None:
                converged = f"{(~result.unconverged).sum()} of {result.unconverged.size}"
            objective = f"{run.objective[-1]:.6g}"
            excess = f"{self._excess(run.objective)[-1]:.1e}"
            seconds = f"{run.seconds[-1]:.3g}"
            rows.append((name, objective, excess, converged, str(result.evaluations), seconds))
        return rows

    def _excess(self, objective: Array) -> Array:
        """The objective above the best final one, as a fraction of that."""
        best = np.nanmin([each.objective[-1] for each in self.runs.values()])
        return (objective - best) / (abs(best) or 1)

    def plot(self) -> Figure:
        """Draw each objective's excess over the best, against time and against evaluations."""
        from matplotlib import pyplot

        figure, (by_time, by_evaluations) = pyplot.subplots(
            1, 2, figsize=(10, 4), sharey=True, layout="constrained"
        )
        excesses = {name: self._excess(run.objective) for name, run in self.runs.items()}
        # The winner's excess is zero, which is drawn just below the least that any other has.
        positive = np.concatenate([excess[excess > 0] for excess in excesses.values()])
        floor = max(positive.min(initial=1) / 10, _LEAST_EXCESS)
        for name, run in self.runs.items():
            excess = np.maximum(excesses[name], floor)[1:]
            style = {"marker": "o", "markevery": [-1], "label": name.replace("$", r"\$")}
            by_time.loglog(run.seconds[1:], excess, **style)
            excess = np.maximum(self._excess(run.objective_by_evaluations), floor)[1:]
            by_evaluations.loglog(np.maximum(run.evaluations[1:], 1), excess, **style)
        by_time.set(xlabel="seconds", ylabel="relative excess over the best objective")
        by_evaluations.set(xlabel="forward evaluations at a location")
        by_evaluations.legend()
        return figure


def compare_optimizers(
    inversion: Inversion,
    optimizers: Sequence[Optimizer] | Mapping[str, Optimizer],
    data: ArrayLike,
    start: ArrayLike | None = None,
) -> Comparison:
    """Run an inversion with each of several optimizers in place of its own.

    Each run has its own workspace, so its time includes its factorisations, and any library that it
    is the first to import. Post-processors are left out.

    Parameters
    ----------
    inversion : Inversion
    optimizers : sequence of Optimizer, or mapping of str to Optimizer
        By default each is named by its class. One that cannot take the problem is listed as such.
    data, start : arrays
        As for `Inversion.run`.

    Examples
    --------
    >>> from invframe.objectives import L1, Misfit
    >>> from invframe.optimizers import DCAADMM, IRLS, Direct
    >>> median = Inversion(np.ones((3, 1)), Misfit(L1()), IRLS())
    >>> comparison = compare_optimizers(median, [IRLS(), DCAADMM(), Direct()], [1.0, 2.0, 9.0])
    >>> list(comparison.runs), list(comparison.refusals)
    (['IRLS', 'DCAADMM'], ['Direct'])
    """
    runs = {}
    refusals = {}
    for name, optimizer in _named(optimizers).items():
        variant = replace(inversion, optimizer=optimizer, postprocessors=())
        try:
            runs[name] = _run(variant, data, start)
        except PairingError as refusal:
            refusals[name] = str(refusal)
    if not runs:
        raise PairingError(" ".join(["No optimizer takes this problem.", *refusals.values()]))
    return Comparison(runs=runs, refusals=refusals)


def _named(optimizers: Sequence[Optimizer] | Mapping[str, Optimizer]) -> Mapping[str, Optimizer]:
    if isinstance(optimizers, Mapping):
        return optimizers
    require(isinstance(optimizers, Sequence), "compare_optimizers takes a list of optimizers.")
    named = {}
    seen: Counter[str] = Counter()
    for optimizer in optimizers:
        kind = type(optimizer).__name__
        seen[kind] += 1
        name = kind if seen[kind] == 1 else f"{kind} {seen[kind]}"
        named[name] = optimizer
    return named


def _run(inversion: Inversion, data: ArrayLike, start: ArrayLike | None) -> Contestant:
    problem = inversion.problem(data, start)
    first_values = problem.value(problem.clip(problem.start))
    recorder = _Recorder()
    result = inversion.run(data, start, callback=recorder)
    seconds = recorder.seconds()
    final = problem.value(result.model.reshape(problem.start.shape)).mean()
    reports = recorder.reports
    by_evaluations = sorted(reports, key=lambda report: report.evaluations)
    evaluations = np.array([0.0, *(report.evaluations for report in by_evaluations)])
    if not evaluations.any():  # the optimizer did not say, so they are spread evenly
        evaluations = np.linspace(0, result.evaluations, len(evaluations))
    return Contestant(
        result=result,
        objective=np.append(_mean_objectives(first_values, reports), final),
        seconds=np.array([0.0, *(report.seconds for report in reports), seconds]),
        evaluations=np.append(evaluations, max(result.evaluations, evaluations[-1])),
        objective_by_evaluations=np.append(_mean_objectives(first_values, by_evaluations), final),
    )


@dataclass(frozen=True, eq=False)
class _Report:
    """What a callback heard of the locations at `index`, and when."""

    index: Array | None
    values: Array
    evaluations: int
    seconds: float


class _Recorder:
    """A callback that keeps its `reports`."""

    def __init__(self) -> None:
        self._began = time.perf_counter()
        self.reports: list[_Report] = []

    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def __call__(self, progress: Progress) -> None:
        report = _Report(
            index=progress.index,
            values=progress.values,
            evaluations=progress.evaluations or 0,
            seconds=self.seconds(),
        )
        self.reports.append(report)


def _mean_objectives(first_values: Array, reports: Sequence[_Report]) -> list[float]:
    """The mean over all locations, at the start and after each report."""
    values = first_values.astype(float)
    means = [values.mean()]
    for report in reports:
        values[report.index] = report.values
        means.append(values.mean())
    return means
