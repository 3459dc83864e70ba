"""One surface in each program's format."""

import struct

import numpy as np
import pytest

from invframe import InputError
from invframe.io import inspect, read_horizon, read_horizons

ROW, COLUMN = np.indices((4, 5)).reshape(2, -1)
INLINE, CROSSLINE = 100 + ROW, 500 + 2 * COLUMN
X, Y = 450_000.0 + 25 * COLUMN, 6_500_000.0 + 50 * ROW
TIMES = 1500.0 + 7 * ROW + 3 * COLUMN**2
AMPLITUDES = 900.5 + 300 * np.cos(COLUMN + ROW)


def lines(form, heading="", times=TIMES):
    """A line for each pick. Its `form` may name i, c, x, y, t and a."""
    picks = zip(INLINE, CROSSLINE, X, Y, times, AMPLITUDES, strict=True)
    rows = [
        form.format(i=inline, c=crossline, x=x, y=y, t=time, a=amplitude)
        for inline, crossline, x, y, time, amplitude in picks
    ]
    return heading + "\n".join(rows) + "\n"


def assert_is_the_surface(horizon, kept=slice(None)):
    if horizon.kind == "lines":
        places = np.c_[INLINE, CROSSLINE]
        row, column = horizon.positions.round(3).T
    else:
        places = np.c_[X, Y]
        column, row = horizon.positions.round(3).T
    order = np.lexsort([column, row])
    np.testing.assert_allclose(horizon.positions[order], places[kept], rtol=0, atol=1e-3)
    np.testing.assert_allclose(1000 * horizon.times[order], TIMES[kept])


IESX = "PROFILE Top Sand     TYPE 1  4 By Petrel      3d_ci7m.ifdf     m {unit}\n"
IESX += "SNAPPING PARAMETERS 5 0 1\n"
IESX_PICK = "{x:16.8E}{y:16.8E}100 14{t:9.2f}{c:10.2f}{c:10.2f}{c:5d} {a:13.7E} I{i:7d} XX"
ZMAP = "! Z_UNITS: ms\n@top, GRID, 4\n10, -9999.0, , 3, 1\n"
ZMAP += "4, 5, 450000, 450100, 6500000, 6500150\n0,0,0\n@\n"
IRAP = "-996 4 25 50\n450000 450100 6500000 6500150\n5 0 450000 6500000\n0 0 0 0 0 0 0\n"


def zmap_values():
    """A line for each column, from north to south, with values so wide that they touch."""
    columns = TIMES.reshape(4, 5)[::-1].T
    return "".join("".join(f"{time:10.5f}" for time in column) + "\n" for column in columns)


FORMATS = {
    "numbered headings": lines(
        "{i}\t{c}\t{t}\t{a}", "# 1: Inline\n# 2: Crossline\n# 3: Z\n# 4: Amplitude\n# - - - -\n"
    ),
    "a name without a heading": lines('"Top"\t{x}\t{y}\t{t}', '# "X"\t"Y"\t"Z"\n# - - - - -\n'),
    "further attributes": lines("{x} {y} {t} {a} 1e30 1"),
    "words between the numbers": lines("INLINE : {i} XLINE : {c} {x} {y} {t}"),
    "lines after coordinates": lines("{x} {y} {i}.00000 {c}.00000 {t} {a}"),
    "line and trace": lines("{x},{y},{i},{c},{t},{a}", "X,Y,Line,Trace,Time,Amplitude\n"),
    "a named line": lines("{x} {y} L-7 {c} {t} {a}"),
    "lines after the time": lines("{x} {y} {t} {c} {i}"),
    "listed fields": lines(
        "{x} {y} {t} {c} {i}",
        "# Field: 1 x\n# Field: 2 y\n# Field: 3 z msec\n# Field: 4 column\n# Field: 5 row\n",
    ),
    "the time under its name": lines("{i} {c} {a} {t}", "Inline Crossline Amplitude Top_Sand\n"),
    "negative one-way seconds": lines("{x} {y} {t}", "X Y OWT(s)\n", times=-TIMES / 2000),
    "IESX": lines(IESX_PICK, IESX.format(unit="ms")) + "EOD\n",
    "ZMAP+": ZMAP + zmap_values(),
    "Irap": IRAP + " ".join(map(str, TIMES)),
}


