"""Seismic with odd or wrong headers gives the clean result, or advice that leads to it."""

import numpy as np
import pytest
from odd_survey import (
    CDP,
    CODE,
    CROSSLINE,
    DELAY,
    GROUP_X,
    GROUP_Y,
    INLINE,
    LAG,
    OFFSET,
    SCALAR,
    SOURCE_X,
    SOURCE_Y,
    X,
    Y,
    advice_in,
)

from invframe.io import SegyFile


def with_extra(segy, words, traces=None):
    """Two more traces in the middle of the file, with other words."""
    rows = np.r_[0:60, 5, 6, 60:120]
    extra = np.isin(np.arange(122), (60, 61))
    more = segy.take(rows).changed({CODE: 1})
    changes = {key: np.where(extra, value, more.word(key)) for key, value in words.items()}
    samples = more.traces if traces is None else np.where(extra[:, None], traces, more.traces)
    return more.changed(changes, traces=samples)


BLANK = dict.fromkeys((INLINE, CROSSLINE, CDP, X, Y, DELAY), 0)
MOVED = {INLINE: 0, CROSSLINE: 0}


def with_lines_in_bytes_9_and_21(segy):
    return segy.changed(MOVED | {(9, "i4"): segy.word(INLINE), CDP: segy.word(CROSSLINE)})


def with_lines_in_place_of_coordinates(segy):
    lines = {X: segy.word(INLINE), Y: segy.word(CROSSLINE)}
    coordinates = {SOURCE_X: segy.word(X), SOURCE_Y: segy.word(Y)}
    return segy.changed(MOVED | lines | coordinates)


def without_every_ninth_coordinate(segy):
    blank = segy.word(CDP) % 9 == 0
    return segy.changed({key: np.where(blank, 0, segy.word(key)) for key in (X, Y)})


def with_source_and_group_only(segy):
    source = {SOURCE_X: segy.word(X) - 9000, SOURCE_Y: segy.word(Y)}
    group = {GROUP_X: segy.word(X) + 9000, GROUP_Y: segy.word(Y)}
    return segy.changed({X: 0, Y: 0} | source | group)


def with_one_stray_coordinate(segy):
    return segy.changed({X: np.where(segy.word(CDP) == 50, 2**31 - 1, segy.word(X))})


READ_RIGHTLY = {
    "dead with blank headers": (lambda s: with_extra(s, BLANK | {CODE: 2}), "dead traces"),
    "empty with blank headers": (lambda s: with_extra(s, BLANK, traces=0), "dead traces"),
    "live with blank headers": (lambda s: with_extra(s, BLANK), "are left out"),
    "auxiliary": (lambda s: with_extra(s, {CODE: 6}, traces=np.arange(120)), "auxiliary"),
    "duplicates": (lambda s: with_extra(s, {}), "are stacked"),
    "written twice": (lambda s: s.take(np.tile(np.arange(120), 2)), "are stacked"),
    "IEEE marked as IBM": (lambda s: s.changed(binary={(3225, "u2"): 1}), "IEEE"),
    "line numbers elsewhere": (
        with_lines_in_bytes_9_and_21,
        "header_bytes = {inline = 9, crossline = 21}",
    ),
    "line numbers in the coordinates' bytes": (
        with_lines_in_place_of_coordinates,
        "header_bytes = {inline = 181, crossline = 185}",
    ),
    "some coordinates missing": (without_every_ninth_coordinate, "get them from the others"),
    "source and group only": (with_source_and_group_only, "halfway"),
    "one stray coordinate": (with_one_stray_coordinate, "get them from the others"),
    "unsigned": (lambda s: s.changed(traces=8 * s.traces + 2**15, kind="u2"), "taken as zero"),
    "polarity code": (lambda s: s.changed(binary={(3257, "u2"): 1}), "wells give the polarity"),
}


