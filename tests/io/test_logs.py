"""LAS files agree with lasio, and curves are chosen, spliced and cleaned."""

import gzip
import io

import lasio
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invframe import InputError
from invframe.io import LogFile, inspect, read_checkshots, read_deviation, read_logs
from invframe.io.logs.padding import padding_in

MD = 1000 + 0.5 * np.arange(400)
SONIC = np.random.default_rng(0).uniform(80, 120, 400).round(2)
DENSITY = np.random.default_rng(1).uniform(2.1, 2.5, 400).round(3)
VP = 304_800 / SONIC
TWT = 900 + np.cumsum(1000 / VP)
BASIC = {"DEPT.M :": MD, "DT.US/F :": SONIC, "RHOB.G/C3 :": DENSITY}


def rows(columns, separator=" "):
    cells = [
        [value if isinstance(value, str) else f"{value:.6f}" for value in column]
        for column in columns
    ]
    lines = [separator.join(row) for row in zip(*cells, strict=True)]
    return "\n".join(lines).replace("nan", "-999.25") + "\n"


def las(curves, well="NULL. -999.25 :", between=""):
    header = f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\n{well}\n~C\n" + "\n".join(curves)
    return f"{header}\n{between}~A\n{rows(curves.values())}"


@given(
    version=st.sampled_from([1.2, 2.0]),
    wrap=st.booleans(),
    null=st.sampled_from([-999.25, -9999, -1, 1e4]),
    others=st.integers(0, 12),
    upwards=st.booleans(),
    depth_unit=st.sampled_from([("M", 1), ("FT", 0.3048)]),
    seed=st.integers(0, 99),
)
def test_random_files_from_lasio_are_read_as_written(
    file, version, wrap, null, others, upwards, depth_unit, seed
):
    generator = np.random.default_rng(seed)
    written = lasio.LASFile()
    written.well.NULL = null
    written.well.WELL = "15/9-F-1 A"
    unit_name, metres = depth_unit
    depths = MD[:20][::-1] if upwards else MD[:20]
    written.append_curve("DEPT", depths, unit=unit_name)
    curves = [("DT", "US/F", 80, 120), ("DTS", "US/F", 160, 260), ("RHOB", "K/M3", 2000, 2600)]
    curves += [(f"C{number}", "OHMM", -50, 50) for number in range(others)]
    for place in generator.permutation(len(curves)):
        name, unit, low, high = curves[place]
        values = np.where(generator.random(20) < 0.2, np.nan, generator.uniform(low, high, 20))
        written.append_curve(name, values, unit=unit)
    text = io.StringIO()
    written.write(text, version=version, wrap=wrap)

    logs = read_logs(file(text.getvalue(), "a.las"))
    # Not against lasio's reading: it splits a wrapped record whose lines are equally long.
    order = np.argsort(depths)
    stored = {name: written[name][order].round(5) for name in ("DT", "DTS", "RHOB")}
    np.testing.assert_allclose(logs.index, metres * depths[order])
    np.testing.assert_allclose(logs.curves["vp"], 304_800 / stored["DT"])
    np.testing.assert_allclose(logs.curves["vs"], 304_800 / stored["DTS"])
    np.testing.assert_allclose(logs.curves["density"], stored["RHOB"])
    assert logs.header.name == "15/9-F-1 A"