@pytest.mark.parametrize("case", FORMATS)
def test_each_format(file, case):
    path = file(FORMATS[case])
    assert inspect(path)["kind"] == "horizon"
    assert_is_the_surface(read_horizon(path))


def test_a_rotated_irap_grid_as_text_and_binary(file, tmp_path):
    # Turned by 90°, its rows run north and its columns west, from the south-east corner.
    values = np.where(TIMES == 1500, 9999900, TIMES).reshape(4, 5)[:, ::-1].T
    text = "-996 5 50 25\n450100 0 6500000 0\n4 90 450100 6500000\n0 0 0 0 0 0 0\n"
    text += " ".join(map(str, values.ravel()))
    assert_is_the_surface(read_horizon(file(text)), kept=slice(1, None))

    def record(content):
        return struct.pack(">i", len(content)) + content + struct.pack(">i", len(content))

    content = record(struct.pack(">2i6f", -996, 5, 450100, 0, 6500000, 0, 50, 25))
    content += record(struct.pack(">i3f", 4, 90, 450100, 6500000)) + record(bytes(28))
    content += b"".join(record(row.astype(">f4").tobytes()) for row in values)
    (tmp_path / "a.gri").write_bytes(content)
    assert_is_the_surface(read_horizon(tmp_path / "a.gri"), kept=slice(1, None))
    (tmp_path / "a.gri").write_bytes(content[:-24])
    with pytest.raises(InputError, match="truncated"):
        read_horizon(tmp_path / "a.gri")


@pytest.mark.parametrize("null", [0, -1, 9999900, 1e30, -999.25, 9999, 99999])
def test_nulls_are_left_out_even_if_they_are_most(file, null):
    horizon = read_horizon(file(lines("{i} {c} {t}", times=np.where(ROW < 3, null, TIMES))))
    assert_is_the_surface(horizon, kept=ROW == 3)
    assert "15 picks are nulls" in horizon.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        lines("{x} {y} {t}", "X Y Depth\n"),
        lines("{x} {y} {t}", "X Y Z(m)\n"),
        lines(IESX_PICK, IESX.format(unit="ft")),
    ],
    ids=range(3),
)
def test_a_horizon_in_depth_is_named_as_such(file, text):
    with pytest.raises(InputError, match=r'in depth.*unit = "ms"'):
        read_horizon(file(text))
    assert_is_the_surface(read_horizon(file(text), unit="ms"))


def test_several_horizons_in_one_file(file):
    path = file(lines("Base {x} {y} {t}", times=TIMES + 90) + lines("Top {x} {y} {t}"))
    assert [horizon.name for horizon in read_horizons(path)] == ["Base", "Top"]
    assert_is_the_surface(read_horizon(path, name="top"))
    with pytest.raises(InputError, match="several horizons"):
        read_horizon(path)


def test_two_columns_that_could_be_the_time_are_a_doubt(file):
    path = file(lines("{i} {c} {a} {t}", "Inline Crossline P1 P2\n"))
    assert read_horizon(path).notes[0].severity == "warning"
    assert_is_the_surface(read_horizon(path, columns=["inline", "crossline", "other", "twt"]))


def test_the_real_exports_of_one_horizon_agree(shared):
    folder = shared / "data/horizons"
    by_lines = read_horizon(folder / "Segment_ILXL_Multi-line-header.dat")
    iesx = read_horizon(folder / "Segment_IESX.dat")
    np.testing.assert_allclose(iesx.times, by_lines.times, atol=1e-5)
    with_nulls = read_horizon(folder / "Segment_XY_No-header_NULLs.dat")
    np.testing.assert_allclose(with_nulls.positions[:6], iesx.positions[:6], atol=0.01)


@pytest.mark.parametrize(
    "text", ["\nSNAPPING PARAMETERS 5 2 2\nEOD\n", ZMAP.replace(", 3, 1", ", x, 1") + "1 " * 20]
)
def test_a_damaged_header_gets_a_message(file, text):
    with pytest.raises(InputError, match="Export it again"):
        read_horizon(file(text))
