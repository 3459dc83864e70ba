"""Any valid SEG-Y reads as segyio reads it, and wrong headers are noticed."""

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage
from segy_bytes import CODES, Segy

from invframe import InputError
from invframe.io import SegyFile, SegyOverrides, Word, write_segy
from invframe.io.segy import scaled

WAVES = 3000 * ndimage.gaussian_filter1d(np.random.default_rng(0).normal(size=(30, 100)), 2)
PLAIN = Segy(WAVES, {(189, "i4"): 7, (193, "i4"): np.arange(30)})
NAMES = {"i2": "int16", "u2": "uint16", "i4": "int32", "f4": "ieee", "ibm": "ibm", "f8": "float64"}


@settings(max_examples=150)
@given(
    kind=st.sampled_from(sorted(CODES)),
    order=st.sampled_from("><"),
    revision=st.integers(0, 2),
    extended_text=st.integers(0, 2),
    count=st.integers(1, 9),
    samples=st.integers(2, 340),
    word=st.tuples(
        st.sampled_from([9, 17, 41, 139, 197, 201, 221, 233]), st.sampled_from(sorted(NAMES))
    ),
    seed=st.integers(0, 99),
)
def test_random_files_agree_with_segyio(
    tmp_path, kind, order, revision, extended_text, count, samples, word, seed
):
    generator = np.random.default_rng(seed)
    traces = generator.uniform(0 if kind[0] == "u" else -120, 120, (count, samples))
    if kind[0] in "iu" and kind != "ibm":
        traces = traces.round()
    lines = generator.permutation(count) + 1000
    words = {word: lines, (181, "i4"): 10 * lines, (71, "i2"): -10, (109, "i2"): -40}
    binary = {(3501, "u1"): revision}
    form = Segy(traces, words, binary, kind=kind, order=order, extended_text=extended_text)
    path = form.write(tmp_path / "a.sgy")

    byte, word_kind = word
    file = SegyFile(path, {"inline": Word(byte, NAMES[word_kind])})
    headers = file.headers()
    np.testing.assert_allclose(file.read(), traces, rtol=2e-6)
    np.testing.assert_array_equal(headers["inline"], lines)
    np.testing.assert_array_equal(scaled(headers["x"], headers["scalar"]), lines)
    if kind[1] != "3":  # segyio has no three-byte samples
        endian = "big" if order == ">" else "little"
        with segyio.open(path, ignore_geometry=True, endian=endian) as peer:
            np.testing.assert_allclose(file.read(), peer.trace.raw[:], rtol=1e-7)
            times = headers["start"][0] + file.interval * np.arange(file.samples)
            np.testing.assert_allclose(1000 * times, peer.samples, atol=1e-9)
            np.testing.assert_array_equal(headers["x"], peer.attributes(181)[:])


REVISION_0 = {(3501, "u2"): 0}
REVISION_2 = {(3501, "u1"): 2}
FORMS = {
    "blanks as the count of texts": PLAIN.changed(binary=REVISION_0 | {(3505, "i2"): 0x4040}),
    # Traces of 100 samples fill the file with that text and without it.
    "a text that is not there": PLAIN.changed(binary=REVISION_0 | {(3505, "i2"): 1}),
    "blanks after the revision": PLAIN.changed(
        binary={(3501, "u4"): 0x02404040, (3507, "u4"): 0x40404040}
    ),
    "the survey type of 2.1": PLAIN.changed(binary={(3501, "u2"): 0x0201, (3509, "u2"): 26}),
    "further headers counted in four bytes": PLAIN.changed(
        binary={(3507, "u2"): 0, (3509, "u2"): 2}, further_headers=2
    ),
    "an extended sample count": PLAIN.changed(
        binary=REVISION_2 | {(3221, "u2"): 0, (3269, "u4"): 100}
    ),
    "a counted trailer": PLAIN.changed(binary=REVISION_2 | {(3529, "i4"): 1}, trailer=b"x" * 3200),
    "trailers after counted traces": PLAIN.changed(
        binary=REVISION_2 | {(3529, "i4"): -1, (3513, "u8"): 30}, trailer=b"x" * 6400
    ),
    "a wrong sample count": PLAIN.changed(binary={(3221, "u2"): 1500}),
    "zeros at the end": PLAIN.changed(trailer=bytes(300)),
    "trailers that open a stanza": PLAIN.changed(
        binary=REVISION_2 | {(3529, "i4"): -1}, trailer=b"((Notes))".ljust(6400)
    ),
    "fewer further headers than the most": PLAIN.changed(
        {(397, "u2"): 1}, binary={(3507, "u2"): 3}, further_headers=1
    ),
    "a fixed length overrules the traces": PLAIN.changed(
        {(115, "u2"): 90 + np.arange(30)}, binary={(3503, "u2"): 1}
    ),
}


@pytest.mark.parametrize("case", FORMS)
def test_spare_bytes_and_revision_2(tmp_path, case):
    file = SegyFile(FORMS[case].write(tmp_path / "a.sgy"))
    np.testing.assert_allclose(file.read(), WAVES, rtol=1e-6)
    assert not file.notes


def test_a_tape_label(tmp_path):
    path = PLAIN.write(tmp_path / "a.sgy")
    path.write_bytes(b"   1SY2.0RECORD".ljust(128) + path.read_bytes())
    np.testing.assert_allclose(SegyFile(path).read(), WAVES, rtol=1e-6)


