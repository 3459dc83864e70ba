"""What each colour means. Every figure takes its colours from here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from invframe._support.arrays import Array

#: Logs and seismic; the result and synthetics; a blind-well result; the low-frequency model.
MEASURED = "#222222"
MODELLED = "#c0392b"
BLIND = "#1f6fb4"
FAINT = "#8c8c8c"
TOPS = "#12805c"
#: Predicted logs; lines at zero; grid lines; the strip behind the trace at a well.
FILLED = "#bdbdbd"
ZERO_LINE = "#cccccc"
GRID = "#e5e5e5"
AT_THE_WELL = "#ececec"
#: Curves by time, from shallow to deep.
BY_TIME = ("#f0a35e", "#d9682b", "#9c3a12", "#4a1a08")
#: Matplotlib's colour maps for each kind of image.
PROPERTY = "turbo"
SEISMIC = "RdBu_r"
STANDARD_DEVIATION = "PuBuGn"
PROBABILITY = "magma_r"
UNEXPLAINED = "YlOrBr"
CORRECTION = "PuOr_r"
#: The colour of missing values.
BLANK = (217, 217, 217)

_LEVELS = 127
_MOST_STEPS = 7
# A scale holds the values between these percentiles, and then runs on to round numbers.
_PERCENTILES = (0.2, 99.8)
# A symmetric scale is clipped at this percentile of the absolute values.
_CLIP_PERCENTILE = 99
# The first word that a facies' name holds gives its colour, as is the custom.
_FACIES_BY_WORD = {
    "gas": "#d62728",
    "oil": "#2ca02c",
    "coal": "#1a1a1a",
    "salt": "#e377c2",
    "silt": "#c49c64",
    "shaly": "#b5a642",
    "sand": "#f2d24b",
    "shale": "#7d7468",
    "clay": "#7d7468",
    "mud": "#7d7468",
    "dolo": "#9467bd",
    "lime": "#4f9fd8",
    "chalk": "#9edae5",
    "carbonate": "#4f9fd8",
    "brine": "#f2d24b",
}
_OTHER_FACIES = ("#1b9e77", "#d95f02", "#7570b3", "#e7298a", "#a6cee3", "#66a61e", "#a6761d")


@dataclass(frozen=True, eq=False)
class Scale:
    """`colours` of shape ``(level, 3)``, in even steps from `low` to `high`, and their `ticks`."""

    label: str
    colours: Array
    low: float
    high: float
    ticks: Mapping[float, str]
    is_discrete: bool = False

    @classmethod
    def between(cls, label: str, colour_map: str, low: float, high: float) -> Scale:
        """A scale from `low` to `high`, widened to a round number at each end."""
        from matplotlib import colormaps

        ticks = round_ticks(low, high, _MOST_STEPS)
        colours = colormaps[colour_map](np.linspace(0, 1, _LEVELS), bytes=True)[:, :3]
        return cls(label, colours, ticks[0], ticks[-1], {tick: f"{tick:g}" for tick in ticks})

    @classmethod
    def of(cls, label: str, colour_map: str, values: Array, from_zero: bool = False) -> Scale:
        """A scale that spans nearly all the `values`, by percentiles."""
        known = values[np.isfinite(values)]
        low, high = np.percentile(known, _PERCENTILES) if known.size else (0, 1)
        return cls.between(label, colour_map, 0 if from_zero else low, high)

    @classmethod
    def about_zero(cls, label: str, colour_map: str, values: Array) -> Scale:
        """A scale that is symmetric about zero."""
        sizes = np.abs(values[np.isfinite(values)])
        limit = np.percentile(sizes, _CLIP_PERCENTILE) if sizes.size else 0.0
        if not limit:
            limit = 1.0
        return cls.between(label, colour_map, -limit, limit)

    @classmethod
    def of_facies(cls, names: Sequence[str]) -> Scale:
        """A discrete scale of facies, by their indices in `names`."""
        from matplotlib.colors import to_rgba_array

        colours = np.rint(255 * to_rgba_array(facies_colours(names))[:, :3]).astype(np.uint8)
        ticks = {float(place): name for place, name in enumerate(names)}
        return cls("Facies", colours, -0.5, len(names) - 0.5, ticks, is_discrete=True)

    def share(self, values: Array | float) -> Array:
        """Values as fractions of the scale: 0 at the low end, and 1 at the high one."""
        return (np.asarray(values) - self.low) / (self.high - self.low)

    def levels(self, values: Array) -> Array:
        """The index of each value's colour. NaN gets the index one beyond the last."""
        count = len(self.colours)
        places = np.clip(count * self.share(values), 0, count - 1)
        return np.nan_to_num(places, nan=count).astype(np.uint8)


def round_ticks(low: float, high: float, steps: int) -> list[float]:
    """Round numbers at even steps, from `low` or below to `high` or above."""
    from matplotlib.ticker import MaxNLocator

    if high - low <= 1e-6 * abs(high):
        margin = 0.01 * abs(high) or 1.0
        low, high = low - margin, high + margin
    ticks = np.array(MaxNLocator(steps, steps=[1, 2, 5, 10]).tick_values(low, high))
    step = ticks[1] - ticks[0]
    return [float(f"{number * step:z.10g}") for number in np.rint(ticks / step)]


def facies_colours(names: Sequence[str]) -> list[str]:
    """A distinct colour for each facies, the customary one where its name has one."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    spare = [*_OTHER_FACIES, *map(to_hex, colormaps["gist_ncar"](np.linspace(0, 0.9, len(names))))]
    colours: list[str] = []
    for name in names:
        usual = [colour for word, colour in _FACIES_BY_WORD.items() if word in name.lower()]
        colours.append(next(colour for colour in (*usual[:1], *spare) if colour not in colours))
    return colours


def channel_colours(count: int) -> Array:
    """A colour for each channel, from the nearest angle to the farthest."""
    from matplotlib import colormaps

    return colormaps["viridis"](np.linspace(0.05, 0.85, count))
