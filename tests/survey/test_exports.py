import json
import shutil

import lasio
import numpy as np
import pytest
import segyio

from invframe import InputError
from invframe.io import SegyFile, read_horizons, write_segy
from invframe.survey import open_output, run_project, write_map

SEISMIC = {f"output.{key}": True for key in ("conditioned", "synthetic", "residual")}
QUICK = {"output.report": False, "output.volumes": ["ip"]}
MAPS = [
    {"volume": "ip", "top": "middle_horizon.txt"},
    {"volume": "ip", "top": "upper_horizon.txt", "base": "lower_horizon.txt", "name": "slab"},
]
ALL = {
    **SEISMIC,
    "output.report": False,
    "output.background": True,
    "output.well_logs": True,
    "output.maps": MAPS,
    "wells.0.name": "15/9: Å",
}


@pytest.fixture(scope="module")
def output(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    run_project(demo, output=folder, settings=ALL)
    return folder


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def test_the_dataset_is_lazy_and_holds_what_segyio_reads(output):
    dataset = open_output(output)
    assert dataset.vp.chunks is not None
    assert dataset.vp.dims == ("inline", "crossline", "time")
    assert dataset.density.attrs["long_name"] == "Density (kg/m3)"
    with segyio.open(output / "vs_std.sgy") as file:
        np.testing.assert_array_equal(dataset.vs_std, segyio.tools.cube(file))
        np.testing.assert_array_equal(dataset.inline, file.ilines)
        np.testing.assert_allclose(1000 * dataset.time, file.samples)
        assert dataset.x[2, 3] == file.header[2 * 24 + 3][segyio.TraceField.CDP_X]


def test_the_seismic_volumes_add_up_and_the_background_is_smooth(output, demo):
    dataset = open_output(output)
    recorded = SegyFile(demo.parent / "far.sgy").read()
    assert np.corrcoef(dataset.conditioned_far.values.ravel(), recorded.ravel())[0, 1] > 0.95
    parts = dataset.synthetic_far + dataset.residual_far
    np.testing.assert_allclose(parts, dataset.conditioned_far, atol=1e-2)
    assert dataset.residual_far.std() < 0.2 * dataset.synthetic_far.std()
    truth = np.load(demo.parent / "truth.npz")["background"]
    assert np.std(np.log(dataset.background_vp.values) - truth[:, :, 0]) < 0.015
    product = dataset.background_vp * dataset.background_density
    np.testing.assert_allclose(product, dataset.background_ip, rtol=1e-5)


def test_gathers_come_back_as_gathers_with_gaps_as_nan(project):
    folder = project.parent
    stacks = [SegyFile(folder / f"{name}.sgy") for name in ("near", "mid", "far")]
    headers = stacks[0].headers()
    kept = np.arange(stacks[0].traces) != 30
    words = {key: np.repeat(headers[key][kept], 3) for key in ("inline", "crossline", "x", "y")}
    gathers = np.stack([own.read()[kept] for own in stacks], axis=1).reshape(-1, 120)
    angles = np.tile([85, 200, 320], kept.sum())
    write_segy(folder / "gathers.sgy", gathers, 0.002, 1.6, offset=angles, **words)
    seismic = {"angle_gathers": "gathers.sgy", "angle_scale": 0.1}
    settings = {**QUICK, **SEISMIC, "seismic": seismic, "inversion.lateral": False}
    run_project(project, settings=settings, chunk_size=17)

    dataset = open_output(folder / "output")
    assert dataset.angle.values.tolist() == [8.5, 20, 32]
    values = dataset.conditioned.values.reshape(-1, 3, 120)
    assert np.isnan(values[30]).all()
    np.testing.assert_allclose(values[kept].reshape(-1, 120), gathers, rtol=1e-6)
    offset_words = SegyFile(folder / "output/residual.sgy").headers()["offset"]
    assert offset_words[:3].tolist() == [850, 2000, 3200]


def test_a_dataset_refuses_a_volume_that_has_changed(output, tmp_path):
    folder = shutil.copytree(output, tmp_path / "copy")
    dataset = open_output(folder)
    shutil.copy(folder / "vs.sgy", folder / "vp.sgy")
    with pytest.raises(InputError, match="has changed"):
        dataset.vp.load()
    with pytest.raises(InputError, match="no finished result"):
        open_output(tmp_path)


def test_the_logs_hold_the_volumes_and_the_measured_curves(output, demo):
    in_time = lasio.read(output / "well_15_9_A_time.las", encoding="utf-8")
    in_depth = lasio.read(output / "well_15_9_A_depth.las", encoding="utf-8")
    original = lasio.read(demo.parent / "Alder-1.las")
    well = json.loads((output / "summary.json").read_text())["wells"][0]
    trace = open_output(output).sel(inline=well["inline"], crossline=well["crossline"])
    assert in_time.well["WELL"].value == "15/9: Å"
    for curve, volume in {"VP_INV": "vp", "IP_STD": "ip_std", "VS_BKG": "background_vs"}.items():
        np.testing.assert_allclose(in_time[curve], trace[volume], rtol=1e-3)
    density = 1000 * np.interp(in_depth.index, original.index, original["RHOB"])
    assert np.nanmedian(np.abs(in_depth["RHOB"] / density - 1)) < 0.003
    at_depths = np.interp(in_depth["TWT"], in_time.index, in_time["VS_BLIND"], np.nan, np.nan)
    np.testing.assert_allclose(in_depth["VS_BLIND"], at_depths, rtol=1e-4)


def test_a_run_s_maps_open_as_horizons_and_match_the_command(output, demo, tmp_path):
    (horizon,) = read_horizons(output / "map_ip_middle_horizon.csv")
    (given,) = read_horizons(demo.parent / "middle_horizon.txt")
    np.testing.assert_array_equal(horizon.positions, given.positions)
    np.testing.assert_allclose(horizon.times, given.times, atol=1e-5)
    top, base = (demo.parent / f"{name}_horizon.txt" for name in ("upper", "lower"))
    assert write_map(output / "ip.sgy", top, tmp_path / "slab.csv", base=base) == []
    assert (tmp_path / "slab.csv").read_text() == (output / "map_slab.csv").read_text()


@pytest.fixture
def ramp(tmp_path):
    """A volume whose values are their times in ms, and a horizon at 21, 50 and 97 ms."""
    words = {"inline": 7, "crossline": np.arange(1, 4)}
    write_segy(tmp_path / "ramp.sgy", np.tile(2.0 * np.arange(51), (3, 1)), 0.002, **words)
    (tmp_path / "top.txt").write_text("inline crossline twt(ms)\n7 1 21\n7 2 50\n7 3 97\n")
    return tmp_path / "ramp.sgy", tmp_path / "top.txt", tmp_path / "map.csv"


@pytest.mark.parametrize(
    ("statistic", "below", "expected"),
    [
        ("mean", 0, [21, 50, 97]),
        ("mean", 10, [26, 55]),
        ("minimum", 10, [21, 50]),
        ("maximum", 10, [31, 60]),
        ("sum", 10, [260, 550]),
        ("rms", 10, np.sqrt([26**2 + 100 / 12, 55**2 + 100 / 12])),
        ("mode", 0.9, [22, 50, 98]),
    ],
)
def test_statistics_of_a_ramp(ramp, statistic, below, expected):
    volume, top, target = ramp
    warnings = write_map(volume, top, target, below_ms=below, statistic=statistic)
    np.testing.assert_allclose(table(target)["value"], expected, rtol=1e-3)
    if len(expected) == 3:
        assert warnings == []
    else:
        (warning,) = warnings
        assert "leaves out 1 of 3" in warning


def test_a_map_loses_nothing_and_says_what_is_wrong(ramp):
    volume, top, target = ramp
    target.write_text("mine")
    for arguments, message in (
        ({"output": target}, "exists already"),
        ({"output": top, "overwrite": True}, "is an input"),
        ({"output": target, "overwrite": True, "below_ms": 500}, "no location has all"),
        ({"output": target, "overwrite": True, "above_ms": -5}, "lies above its top"),
        ({"output": target, "statistic": "maximun"}, "maximum"),
    ):
        with pytest.raises(InputError, match=message):
            write_map(volume, top, **arguments)
    assert target.read_text() == "mine"


def test_exports_are_replaced_only_as_they_were_written(output, demo, tmp_path):
    folder = shutil.copytree(output, tmp_path / "copy")
    (folder / "map_mine.csv").write_text("mine")
    (folder / "map_slab.csv").write_text("edited")
    with pytest.raises(InputError, match=r"map_slab\.csv: was changed"):
        run_project(demo, output=folder, settings={**QUICK, "output.maps": MAPS})
    run_project(demo, output=folder, settings={**QUICK, "output.maps": MAPS[:1]})
    texts = {path.name for path in folder.iterdir() if path.name.startswith(("map", "well"))}
    assert texts == {"map_mine.csv", "map_slab.csv.outdated", "map_ip_middle_horizon.csv"}


def test_a_map_of_a_volume_that_is_not_written_is_refused(demo, tmp_path):
    maps = [{"volume": "vp", "top": "middle_horizon.txt"}]
    with pytest.raises(InputError, match="does not write"):
        run_project(demo, output=tmp_path, settings={**QUICK, "output.maps": maps})