@pytest.mark.parametrize("case", READ_RIGHTLY)
def test_it_is_read_rightly_and_says_how(odd, clean, case):
    change, words = READ_RIGHTLY[case]
    odd.rewrite(change)
    outcome = odd.run()
    assert outcome.difference(clean) < 1e-4
    assert words in outcome.said
    assert outcome.summary["rating"] == clean.summary["rating"]


REFUSED = {
    "first time in byte 105": lambda s: s.changed({DELAY: 0, LAG: 1600}),
    "in depth by its code": lambda s: s.changed({CODE: 25}),
    "all marked as dead": lambda s: s.changed({CODE: 2}),
    "interval in ms": lambda s: s.changed(microseconds=2),
}


@pytest.mark.parametrize("case", REFUSED)
def test_the_advice_of_a_refusal_works(odd, clean, case):
    odd.rewrite(REFUSED[case])
    outcome = odd.run(advice_in(odd.refusal()))
    assert outcome.difference(clean) < 1e-4
    assert outcome.warnings == clean.warnings


def in_centimetres(segy, scalar):
    return segy.changed({X: 100 * segy.word(X), Y: 100 * segy.word(Y), SCALAR: scalar})


DOUBTED = {
    "no scalar": lambda s: in_centimetres(s, scalar=0),
    "scalar of the wrong sign": lambda s: in_centimetres(s, scalar=100),
    "scalar applied twice": lambda s: s.changed({SCALAR: -100}),
    "in depth by its text": lambda s: s.changed(text="C 1 SAMPLE INTERVAL: 2 M"),
}


@pytest.mark.parametrize("case", DOUBTED)
def test_a_doubt_lowers_the_rating_until_its_advice_is_followed(odd, clean, case):
    odd.rewrite(DOUBTED[case])
    doubted = odd.run()
    assert doubted.summary["rating"] != "good"
    assert "may be misread" in doubted.summary["verdict"]
    settled = odd.run(advice_in(doubted.warnings[0]))
    assert settled.difference(clean) < 1e-4
    assert settled.warnings == clean.warnings


def test_advice_for_one_odd_stack_is_for_that_stack_alone(odd, clean):
    odd.rewrite(lambda s: s.changed(microseconds=2), ["mid"])
    advice = advice_in(odd.refusal())
    assert list(advice) == ["seismic.stacks.1.interval_ms"]
    assert odd.run(advice).difference(clean) < 1e-4


def test_each_stack_has_its_own_keys(odd, clean):
    def moved(segy):
        words = MOVED | {
            (139, "i2"): segy.word(INLINE),
            (233, "f4"): segy.word(CROSSLINE),
            DELAY: 7,
        }
        return segy.changed(words, traces=-segy.traces)

    odd.rewrite(moved, ["far"])
    own = {
        "seismic.stacks.2.header_bytes": {"inline": 139, "crossline": 233},
        "seismic.stacks.2.header_bytes.crossline.type": "ieee",
        "seismic.stacks.2.start_ms": 1600,
        "seismic.stacks.2.polarity": "reversed",
    }
    assert odd.run(own).difference(clean) < 1e-4


def test_a_cube_that_is_numbered_as_a_line(odd):
    odd.rewrite(lambda s: s.changed(MOVED))
    settings = {"wells": [], "background": {"vp": 3000}}
    assert "numbered as one line" in odd.run(settings).warnings[0]
    odd.rewrite(lambda s: s.changed(MOVED | {CDP: s.word(CDP) % 24}))
    assert "header_bytes" in odd.refusal(settings)


def test_a_doubt_about_the_input_is_blamed_and_not_the_well(odd):
    odd.rewrite(lambda s: in_centimetres(s, scalar=0))
    well = {"name": "A", "logs": "Alder-1.las", "checkshots": "Alder-1_checkshots.csv"}
    refusal = odd.refusal({"wells": [well | {"x": 430_080, "y": 6_480_045}]})
    assert refusal.index("scalar") < refusal.index("Well A")


