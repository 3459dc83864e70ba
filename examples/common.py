"""What the examples share: their size, their figures and their tables."""

import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

#: INVFRAME_SMALL=1 shrinks every experiment to a check that it runs.
SMALL = bool(os.environ.get("INVFRAME_SMALL"))
FIGURES = Path(os.environ.get("INVFRAME_FIGURES", Path(__file__).parent / "figures"))


def size(full, small):
    return small if SMALL else full


def panels(rows, columns, height=3.2):
    figure = Figure((3.6 * columns, height * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def save(figure, name):
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / f"{name}.png", dpi=90)


def row(label, values, digits=3):
    print(
        f"{label:<46}" + "".join(f"{value:>11.{digits}f}" for value in np.atleast_1d(values)),
        flush=True,
    )


def correlation(first, second):
    """Along the last axis."""
    first, second = (x - x.mean(axis=-1, keepdims=True) for x in (first, second))
    return (first * second).sum(axis=-1) / np.sqrt(
        (first**2).sum(axis=-1) * (second**2).sum(axis=-1)
    )