@pytest.mark.parametrize(
    "text",
    [
        las(BASIC | {"DATE. :": ["2019-03-14 12:30:05"] * 400}),
        las({"DEPT.M :": MD, "LITH. :": ["LIME STONE"] * 400} | BASIC),
        las({"DEPT.M :": MD, "ZONE. :": ["Upper Sand", "Shale", "", '"A 1"'] * 100} | BASIC),
        las(BASIC | {"GR.GAPI :": ["60", "x1", "-1.#IND", "?"] * 100}),
        las(BASIC | {"VS.M : vertical section": MD, "DT.MS :": MD}),
        las(BASIC | {"TIME.S : since the start": 30 * MD}),
        las(BASIC | {"MUDW.G/C3 : mud density": 0 * MD + 1.2, "DTST.US/F : Stoneley": 2 * SONIC}),
        las(BASIC, between="~Tops\nnothing like a header line\n~Core_Data\n1 2\n~Other\n3 : 4\n"),
        las(BASIC, well="NULL. -999.25 :\nthis line is broken"),
        las(
            {
                "DEPT.M :": MD,
                "XS1.US/F : Compressional slowness": SONIC,
                "Q.G/CC : Bulk density": DENSITY,
            }
        ),
        las({"DEPT.M :": MD, "DT_EDIT.US/F :": SONIC, "RHOB_2.G/C3 :": DENSITY}),
        "MD (usft),P-wave slowness (us/ft),Bulk Density (g/cc),Remark,Zone\n"
        + rows(
            [MD * 3937 / 1200, SONIC, DENSITY, ["", "", "", "washed out"] * 100, ["A"] * 400], ","
        ),
        "# Depths in feet\n# Null value: -1\nDepth DT(us/ft) RHOB\n"
        + rows([MD / 0.3048, SONIC, DENSITY]),
    ],
    ids=range(13),
)
def test_what_is_not_used_changes_nothing(file, text):
    logs = read_logs(file(text))
    assert logs.domain == "md"
    assert list(logs.curves) == ["vp", "density"]
    np.testing.assert_allclose(logs.index, MD)
    np.testing.assert_allclose([logs.curves["vp"], logs.curves["density"]], [VP, 1000 * DENSITY])


def test_a_null_that_is_text(file):
    text = las(BASIC | {"DT.US/F :": ["MISS", *SONIC[1:]]}, well="NULL. MISS :")
    np.testing.assert_allclose(read_logs(file(text)).curves["vp"], [np.nan, *VP[1:]])


def test_a_description_tells_the_waves_apart(file):
    text = las(
        {"DEPT.M :": MD, "DT.US/F : Delta-T shear": 2 * SONIC, "DT1.US/F : Delta-T comp": SONIC}
    )
    logs = read_logs(file(text))
    np.testing.assert_allclose([logs.curves["vp"], logs.curves["vs"]], [VP, VP / 2])
    assert "vs" not in read_logs(file(text), {"vs": "none"}).curves


def test_las_3_runs_links_and_inclinometry(file):
    path = file(
        "~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. COMMA :\n~Well\nNULL. -999.25 :\n"
        "X. 450000 : {F}\nY. 6500000 : {F}\n"
        "~Log_Parameter\nDREF. KB : Reference | RUN[1]\nEREF.FT 100 : Elevation {F} | RUN[1]\n"
        "~Second_Definition\nDEPT.M :\nNOTE. : {S}\nRHOB.G/C3 :\nDT.US/F : {F10.4}\n"
        "~Log_Definition\nDEPT.M :\nDT.US/F :\nRHOB.G/C3 :\n"
        "~Inclinometry_Definition\nMD.M :\nDEVI.DEG :\nAZIM.DEG :\n"
        "~Inclinometry_Data | Inclinometry_Definition\n0,60,90\n100,60,90\n"
        "~Log_Data[1] | Log_Definition\n"
        + rows([MD[:250], SONIC[:250], DENSITY[:250]], ",")
        + "~Log_Data[2] | Second_Definition\n"
        + rows([MD[200:], ['"a, b"', ""] * 100, DENSITY[200:], SONIC[200:]], ",")
    )
    logs = read_logs(path)
    np.testing.assert_allclose([logs.index, logs.curves["vp"]], [MD, VP])
    assert logs.header.kb == pytest.approx(30.48)
    assert logs.header.position == (450_000, 6_500_000)
    assert read_deviation(path).tvd[1] == pytest.approx(50)


