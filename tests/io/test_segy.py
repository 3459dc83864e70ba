"""SEG-Y agrees with segyio in both directions, and damaged files are refused."""

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from segyio import BinField, TraceField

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
    code=st.sampled_from([1, 2, 3, 5, 8]),
    order=st.sampled_from(["big", "little"]),
    count=st.integers(1, 6),
    samples=st.integers(1, 40),
    extended=st.integers(0, 2),
)
def test_what_segyio_writes_reads_back(tmp_path, code, order, count, samples, extended):
    specification = segyio.spec()
    specification.format = code
    specification.endian = order
    specification.ext_headers = extended
    specification.tracecount = count
    specification.samples = 2.0 * np.arange(samples)
    generator = np.random.default_rng(samples)
    values = generator.integers(-100, 100, (count, samples))
    lines = generator.permutation(count)
    with segyio.create(tmp_path / "a.sgy", specification) as peer:
        peer.bin.update(hdt=2000)
        for trace in range(count):
            peer.header[trace] = {
                TraceField.FieldRecord: int(lines[trace]),
                TraceField.DelayRecordingTime: 12345,
                TraceField.ScalarTraceHeader: -10,
            }
            peer.trace[trace] = values[trace].astype(peer.dtype)

    file = SegyFile(tmp_path / "a.sgy", header_bytes={"inline": TraceField.FieldRecord})
    np.testing.assert_array_equal(file.read(lines), values[lines])
    np.testing.assert_array_equal(file.headers()["inline"], lines)
    assert file.interval == pytest.approx(0.002)
    assert file.headers()["start"][0] == pytest.approx(1.2345)


@pytest.mark.parametrize("start", [0, 1.8, 0.1005, -0.1])
def test_segyio_reads_what_is_written(tmp_path, start):
    traces = np.random.default_rng(0).standard_normal((6, 11)).astype("f4")
    write_segy(
        tmp_path / "a.sgy",
        traces,
        interval=0.0005,
        start=start,
        inline=np.repeat([3, 4], 3),
        crossline=np.tile([7, 8, 9], 2),
        x=123456,
        scalar=-10,
    )
    with segyio.open(tmp_path / "a.sgy") as file:
        np.testing.assert_array_equal(file.trace.raw[:], traces)
        np.testing.assert_allclose(file.samples, 1000 * start + 0.5 * np.arange(11))
        assert list(file.ilines) == [3, 4]
        assert file.header[5][TraceField.CDP_X] == 123456
        assert file.header[5][TraceField.SourceGroupScalar] == -10
        assert file.bin[BinField.Format] == segyio.SegySampleFormat.IEEE_FLOAT_4_BYTE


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
    path = tmp_path / "a.sgy"
    write_segy(path, np.ones((3, 20)), interval=0.002)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=words):
        SegyFile(path)


def test_every_public_file_is_read_or_refused(shared):
    refused = set()
    for path in (shared / "data").glob("*/*"):
        if path.suffix in (".npy", ".npz"):  # arrays for benchmarks, in no format of the field
            continue
        try:
            facts = inspect(path)
        except InputError:
            refused.add(path.name)
            continue
        if facts["kind"] == "segy" and not path.name.startswith(("stanzas", "rotated")):
            with segyio.open(path, ignore_geometry=True, endian=facts["byte_order"]) as file:
                traces = file.trace.raw[:].astype(float)
            assert facts["rms"] == pytest.approx(np.sqrt(np.mean(traces**2)))
    assert refused == REFUSED


def test_files_that_segyio_gets_wrong(shared):
    folder = shared / "data/segy"
    plain = inspect(folder / "small.sgy")
    assert inspect(folder / "rotated-small-rev2.sgy")["rms"] == pytest.approx(plain["rms"])
    assert inspect(folder / "stanzas-unknown-count.sgy")["inline"] == [1, 3]
