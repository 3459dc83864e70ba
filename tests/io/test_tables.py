"""Text tables in any encoding and layout read back, and doubtful ones are refused."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invframe import InputError
from invframe.io import read_checkshots, read_deviation, read_horizon, read_logs, read_wavelet
from invframe.io.tops import read_tops

DEPTH = 1500 + 0.5 * np.arange(12)
VP = np.linspace(2500.5, 3100.25, 12)
DENSITY = np.linspace(2210.5, 2480, 12)
LAS = (
    "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nNULL. -1:\n~C\nDEPT.M :\nDT.{unit} :\nRHOB.G/C3 :\n"
    "~A\n100 100 2.2\n{row}\n102 -1 2.3\n"
)


SEPARATORS_AND_DECIMALS = [
    (",", "."),
    (";", ","),
    (";", "."),
    ("\t", ","),
    ("\t", "."),
    ("   ", "."),
    (" ", ","),
    ("|", "."),
]
SONICS = [
    ("Vp", "m/s", VP),
    ("DT", "µs/ft", 304_800 / VP),
    ("dtco", "US/M", 1e6 / VP),
    ("VP", "km/s", VP / 1000),
]


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    marks=st.sampled_from(SEPARATORS_AND_DECIMALS),
    sonic=st.sampled_from(SONICS),
    heading=st.sampled_from(["{} ({})", "{}[{}]", None]),
    title=st.sampled_from(["", "Well 15/9-1, run 2\n\n", "# exported 2024\n"]),
    null=st.sampled_from(["-999.25", "NaN", "-9999"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    upwards=st.booleans(),
)
def test_logs_in_any_form_read_back(
    file, encoding, marks, sonic, heading, title, null, newline, upwards
):
    separator, decimal = marks
    columns = [("Depth", "ft", DEPTH / 0.3048), sonic, ("rhob", "g/cm³", DENSITY / 1000)]
    names, units, values = zip(*columns, strict=True)
    if heading is None:  # the units have a row of their own
        head = [names, units]
    else:
        head = [[heading.format(name, unit) for name, unit in zip(names, units, strict=True)]]
    rows = [[f"{value:.6f}" for value in row] for row in np.column_stack(values)]
    rows[4][1] = null
    rows = [[cell.replace(".", decimal) for cell in row] for row in rows]
    if upwards:
        rows.reverse()
    text = title + "\n".join(separator.join(row) for row in head + rows) + "\n"

    logs = read_logs(file(text.replace("\n", newline), encoding=encoding))
    vp = VP.copy()
    vp[4] = np.nan
    np.testing.assert_allclose(logs.index, DEPTH)
    np.testing.assert_allclose(logs.curves["vp"], vp, rtol=1e-6)
    np.testing.assert_allclose(logs.curves["density"], DENSITY, rtol=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("MD,VP\n1,2500\n2,25x0\n3,2600\n4,2700\n", "line 3"),
        ("MD,VP,VS\n1,2500,1200\n2,2500,1200\n3,26", "line 4"),
        ("MD,DT\n1,180\n2,182\n", "us/ft and us/m.*units.vp"),
        ("MD,VP,VP\n1,2500,2600\n2,2500,2700\n", 'curves.vp = "VP:2"'),
        ("MD,GR\n1,50\n2,60\n", "curves.vp"),
        (LAS.format(unit="KM/S", row="101 100 2.2"), 'units.vp = "us/ft"'),
        (LAS.format(unit="US/F", row="101 2.2"), "line 12"),
        ("", "empty"),
        ("MD,VP\n1 m,2500\n2 m,2600\n", "holds a unit"),
        ("MD,VP\nx1,2500\n2,2600\n3,2700\n", "line 2"),
    ],
)
def test_doubtful_logs_are_refused(file, text, words):
    with pytest.raises(InputError, match=words):
        read_logs(file(text))


def test_overrides_settle_them(file):
    logs = read_logs(file(LAS.format(unit="KM/S", row="101 100 2.2")), units={"vp": "us/ft"})
    np.testing.assert_allclose(logs.curves["vp"], [3048, 3048, np.nan])
    logs = read_logs(file("MD,VP,VP\n1,2500,2600\n2,2500,2700\n"), curves={"vp": "VP:2"})
    assert logs.curves["vp"][1] == 2700


@pytest.mark.parametrize(
    "text",
    [
        "MD (m)\tTWT (ms)\n1000\t1000\n2000\t1800\n",
        "depth_m;OWT_s\n2000;0,9\n1000;0,5\n",
        "1000 1.0\n2000 1.8\n",
        "MD;TWT\nm;-\n#DIV/0!;900\n1 000,0;1 000,0\n2 000,0;1 800,0\n",
        "#\tDepth\tOWT(sec)\tDepth\tOWT(sec)\n#\t1000\t0.5\t2000\t0.9\n",
        "BEGIN HEADER\nZ\nTWT picked\nMD\nWell\nEND HEADER\n"
        '-980 -1000 1000 "A 1"\n-1980 -1800 2000 "A 1"\n-9 -9 29 "B"\n',
    ],
)
def test_checkshots(file, text):
    shots = read_checkshots(file(text), well="A 1")
    np.testing.assert_allclose([shots.depths["md"], shots.times], [[1000, 2000], [1, 1.8]])


def test_one_way_or_two_way_is_never_guessed(file):
    path = file("depth time\n1000 600\n2000 1200\n")
    with pytest.raises(InputError, match=r"one-way or two-way.*checkshot_columns"):
        read_checkshots(path)
    assert read_checkshots(path, columns=["md", "owt"]).times[1] == pytest.approx(2.4)
    rows = "".join(f"{depth},3300\n" for depth in range(1000, 2000, 50))
    sonic = read_logs(file("MD,VP\n" + rows, "logs.csv"))
    assert read_checkshots(path, logs=sonic).times[1] == pytest.approx(1.2)


@pytest.mark.parametrize(
    "text",
    [
        "0 60 90\n100 60 90\n",
        "MD TVD DX DY\n0 0 0 0\n100 50 86.6025 0\n",
        "AZI;INC;MD [ft]\n90;60;0\n90;60;328,084\n",
    ],
)
def test_paths(file, text):
    path = read_deviation(file(text))
    np.testing.assert_allclose(
        [path.tvd[1], path.east[1], path.north[1]], [50, 86.6025, 0], atol=1e-3
    )


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("10 20 1500\n11 20 1504\n", "lines"),
        ("x,y,z\n4e5,6e6,-1500\n4e5,6.1e6,-1504\n", "coordinates"),
        ("cdp twt(s)\n1 1.5\n2 1.504\n", "cdp"),
        ("INLINE : 1 XLINE : 2 4e5 6e6 1500\nINLINE : 1 XLINE : 3 4e5 6e6 1504\n", "lines"),
    ],
)
def test_horizons(file, text, kind):
    horizon = read_horizon(file(text))
    assert horizon.kind == kind
    np.testing.assert_allclose(horizon.times, [1.5, 1.504])


@pytest.mark.parametrize(
    "text",
    [
        "# time (ms) amplitude\n-4 -0.5\n0 1\n4 -0.4\n8 0.1\n",
        "-0.004,-0.5\n0,1\n0.004,-0.4\n0.008,0.1\n",
        "Landmark ASCII Wavelet\n4\n2\n4.00\n-0.5\n1\n-0.4\n0.1\n",
        "WAVELET-NAME w 1\nWAVELET-TFS -4.000\nSAMPLE-RATE 4.000\nEOH\n"
        "0 -0.5\n4 1\n8 -0.4\n12 0.1\nEOD\n",
        "Made 2020\n#STRATA_WPARAMS\n~SR 4\n~TZ 2\n~NS 4\n-0.5\n1\n-0.4\n0.1\n",
    ],
)
def test_wavelets(file, text):
    wavelet = read_wavelet(file(text))
    np.testing.assert_allclose(
        [wavelet.times, wavelet.amplitudes],
        [[-0.004, 0, 0.004, 0.008], [-0.5, 1, -0.4, 0.1]],
        atol=1e-12,
    )


def test_a_doubtful_time_zero_is_refused(file):
    path = file("0 0\n2 -0.5\n4 1\n6 -0.5\n8 0\n")
    with pytest.raises(InputError, match="wavelet_zero_ms = 4"):
        read_wavelet(path)
    assert read_wavelet(path, zero_ms=4).zero == 2


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([-900, -500, 200], [-900, -500, 200]),
        ([900, 500, -200], [-900, -500, 200]),
        ([-3000, -2995, -2990], [3000, 2995, 2990]),
    ],
)
def test_tops_above_sea_level_keep_their_sign(file, given, expected):
    rows = [f"T{depth},{depth},{z}" for depth, z in zip([3100, 3500, 4200], given, strict=True)]
    path = file("\n".join(["Name,MD (m),TVDSS (m)", *rows]), "tops.csv")
    assert read_tops(path, "A", None, None).places["tvdss"].tolist() == expected