def test_several_files_are_spliced(file):
    upper = file(las({"DEPT.M :": MD[:300], "DT.US/F :": SONIC[:300]}), "upper.las")
    lower = file(las({"DEPT.F :": MD[200:] / 0.3048, "S. :": SONIC[200:] / 0.3048}), "lower.las")
    density = file("MD,RHOB\n" + rows([MD[::2], 2 + MD[::2] / 4000], ","), "density.csv")
    logs = read_logs([density, upper, LogFile(lower, curves={"vp": "S"}, units={"vp": "us/m"})])
    np.testing.assert_allclose([logs.index, logs.curves["vp"]], [MD, VP], rtol=1e-6)
    np.testing.assert_allclose(logs.curves["density"][:-2], 2000 + MD[:-2] / 4)


@pytest.mark.parametrize(
    ("heading", "names", "wanted"),
    [("Well", ("A-1", "A-2"), "a 2"), ("Well No", ("7", "8"), "008"), ("Hole", ("P", "Q"), "Q")],
)
def test_a_table_of_several_wells(file, heading, names, wanted):
    columns = [np.repeat(names, 400), np.tile(MD, 2), np.r_[SONIC + 9, SONIC]]
    path = file(f"{heading},MD,DT (us/ft)\n" + rows(columns, ","))
    np.testing.assert_allclose(read_logs(path, well=wanted).curves["vp"], VP)
    if heading != "Hole":
        assert list(inspect(path)["wells"]) == list(names)
        with pytest.raises(InputError, match="Set logs_well"):
            read_logs(path, well="B")


def test_two_wells_without_names_are_not_mixed(file):
    columns = [np.r_[MD, MD + 0.2], np.r_[SONIC, SONIC + 9]]
    logs = read_logs(file("MD,DT (us/ft)\n" + rows(columns, ",")))
    np.testing.assert_allclose(logs.curves["vp"][:400], VP)
    assert "several wells" in " ".join(note for note in logs.notes if note.severity == "warning")


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Remarks only"])
    for name, change in (("A-1", 9), ("A-2", 0)):
        sheet = book.create_sheet(name)
        sheet.append(["Logs of 2019"])
        sheet.append([None, "MD (m)", "DT (us/ft)"])
        for depth, slowness in zip(MD, SONIC + change, strict=True):
            sheet.append([None, depth, slowness])
    shots = book.create_sheet("Checkshots")
    for row in (["Depth (TVDSS)", "Time (OWT ms)"], [1000, 500], [2000, 900]):
        shots.append(row)
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_allclose(read_logs(tmp_path / "a.xlsx", well="A-2").curves["vp"], VP)
    checkshots = read_checkshots(tmp_path / "a.xlsx", well="A-2")
    np.testing.assert_allclose(
        [checkshots.depths["tvdss"], checkshots.times], [[1000, 2000], [1, 1.8]]
    )


def test_a_gzipped_file(tmp_path):
    path = tmp_path / "a.las.gz"
    packed = gzip.compress(las(BASIC).encode())
    path.write_bytes(packed)
    assert inspect(path)["curves"]["vp"]["count"] == 400
    path.write_bytes(packed[:-50])
    with pytest.raises(InputError, match="damaged gzip"):
        read_logs(path)


@pytest.mark.parametrize("times", [np.where(np.arange(400) % 57, np.nan, TWT), TWT.round()])
def test_a_sparse_or_rounded_time_curve_gives_checkshots(file, times):
    path = file(las(BASIC | {"TWT.MS :": times}))
    logs = read_logs(path)
    np.testing.assert_allclose(logs.index, MD)
    for shots in (logs.checkshots, read_checkshots(path)):
        np.testing.assert_allclose(
            1000 * shots.times, np.interp(shots.depths["md"], MD, TWT), atol=0.5
        )


