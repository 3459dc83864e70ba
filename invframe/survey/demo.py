"""A generated survey on disk, whose true earth is known."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from invframe._support.arrays import Array
from invframe._support.errors import InputError, require
from invframe.io import SegyFile, write_segy
from invframe.io.units import FOOT
from invframe.properties import ELASTIC
from invframe.signals.wavelet import Wavelet
from invframe.synthetic import (
    band_limited_noise,
    bernoulli_gaussian_noise,
    checkshot_errors,
    coverage,
    make_earth,
    relative_errors,
    with_attenuation,
    with_gain,
    with_moveout,
    with_varying_phase,
)
from invframe.synthetic.earth import FACIES, FINE, Earth
from invframe.synthetic.flaws import BAD_WELL_DELAY, checked_flaws


@dataclass(frozen=True)
class _Stack:
    name: str
    angle: int
    peak_hz: float
    gain: int


_STACKS = (
    _Stack("near", angle=8, peak_hz=36.0, gain=9000),
    _Stack("mid", angle=20, peak_hz=32.0, gain=7500),
    _Stack("far", angle=32, peak_hz=28.0, gain=6000),
)
# Each well's position, as fractions of the inline and crossline ranges.
_WELLS = {"Alder-1": (0.5, 0.15), "Birch-2": (0.2, 0.58), "Cedar-3": (0.8, 0.88)}
# A demo with facies has one more well, on the crest. It has the gas that the others show blind.
_CREST_WELL = {"Dogwood-4": (0.6, 0.36)}
_TOPS = "tops.csv"
_GAS_SAND = 3
# Further wells step by these fractions: a low-discrepancy sequence, which fills a plane evenly.
_EVEN_STEPS = np.array([0.5698403, 0.7548777])
_HORIZONS = ("upper", "middle", "lower")

# Seconds.
_START = 1.6
_INTERVAL = 0.002
_WAVELET_LENGTH = 0.128
_PHASE_DEGREES = 25
_CHECKSHOT_ERROR_MS = -4
_CHECKSHOT_LEVELS = 15
# Metres, and m/s.
_BIN = 25
_LOG_STEP = 0.1524
_OVERBURDEN_VELOCITY = 2300
# The numbers of the first trace.
_FIRST_INLINE = 1000
_FIRST_CROSSLINE = 2000
_FIRST_X = 430_000
_FIRST_Y = 6_480_000


def write_demo(
    folder: str | Path,
    shape: tuple[int, int] = (16, 120),
    samples: int = 250,
    *,
    signal_to_noise: float = 4.0,
    spike_rate: float = 0.0,
    blocky: bool = False,
    repeats: int = 1,
    seed: int = 0,
    wells: int = 3,
    flaws: str | Collection[str] = (),
    facies: bool = False,
) -> Path:
    """Write three stacks, some wells, horizons and a project file, and return that file's path.

    The wavelets (phase 25°), the gains and the 4 ms by which the checkshots are early are all left
    for the inversion to find. ``truth.npz`` holds the earth, for `score_demo` alone.

    Parameters
    ----------
    folder : str or Path
        New, empty, or an earlier demo whose project file is unchanged.
    shape : tuple of int
        Inlines and crosslines.
    samples : int
        At 2 ms.
    signal_to_noise : float
        A ratio of RMS values.
    spike_rate : float
        The fraction of samples that are hit by spikes.
    blocky : bool
        Whether the earth has uniform beds.
    repeats : int
        Repeat the inlines with fresh noise, to make a large survey quickly.
    seed : int
    wells : int
        The number of wells.
    flaws : str or collection of str
        Any of `invframe.synthetic.FLAWS`, or ``all``. The earth and the noise depend on the seed
        alone, so the same seed without a flaw shows what it costs.
    facies : bool
        Whether the wells have facies and tops. One more well then finds the gas.
    """
    folder = Path(folder)
    project = folder / "project.toml"
    chosen = checked_flaws(flaws)
    fewest_wells = 2 if "bad-well" in chosen else 1
    require(wells >= fewest_wells, "A demo needs a well, and one more for a bad one.")
    cells = _well_cells(wells, shape)
    bad_well = list(cells)[-1] if "bad-well" in chosen else None
    if facies:
        cells |= _cells_at(_CREST_WELL, shape)
    text = _project_text(cells, facies)
    _check_folder(folder, text)
    folder.mkdir(parents=True, exist_ok=True)

    earth = make_earth(shape, samples, _INTERVAL, blocky=blocky, seed=seed)
    angles = [stack.angle for stack in _STACKS]
    clean = earth.seismic(_wavelets(chosen, samples), angles).astype(np.float32)
    if "moveout" in chosen:
        clean = with_moveout(clean, angles, _INTERVAL, seed)
    gains = np.ones((*shape, len(_STACKS), 1), np.float32)
    if "gain" in chosen:
        gains = with_gain(gains, seed)
    words = _header_words(rows=shape[0] * repeats, columns=shape[1])
    for channel, stack in enumerate(_STACKS):
        copies = []
        for repeat in range(repeats):
            noise_seed = (seed * repeats + repeat) * len(_STACKS) + channel
            noisy = _with_noise(clean[:, :, channel], signal_to_noise, spike_rate, noise_seed)
            copies.append((noisy * gains[:, :, channel] * stack.gain).astype(np.float32))
        traces = np.reshape(copies, (-1, samples))
        write_segy(folder / f"{stack.name}.sgy", traces, _INTERVAL, _START, **words)

    _write_horizons(folder, earth, words, repeats)
    for place, (name, cell) in enumerate(cells.items()):
        drift_seed = seed * len(cells) + place if "drift" in chosen else None
        is_bad = name == bad_well
        logged = (0, 0) if is_bad else cell  # a bad well has the logs of another place
        _write_logs(folder / f"{name}.las", earth, logged, facies)
        delay = BAD_WELL_DELAY if is_bad else 0.0
        _write_checkshots(folder / f"{name}_checkshots.csv", earth, logged, drift_seed, delay)
    if facies:
        _write_tops(folder / _TOPS, earth, cells)
    np.savez(
        folder / "truth.npz",
        model=earth.model.astype(np.float32),
        background=earth.background().astype(np.float32),
    )
    project.write_bytes(text.encode())
    return project


def score_demo(folder: str | Path, output: str | Path | None = None) -> dict[str, dict[str, float]]:
    """Score a demo's result against its true earth.

    Parameters
    ----------
    folder : str or Path
        Where `write_demo` put the survey.
    output : str or Path, optional
        The result's folder. By default it is ``output`` in there. The result must cover all of
        the demo's times and lines.

    Returns
    -------
    dict
        ``error`` has each quantity's RMS error over that of a perfect background. ``coverage`` has
        the fraction of true values in the 80% interval, for properties with a standard deviation.
    """
    results = Path(output or Path(folder, "output"))
    with np.load(Path(folder, "truth.npz")) as known:
        model = known["model"]
        background = np.concatenate(known["background"])
    rows, columns, _, samples = model.shape
    truth = np.concatenate(model)

    def read(name: str) -> Array:
        return _traces_of_the_earth(results / f"{name}.sgy", (rows, columns), samples)

    values = np.stack([read(name) for name in ELASTIC], axis=1)
    coverages = {
        name: coverage(values[:, row], read(f"{name}_std"), np.exp(truth[:, row]))
        for row, name in enumerate(ELASTIC)
        if (results / f"{name}_std.sgy").exists()
    }
    return {"error": relative_errors(np.log(values), truth, background), "coverage": coverages}


def _traces_of_the_earth(path: Path, shape: tuple[int, int], samples: int) -> Array:
    """A volume's first traces, which must be the true earth's. Any others are its repeats."""
    file = SegyFile(path)
    rows, columns = shape
    count = rows * columns
    expected = _header_words(rows, columns)
    found = file.headers()
    has_all_lines = all(
        np.array_equal(found[word][:count], expected[word]) for word in ("inline", "crossline")
    )
    if not has_all_lines or file.samples != samples:
        raise InputError(
            f"{path}: does not cover the whole demo, so it cannot be scored. "
            "Run it again without seismic.window_ms, window, inlines and crosslines."
        )
    return file.read(np.arange(count))


def _well_cells(count: int, shape: tuple[int, int]) -> dict[str, tuple[int, int]]:
    fractions = dict(list(_WELLS.items())[:count])
    for number in range(len(fractions) + 1, count + 1):
        inlines, crosslines = (number * _EVEN_STEPS + 0.3) % 1
        fractions[f"Well-{number}"] = (inlines, crosslines)
    return _cells_at(fractions, shape)


def _cells_at(
    fractions: dict[str, tuple[float, float]], shape: tuple[int, int]
) -> dict[str, tuple[int, int]]:
    return {
        name: (int(inlines * shape[0]), int(crosslines * shape[1]))
        for name, (inlines, crosslines) in fractions.items()
    }


def _wavelets(flaws: Collection[str], samples: int) -> list[Wavelet]:
    wavelets = [
        Wavelet.ricker(stack.peak_hz, _INTERVAL, _WAVELET_LENGTH).rotated(_PHASE_DEGREES)
        for stack in _STACKS
    ]
    if "phase" in flaws:
        wavelets = with_varying_phase(wavelets)
    if "attenuation" in flaws:
        wavelets = with_attenuation(wavelets, seconds=samples * _INTERVAL)
    return wavelets


def _check_folder(folder: Path, project_text: str) -> None:
    if not folder.exists():
        return
    project = folder / "project.toml"
    empty = folder.is_dir() and not any(folder.iterdir())
    unchanged = project.is_file() and project.read_bytes() == project_text.encode()
    require(
        empty or (unchanged and _holds_only_demo_inputs(folder)),
        f"{folder}: holds other files than an unchanged demo. Name a new folder.",
    )


def _holds_only_demo_inputs(folder: Path) -> bool:
    """Whether no input was edited or replaced since the truth, which is written last."""
    truth = folder / "truth.npz"
    if not truth.is_file():
        return False
    names = [f"{stack.name}.sgy" for stack in _STACKS]
    names += [_TOPS, *(f"{name}_horizon.txt" for name in _HORIZONS)]
    inputs = [folder / name for name in names]
    inputs += [*folder.glob("*.las"), *folder.glob("*_checkshots.csv")]
    if any(path.is_symlink() for path in (*inputs, truth, folder / "project.toml")):
        return False
    written = truth.stat().st_ctime_ns
    return all(path.stat().st_ctime_ns <= written for path in inputs if path.exists())


def _header_words(rows: int, columns: int) -> dict[str, Array]:
    row, column = np.divmod(np.arange(rows * columns), columns)
    return {
        "inline": _FIRST_INLINE + row,
        "crossline": _FIRST_CROSSLINE + column,
        "cdp": 1 + np.arange(len(row)),
        "x": _FIRST_X + _BIN * column,
        "y": _FIRST_Y + _BIN * row,
        "scalar": np.array(1),
    }


def _with_noise(clean: Array, signal_to_noise: float, spike_rate: float, seed: int) -> Array:
    noise = band_limited_noise(clean, signal_to_noise, _INTERVAL, seed=seed)
    if spike_rate:
        noise += bernoulli_gaussian_noise(clean, signal_to_noise=1.0, rate=spike_rate, seed=seed)
    return clean + noise


def _depths(earth: Earth, cell: tuple[int, int]) -> Array:
    """The depths (m) of the middles of the earth's fine samples."""
    thickness = np.exp(earth.fine[cell][0]) * _INTERVAL / FINE / 2
    return _OVERBURDEN_VELOCITY / 2 * _START + np.cumsum(thickness) - thickness / 2


