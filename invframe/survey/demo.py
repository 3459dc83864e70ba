"""A generated survey on disk, whose true earth is known."""

from pathlib import Path
from typing import Any

import numpy as np

from invframe.arrays import Array
from invframe.errors import require
from invframe.io import SegyFile, write_segy
from invframe.io.units import FOOT
from invframe.properties import ELASTIC
from invframe.synthetic import (
    band_limited_noise,
    bernoulli_gaussian_noise,
    coverage,
    make_earth,
    relative_errors,
)
from invframe.synthetic.earth import FINE
from invframe.wavelet import Wavelet

_START, _INTERVAL, _BIN, _FIRST_INLINE, _FIRST_CROSSLINE = 1.6, 0.002, 25, 1000, 2000
_STACKS = {"near": (8, 36.0), "mid": (20, 32.0), "far": (32, 28.0)}
_HORIZONS = ("upper", "middle", "lower")
_TITLE = "# An invframe demo. Copy this folder, and put your own files in place of these."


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
) -> Path:
    """Write three stacks, three wells, horizons and a project file, and return that file's path.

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
    signal_to_noise, spike_rate : float
    blocky : bool
    repeats : int
        Repeat the inlines with fresh noise, to make a large survey quickly.
    seed : int
    """
    folder = Path(folder)
    project, wells = folder / "project.toml", _well_places(shape)
    text = _project_text(wells)
    ours = (
        project.is_file()
        and project.read_bytes() == text.encode()
        and (folder / "truth.npz").exists()
    )
    require(
        ours or not folder.exists() or (folder.is_dir() and not any(folder.iterdir())),
        f"{folder}: holds other files than an unchanged demo. Name a new folder.",
    )
    folder.mkdir(parents=True, exist_ok=True)
    earth = make_earth(shape, samples, _INTERVAL, blocky=blocky, seed=seed)
    wavelets = [
        Wavelet.ricker(hertz, _INTERVAL, 0.128).rotated(25) for _, hertz in _STACKS.values()
    ]
    clean = earth.seismic(wavelets, [angle for angle, _ in _STACKS.values()]).astype(np.float32)
    row, column = (index.ravel() for index in np.indices((shape[0] * repeats, shape[1])))
    inline, crossline = _FIRST_INLINE + row, _FIRST_CROSSLINE + column
    words: dict[str, Any] = {
        "inline": inline,
        "crossline": crossline,
        "cdp": 1 + np.arange(len(row)),
        "scalar": 1,
    }
    words |= {"x": 430_000 + _BIN * column, "y": 6_480_000 + _BIN * row}
    for k, name in enumerate(_STACKS):
        parts = []
        for stream in range(3 * seed * repeats + k, 3 * (seed + 1) * repeats, 3):
            noise = band_limited_noise(clean[:, :, k], signal_to_noise, _INTERVAL, seed=stream)
            if spike_rate:
                noise += bernoulli_gaussian_noise(clean[:, :, k], 1.0, spike_rate, stream)
            parts.append(((clean[:, :, k] + noise) * (9000 - 1500 * k)).astype(np.float32))
        write_segy(
            folder / f"{name}.sgy", np.reshape(parts, (-1, samples)), _INTERVAL, _START, **words
        )
    for name, times in zip(_HORIZONS, np.moveaxis(earth.horizons, -1, 0), strict=True):
        picks = np.c_[inline, crossline, 1000 * (_START + np.tile(times.ravel(), repeats))]
        np.savetxt(
            folder / f"{name}_horizon.txt", picks, "%d %d %.1f", header="inline crossline twt(ms)"
        )
    for name, place in wells.items():
        _write_well(folder, name, earth.fine[place])
    np.savez(
        folder / "truth.npz",
        model=earth.model.astype("f4"),
        background=earth.background().astype("f4"),
    )
    project.write_bytes(text.encode())
    return project


def score_demo(folder: str | Path, output: str | Path | None = None) -> dict[str, dict[str, float]]:
    """The ``error`` and ``coverage`` of a demo's result against its true earth."""
    results = Path(output or Path(folder, "output"))
    with np.load(Path(folder, "truth.npz")) as known:
        truth, background = (
            known[name].reshape(-1, *known[name].shape[2:]) for name in ("model", "background")
        )

    def read(name: str) -> Array:
        return SegyFile(results / f"{name}.sgy").read(np.arange(len(truth)))

    values = {name: read(name) for name in ELASTIC}
    return {
        "error": relative_errors(
            np.log(np.stack(list(values.values()), axis=1)), truth, background
        ),
        "coverage": {
            name: coverage(values[name], read(f"{name}_std"), np.exp(truth[:, k]))
            for k, name in enumerate(ELASTIC)
            if (results / f"{name}_std.sgy").exists()
        },
    }


def _well_places(shape: tuple[int, int]) -> dict[str, tuple[int, int]]:
    shares = {"Alder-1": (0.5, 0.15), "Birch-2": (0.2, 0.58), "Cedar-3": (0.8, 0.88)}
    return {name: (int(y * shape[0]), int(x * shape[1])) for name, (y, x) in shares.items()}


def _write_well(folder: Path, name: str, logs: Array) -> None:
    import lasio

    vp, vs, density = np.exp(logs)
    step = _INTERVAL / FINE
    centres = 1150 * _START + np.cumsum(vp * step / 2) - vp * step / 4
    depth = np.arange(np.ceil(centres[0]), centres[-1], 0.1524)
    las = lasio.LASFile()
    las.well["WELL"].value = name
    las.append_curve("DEPT", depth, "M")
    curves = (
        ("DT", 1e6 * FOOT / vp, "US/F"),
        ("DTS", 1e6 * FOOT / vs, "US/F"),
        ("RHOB", density / 1000, "G/C3"),
    )
    for mnemonic, values, unit in curves:
        las.append_curve(mnemonic, np.interp(depth, centres, values), unit)
    las.write(str(folder / f"{name}.las"), version=2.0)
    levels = np.linspace(0, len(centres) - 1, 15).astype(int)
    shots = np.c_[centres[levels], 1000 * (_START + step * (levels + 0.5)) - 4]
    np.savetxt(
        folder / f"{name}_checkshots.csv", shots, "%.2f", ",", header="MD (m),TWT (ms)", comments=""
    )


def _project_text(wells: dict[str, tuple[int, int]]) -> str:
    lines = [_TITLE, "# Paths are relative to this file. What is left out is estimated.", ""]
    lines += ["[seismic]", "# window_ms = [1650, 2050]   # the part to invert; by default all", ""]
    for name, (angle, _) in _STACKS.items():
        lines += [
            "[[seismic.stacks]]",
            f'file = "{name}.sgy"',
            f"angle = {angle}   # or [from, to]",
            "",
        ]
    for name, (row, column) in wells.items():
        lines += [
            "[[wells]]",
            f'name = "{name}"',
            f'logs = "{name}.las"',
            f'checkshots = "{name}_checkshots.csv"',
        ]
        lines += [f"inline = {_FIRST_INLINE + row}", f"crossline = {_FIRST_CROSSLINE + column}", ""]
    horizons = ", ".join(f'"{name}_horizon.txt"' for name in _HORIZONS)
    lines += ["[background]", f"horizons = [{horizons}]", "", "[inversion]"]
    return "\n".join(
        [*lines, 'method = "bayesian"   # `invframe compare project.toml` ranks them all', ""]
    )