def test_a_full_time_curve_is_the_index_unless_depth_is_asked_for(file):
    path = file(las(BASIC | {"TWT.MS :": TWT}))
    np.testing.assert_allclose(
        [1000 * read_logs(path).index, read_logs(path).depths["md"]], [TWT, MD]
    )
    assert read_logs(path, in_depth=True).domain == "md"


@pytest.mark.parametrize(
    ("where", "fill"),
    [
        (slice(0, 90), np.full(90, 77.7)),
        (slice(310, 400), np.linspace(100, 140, 90)),
        (slice(100, 160), np.linspace(90, 91, 60)),
    ],
)
def test_padding_is_marked(file, where, fill):
    sonic = SONIC.copy()
    sonic[where] = fill.round(2)
    logs = read_logs(file(las(BASIC | {"DT.US/F :": sonic})))
    assert list(logs.padding) == ["vp"]
    assert logs.padding["vp"][where].all()
    assert logs.padding["vp"].sum() <= len(fill) + 2


@pytest.mark.parametrize("beds", [1, 3, 14, 40])
@pytest.mark.parametrize("seed", range(3))
def test_a_model_of_uniform_beds_is_no_padding(file, beds, seed):
    tops = np.random.default_rng(seed).uniform(0.4, 1.6, beds).cumsum()
    sonic = SONIC[np.searchsorted(tops / tops[-1], np.linspace(0, 1, 400))]
    assert not read_logs(file(las({"DEPT.M :": 3 * MD, "DT.US/F :": sonic}))).padding


@pytest.mark.parametrize(
    "text",
    [
        las({"DEPT. FT :": MD / 0.3048, "DT.US/F : {spliced}": SONIC}),
        las({"TDEP..1IN :": MD / 0.00254, "DT.US/F :": SONIC}),
        las({"INDEX.M :": MD, "TIME.S :": MD / 500, "DT.US/F :": SONIC}),
        las({"DEPT.M :": MD, "DT.MIN/M :": MD / 99, "DT2.US/F : Compressional": SONIC}),
        las(
            {
                "DEPT.M :": MD,
                "DT[1].US/F :": np.where(MD < 1100, SONIC, np.nan),
                "DT[2].US/F :": np.where(MD > 1050, SONIC, np.nan),
            }
        ),
        las({"DEPT.M :": MD, "DTCO.US/F :": SONIC, "DT[2].US/F : {AF;1ft}": 2 * SONIC}),
        las({"DEPT.M :": MD, "NO. : {S}": ["#2", "'x"] * 200, "DT.US/F :": SONIC}),
        las({"DEPT.M :": MD, "DT.US/F :": SONIC})
        .replace("~C", "~CURVE_DATA")
        .replace("~A", "~A_Log"),
    ],
    ids=range(8),
)
def test_corners_of_the_standard(file, text):
    logs = read_logs(file(text))
    assert list(logs.curves) == ["vp"]
    np.testing.assert_allclose([logs.index, logs.curves["vp"]], [MD, VP])


@pytest.mark.parametrize(
    ("items", "height"),
    [
        ("PDAT. GL :\nAPD.M 4.2 :\nEKB.M 805 :", 805),
        ("PDAT. GL :\nAPD.M 4.2 :\nEGL.M 800 :", 804.2),
        ("PDAT. GL :\nAPD.M 4.2 :", None),
        ("PDAT. MSL :\nAPD.FT 100 :", 30.48),
        ("LMF. DF :\nEKB.M 31 :\nEDF.M 30 :", 30),
    ],
)
def test_the_depth_reference(file, items, height):
    assert read_logs(file(las(BASIC, well=items))).header.kb == pytest.approx(height)


def test_a_thick_bed_of_a_blocked_log_is_no_padding():
    thicknesses = [10, 25, 8, 30, 12, 175, 20, 6, 28, 15, 9, 22]
    values = np.repeat(2000.0 + 50 * np.random.default_rng(0).permutation(12), thicknesses)
    assert not padding_in(np.arange(len(values), dtype=float), values).any()