@pytest.mark.parametrize(
    ("times", "value"),
    [
        (slice(None), -999.25),
        (slice(None), 7.0),
        (slice(50, 51), -999.25),
        (slice(-6, None), 1e30),
        (slice(30, 34), -9999),
        (slice(30, 60), 123.0),
        (slice(30, 31), -32768),
        (slice(70, 71), 3e9),
        (slice(None), np.random.default_rng(0).normal(0, 2e4, 120)),
    ],
    ids=range(9),
)
def test_what_is_no_data_is_masked_and_counted(odd, times, value):
    def spoilt(segy, fill):
        traces = segy.traces.copy()
        traces[29, times] = fill
        return segy.changed(traces=traces)

    odd.rewrite(lambda segy: spoilt(segy, np.nan))
    masked = odd.run()
    odd.rewrite(lambda segy: spoilt(segy, value))
    outcome = odd.run()
    assert outcome.difference(masked) < 1e-5
    assert "masked" in outcome.said


def test_a_copied_stack_and_a_model_given_as_seismic(odd):
    odd.load("near").write(odd.folder / "far.sgy")
    assert "is a copy" in odd.run().warnings[0]
    odd.true_background(0).write(odd.folder / "far.sgy")
    assert "one sign" in odd.run().warnings[0]


def test_no_impossible_value_is_written(odd):
    def spiked(segy):
        return segy.changed(traces=np.where(segy.word(CDP)[:, None] == 100, 1e4, 1) * segy.traces)

    odd.rewrite(spiked)
    unmasked = {"seismic.mask_outliers": False, "inversion.lateral": False}
    outcome = odd.run(unmasked | {"calibration.varying_noise": False})
    vp = SegyFile(odd.folder / "output/vp.sgy").read()
    assert 299 < vp.min() < vp.max() < 10_001
    assert "clipped" in " ".join(outcome.warnings)

    # With its own level of noise, the wild trace keeps the background, and the others their detail.
    details = np.diff(np.log(odd.run(unmasked).impedance)).std(axis=1)
    assert details[99] < 0.3 * np.delete(details, 99).min()


@pytest.mark.parametrize("factor", [10, 100])
def test_angles_in_fractions_of_a_degree(odd, clean, factor):
    odd.gathers(factor * np.array([8, 20, 32])).write(odd.folder / "gathers.sgy")
    settings = {"seismic": {"angle_gathers": "gathers.sgy", "angles": [0, 85]}}
    assert odd.run(settings | advice_in(odd.refusal(settings))).difference(clean) < 1e-4


def test_gathers_whose_angle_is_not_in_its_word(odd):
    odd.gathers([0, 0, 0]).write(odd.folder / "gathers.sgy")
    assert "header_bytes.offset" in odd.refusal({"seismic": {"angle_gathers": "gathers.sgy"}})
    odd.gathers([1, 2, 3]).write(odd.folder / "gathers.sgy")
    assert "trace numbers" in odd.run({"seismic": {"angle_gathers": "gathers.sgy"}}).warnings[0]
    as_a_stack = {"seismic": {"stacks": [{"file": "gathers.sgy", "angle": 0}]}}
    assert "holds gathers" in odd.refusal(as_a_stack)


def test_offsets_in_feet(odd):
    settings = {"seismic": {"offset_gathers": "gathers.sgy", "overburden_velocity": 2600}}
    in_metres = odd.gathers([530, 1400, 2400]).changed(binary={(3255, "u2"): 0})
    in_metres.write(odd.folder / "gathers.sgy")
    right = odd.run(settings)
    in_metres.changed({OFFSET: in_metres.word(OFFSET) / 0.3048}).write(odd.folder / "gathers.sgy")
    settled = odd.run(settings | advice_in(odd.run(settings).warnings[0]))
    assert settled.difference(right) < 1e-4
    assert settled.warnings == right.warnings
    in_feet = settings | {"seismic.offset_unit": "ft", "seismic.overburden_velocity": 7900}
    assert "ft/s" in odd.run(in_feet).warnings[0]