def _write_horizons(folder: Path, earth: Earth, words: dict[str, Array], repeats: int) -> None:
    for place, name in enumerate(_HORIZONS):
        times = _START + np.tile(earth.horizons[..., place].ravel(), repeats)
        np.savetxt(
            folder / f"{name}_horizon.txt",
            np.column_stack([words["inline"], words["crossline"], 1000 * times]),
            fmt="%d %d %.1f",
            header="inline crossline twt(ms)",
        )


def _write_logs(path: Path, earth: Earth, cell: tuple[int, int], facies: bool) -> None:
    import lasio

    vp, vs, density = np.exp(earth.fine[cell])
    centres = _depths(earth, cell)
    depth = np.arange(np.ceil(centres[0]), centres[-1], _LOG_STEP)
    las = lasio.LASFile()
    las.well["WELL"].value = path.stem
    las.append_curve("DEPT", depth, "M")
    las.append_curve("DT", np.interp(depth, centres, 1e6 * FOOT / vp), "US/F")
    las.append_curve("DTS", np.interp(depth, centres, 1e6 * FOOT / vs), "US/F")
    las.append_curve("RHOB", np.interp(depth, centres, density / 1000), "G/C3")
    if facies and earth.facies is not None:
        nearest = np.rint(np.interp(depth, centres, np.arange(len(centres)))).astype(int)
        las.append_curve("LFC", earth.facies[cell][nearest].astype(float))
    las.write(str(path), version=2.0)