def test_the_extension_replaces_the_standard_words(tmp_path):
    x = 450_000.25 + 12.5 * np.arange(30)
    words = {(181, "i4"): 1, (71, "i2"): -10, (401, "f8"): x, (369, "f8"): 7.5, (385, "f8"): 62.5}
    file = SegyFile(PLAIN.changed(words, further_headers=1).write(tmp_path / "a.sgy"))
    headers = file.headers()
    np.testing.assert_array_equal(scaled(headers["x"], headers["scalar"]), x)
    assert headers["offset"][0] == 7.5
    assert file.interval == 62.5e-6


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    ("stored", "stated"),
    [
        ("f4", "ibm"),
        ("ibm", "f4"),
        ("f4", "i4"),
        ("ibm", "i4"),
        ("i4", "f4"),
        ("i2", "ibm"),
        ("f4", "f8"),
        ("ibm", "f8"),
    ],
)
def test_a_wrong_format_code_is_found_out(tmp_path, stored, stated, order):
    form = PLAIN.changed(binary={(3225, "u2"): CODES[stated]}, kind=stored, order=order)
    path = form.write(tmp_path / "a.sgy")
    file = SegyFile(path)
    np.testing.assert_allclose(file.read(), WAVES, atol=0.5)
    assert f'sample_format = "{NAMES[stored]}"' in file.notes[0]
    assert not SegyFile(path, overrides=SegyOverrides(sample_format=NAMES[stored])).notes


@pytest.mark.parametrize("kind", ["f4", "ibm", "i4"])
@pytest.mark.parametrize(
    "traces",
    [
        WAVES,
        WAVES.round(-2),
        3000 + WAVES / 10,
        2300 + np.abs(WAVES) / 50,
        1e5 * WAVES,
        WAVES**3 / 1e3,
    ],
)
def test_a_right_format_code_is_left_alone(tmp_path, kind, traces):
    assert not SegyFile(PLAIN.changed(traces=traces, kind=kind).write(tmp_path / "a.sgy")).notes


def test_a_format_without_a_code_needs_its_key(tmp_path):
    path = PLAIN.changed(binary={(3225, "u2"): 0}, kind="i2").write(tmp_path / "a.sgy")
    with pytest.raises(InputError, match="sample_format"):
        SegyFile(path)
    file = SegyFile(path, overrides=SegyOverrides(sample_format="int16"))
    np.testing.assert_array_equal(file.read(), WAVES.round())


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    ("byte", "kind"),
    [(9, "i4"), (9, "i2"), (139, "i2"), (139, "i4"), (203, "i4"), (19, "i2"), (221, "f4")],
)
def test_the_width_of_a_named_word_is_told_from_its_values(tmp_path, byte, kind, order):
    lines = 1200 + np.arange(30)
    path = Segy(WAVES, {(byte, kind): lines}, order=order).write(tmp_path / "a.sgy")
    np.testing.assert_array_equal(SegyFile(path, {"cdp": byte}).headers()["cdp"], lines)


@pytest.mark.parametrize("kind", ["f4", "ibm"])
def test_coordinates_as_floats(tmp_path, kind):
    x = 450_000 + 25 * np.arange(30)
    file = SegyFile(PLAIN.changed({(181, kind): x, (185, kind): 6.5e6}).write(tmp_path / "a.sgy"))
    headers = file.headers()
    np.testing.assert_array_equal(scaled(headers["x"], headers["scalar"]), x)
    assert NAMES[kind].upper() in file.notes[0]


def test_the_weighting_factor(tmp_path):
    exponents = np.arange(30) % 3
    weighted = PLAIN.changed({(169, "i2"): exponents}, traces=WAVES * 2.0 ** exponents[:, None])
    np.testing.assert_allclose(
        SegyFile(weighted.write(tmp_path / "a.sgy")).read(), WAVES, rtol=1e-6
    )
    other_use = SegyFile(PLAIN.changed({(169, "i2"): np.arange(30)}).write(tmp_path / "b.sgy"))
    np.testing.assert_allclose(other_use.read(), WAVES, rtol=1e-6)
    assert "not used as a weighting factor" in other_use.notes[0]
    insisted = SegyFile(other_use.path, overrides=SegyOverrides(use_weighting=True))
    np.testing.assert_allclose(insisted.read([3]), WAVES[[3]] / 8, rtol=1e-6)


def test_an_interval_above_32_ms(tmp_path):
    assert SegyFile(PLAIN.changed(microseconds=40_000).write(tmp_path / "a.sgy")).interval == 0.04


@pytest.mark.parametrize(
    ("words", "sorting", "fold"),
    [
        ({"cdp": np.arange(30)}, 4, 1),
        ({"cdp": np.arange(30) // 3, "offset": np.arange(30) % 3}, 2, 3),
        ({"cdp": np.arange(30) % 10, "offset": np.arange(30) // 10}, 0, 3),
    ],
)
def test_written_files_have_their_sorting_and_fold(tmp_path, words, sorting, fold):
    write_segy(tmp_path / "a.sgy", WAVES, 0.002, **words)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.SortingCode] == sorting
        assert file.bin[segyio.BinField.EnsembleFold] == fold
        assert file.bin[segyio.BinField.SEGYRevision] == 1
        assert bytes(file.text[0]).startswith(b"C 1 Written by invframe.")
