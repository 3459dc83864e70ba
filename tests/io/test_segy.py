import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from invframe import InputError
from invframe.io import SegyFile, inspect, write_segy

# The files that hold nothing usable, or contradict themselves.
REFUSED = {
    "Marm.bin",
    "well_5.las",
    "header_only.las",
    "mnemonic_case.las",
    "not_a_las_file.las",
    "null_policy_9999.las",
    "null_policy_ERR.las",
    "DATA_LICENSE.txt",
    "interval-neg-bin-neg-trace.sgy",
}


@given(
    st.sampled_from([1, 2, 3, 5, 8]),
    st.sampled_from(["big", "little"]),
    st.integers(1, 6),
    st.integers(1, 40),
    st.integers(0, 2),
)
def test_what_segyio_writes_reads_back(tmp_path, code, order, count, samples, extended):
    generator, specification = np.random.default_rng(samples), segyio.spec()
    specification.format, specification.endian, specification.ext_headers = code, order, extended
    specification.tracecount, specification.samples = count, 2.0 * np.arange(samples)
    values, lines = generator.integers(-100, 100, (count, samples)), generator.permutation(count)
    with segyio.create(tmp_path / "a.sgy", specification) as file:
        file.bin.update(hdt=2000)
        for k in range(count):
            file.header[k] = {9: int(lines[k]), 109: 12345, 215: -10}
            file.trace[k] = values[k].astype(file.dtype)
    file = SegyFile(tmp_path / "a.sgy", {"inline": 9})
    np.testing.assert_array_equal(file.read(lines), values[lines])
    np.testing.assert_array_equal(file.headers()["inline"], lines)
    assert (file.interval, file.headers()["start"][0]) == pytest.approx((0.002, 1.2345))


@pytest.mark.parametrize("start", [0, 1.8, 0.1005, -0.1])
def test_segyio_reads_what_is_written(tmp_path, start):
    traces = np.random.default_rng(0).standard_normal((6, 11)).astype("f4")
    write_segy(
        tmp_path / "a.sgy",
        traces,
        0.0005,
        start,
        inline=np.repeat([3, 4], 3),
        crossline=np.tile([7, 8, 9], 2),
        x=123456,
        scalar=-10,
    )
    with segyio.open(tmp_path / "a.sgy") as file:
        np.testing.assert_array_equal(file.trace.raw[:], traces)
        np.testing.assert_allclose(file.samples, 1000 * start + 0.5 * np.arange(11))
        assert (list(file.ilines), file.header[5][181], file.header[5][71], file.bin[3225]) == (
            [3, 4],
            123456,
            -10,
            5,
        )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda raw: raw[:-7], "truncated"),
        (lambda raw: raw[:3000], "shorter than"),
        (lambda raw: raw[:3700], "leaves no trace"),
        (lambda raw: raw[:3224] + b"\0\4" + raw[3226:], "format 4"),
        (lambda raw: raw[:3216] + b"\3\xe8" + raw[3218:], "interval_ms"),
    ],
)
def test_damaged_files_are_refused(tmp_path, damage, words):
    write_segy(path := tmp_path / "a.sgy", np.ones((3, 20)), 0.002)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=words):
        SegyFile(path)


def test_every_public_file_is_read_or_refused(shared):
    refused = set()
    for path in (shared / "data").glob("*/*"):
        try:
            facts = inspect(path)
        except InputError:
            refused.add(path.name)
            continue
        if facts["kind"] == "segy" and not path.name.startswith(("stanzas", "rotated")):
            with segyio.open(path, ignore_geometry=True, endian=facts["byte_order"]) as file:
                assert facts["rms"] == pytest.approx(
                    np.sqrt(np.mean(file.trace.raw[:].astype(float) ** 2))
                )
    assert refused == REFUSED


def test_files_that_segyio_gets_wrong(shared):
    assert inspect(shared / "data/segy/rotated-small-rev2.sgy")["rms"] == pytest.approx(
        inspect(shared / "data/segy/small.sgy")["rms"]
    )
    assert inspect(shared / "data/segy/stanzas-unknown-count.sgy")["inline"] == [1, 3]
