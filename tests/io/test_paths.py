"""A well path is the same, whichever of its columns a file has."""

import numpy as np
import pytest

from invframe import InputError
from invframe.io import read_checkshots, read_deviation

# A hole that builds angle on a circle of 2,000 m towards the east, below 510 m.
MD = np.arange(0, 2401, 30.0)
ANGLE = np.maximum(MD - 510, 0) / 2000
TVD = np.minimum(MD, 510) + 2000 * np.sin(ANGLE)
EAST = 2000 * (1 - np.cos(ANGLE))
INCLINATION = np.degrees(ANGLE)
ZERO = 0 * MD
FOOT = 0.3048


def table(heading, *columns, first=0):
    rows = np.column_stack(columns)[first:]
    lines = [" ".join(f"{value:.3f}" for value in row) for row in rows]
    return "\n".join([heading, *lines]) + "\n"


AZIMUTH = ZERO + 90
X, Y = 4e5 + EAST, 6e6 + ZERO
# The first station of a path that starts in the deviated hole.
TIE_IN = 50
PETREL_HEADER = (
    "# WELL HEAD X-COORDINATE: 400000 (m)\n# WELL HEAD Y-COORDINATE: 6000000 (m)\n"
    "# WELL DATUM (KB, Kelly bushing, from MSL): 100 (ft)\n"
    "# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\nMD X Y Z"
)
STATIONS = list(zip(MD, INCLINATION, strict=True))
FORMS = {
    "angles": table("MD INC AZI", MD, INCLINATION, AZIMUTH),
    "upwards": table("MD INC AZI", MD[::-1], INCLINATION[::-1], AZIMUTH),
    "tied in, with angles": table(
        "MD INC AZI TVD DX DY", MD, INCLINATION, AZIMUTH, TVD, EAST, ZERO, first=TIE_IN
    ),
    "tied in, with offsets": table("MD TVD East North", MD, TVD, EAST, ZERO, first=TIE_IN),
    "mixed units": table("X(m) Y(m) TVDSS(ft) MD(ft)", X, Y, (TVD - 30) / FOOT, MD / FOOT),
    "a map without a unit": table("X Y TVD(ft) MD(ft)", X, Y, TVD / FOOT, MD / FOOT),
    "heights on high ground": table("MD X Y Z", MD, X, Y, 1800 - TVD),
    "tied in, from Petrel": table(PETREL_HEADER, MD / FOOT, X, Y, 100 - TVD / FOOT, first=TIE_IN),
    "below another well": (
        table("WELLNAME: B\n# X Y TVDMSL MDMSL", ZERO, ZERO, MD, MD)
        + table("-999\nWELLNAME: 'A'", X, Y, TVD, MD)
        + "-999\n"
    ),
    "commas between thousands": (
        "MD\tINC\tAZI\n" + "".join(f"{md:,.0f}\t{angle:.4f}\t90\n" for md, angle in STATIONS)
    ),
    "no names, azimuth first": table("", MD, AZIMUTH, INCLINATION),
    "bearings": (
        "MD INC Bearing\n" + "".join(f"{md:.3f} {angle:.3f} S90.0E\n" for md, angle in STATIONS)
    ),
}


@pytest.mark.parametrize("case", FORMS)
def test_any_form_gives_the_circle(file, case):
    path = read_deviation(file(FORMS[case]), well="A")
    first = TIE_IN if case.startswith("tied in") else 0
    np.testing.assert_allclose(
        [path.md, path.tvd, path.east, path.north],
        np.array([MD, TVD, EAST, ZERO])[:, first:],
        atol=0.02,
    )
    assert not [note for note in path.notes if note.severity == "warning"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (table("MD INC AZI", MD, INCLINATION, AZIMUTH, first=TIE_IN), "may be misplaced"),
        (table("MD INC AZI DX(ft) DY(ft)", MD, INCLINATION, AZIMUTH, EAST, ZERO), "angles lead"),
        (table("MD INC AZI", *np.roll([MD, INCLINATION, ZERO], 9, axis=1)), "out of order"),
    ],
    ids=range(3),
)
def test_doubts_are_warnings(file, text, words):
    (warning,) = [note for note in read_deviation(file(text)).notes if note.severity == "warning"]
    assert words in warning


def test_a_wrong_depth_is_not_sorted_away(file):
    with pytest.raises(InputError, match=r"line 62: MD goes from 1770 to 18.*out of order"):
        read_deviation(file(table("MD INC AZI", np.where(MD == 1800, 18.5, MD), INCLINATION, ZERO)))


def test_a_comma_may_separate_thousands(file):
    rising = read_checkshots(file("MD\tTWT\n990\t980\n1,020\t1,004\n2,000\t1,800\n"))
    np.testing.assert_allclose(rising.depths["md"], [990, 1020, 2000])
    path = file("MD\tTWT\n1,020\t1,004\n2,000\t1,800\n")
    assert "decimal_mark" in read_checkshots(path).notes[0]
    np.testing.assert_allclose(read_checkshots(path, decimal=".").depths["md"], [1020, 2000])


@pytest.mark.parametrize(
    "text",
    [
        "Depth (TVDSS)\tTime (OWT ms)\n1000\t500\n2000\t900\n",
        "Depth (m TVDSS) Time (OWT s)\n1000 0.5\n2000 0.9\n",
        "Depth below MSL (m),Corrected two-way time (ms)\n1000,1000\n2000,1800\n",
        "Depth,Time\nmTVDSS,ms TWT\n1000,1000\n2000,1800\n",
        "# Depths are TVDSS in ft; times are one-way\nDepth Time\n3280.84 500\n6561.68 900\n",
        "Well TVDSS TWT\n12 900 700\n12 1900 1700\n13 1000 1000\n13 2000 1800\n",
    ],
)
def test_what_headings_and_comments_state_is_used(file, text):
    shots = read_checkshots(file(text), well="13")
    np.testing.assert_allclose(
        [shots.depths["tvdss"], shots.times], [[1000, 2000], [1, 1.8]], rtol=1e-6
    )