def _write_tops(path: Path, earth: Earth, cells: dict[str, tuple[int, int]]) -> None:
    assert earth.facies is not None
    rows = ["Well,Top,MD (m)"]
    for name, cell in cells.items():
        depths = _depths(earth, cell)
        samples = earth.horizons[cell] * FINE / _INTERVAL - 0.5
        at_horizons = np.interp(samples, np.arange(len(depths)), depths)
        tops = {
            f"Top {horizon}": depth for horizon, depth in zip(_HORIZONS, at_horizons, strict=True)
        }
        gas = depths[earth.facies[cell] == _GAS_SAND]
        if len(gas):
            tops["Top gas"] = gas[0]
        rows += [f"{name},{top},{depth:.1f}" for top, depth in tops.items()]
    path.write_text("\n".join([*rows, ""]), encoding="utf-8")


def _write_checkshots(
    path: Path, earth: Earth, cell: tuple[int, int], drift_seed: int | None, delay: float
) -> None:
    """Write slightly early checkshots. A `drift_seed` adds a smooth error. `delay` is in s."""
    centres = _depths(earth, cell)
    levels = np.linspace(0, len(centres) - 1, _CHECKSHOT_LEVELS).astype(int)
    times = _START + _INTERVAL / FINE * (levels + 0.5) + delay
    if drift_seed is not None:
        times += checkshot_errors(times, drift_seed)
    times_ms = 1000 * times + _CHECKSHOT_ERROR_MS
    np.savetxt(
        path,
        np.column_stack([centres[levels], times_ms]),
        fmt="%.2f",
        delimiter=",",
        header="MD (m),TWT (ms)",
        comments="",
    )


def _project_text(wells: dict[str, tuple[int, int]], facies: bool) -> str:
    lines = [
        "# An invframe demo. Copy this folder, and put your own files in place of these.",
        "# Paths are relative to this file. What is left out is estimated.",
        "",
        "[seismic]",
        "# window_ms = [1650, 2050]   # the part to invert; by default all",
        "",
    ]
    for stack in _STACKS:
        lines += [
            "[[seismic.stacks]]",
            f'file = "{stack.name}.sgy"',
            f"angle = {stack.angle}   # or [from, to]",
            "",
        ]
    for name, (row, column) in wells.items():
        lines += [
            "[[wells]]",
            f'name = "{name}"',
            f'logs = "{name}.las"',
            f'checkshots = "{name}_checkshots.csv"',
            f"inline = {_FIRST_INLINE + row}",
            f"crossline = {_FIRST_CROSSLINE + column}",
        ]
        if facies:
            lines += [f'tops = "{_TOPS}"', 'curves = {facies = "LFC"}']
        lines.append("")
    if facies:
        names = ", ".join(f'{code} = "{name}"' for code, name in FACIES.items())
        lines += ["[facies]", f"names = {{{names}}}", "sweeps = 600   # more give less speckle", ""]
    horizons = ", ".join(f'"{name}_horizon.txt"' for name in _HORIZONS)
    lines += [
        "[background]",
        f"horizons = [{horizons}]",
        "",
        "[inversion]",
        'method = "bayesian"   # `invframe compare project.toml` ranks them all',
        "",
    ]
    return "\n".join(lines)
