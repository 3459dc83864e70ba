"""The demo cube, with ways to write its files otherwise and to follow a message's advice."""

import re

import numpy as np
import segyio
from segy_bytes import Segy

from invframe import InputError
from invframe.io import SegyFile
from invframe.survey import run_project
from invframe.survey.project import parse_settings

# Each stack's middle angle.
STACKS = {"near": 8, "mid": 20, "far": 32}

# Trace header words, as their first byte and their type.
CDP = (21, "i4")
CODE = (29, "i2")
OFFSET = (37, "i4")
SCALAR = (71, "i2")
SOURCE_X = (73, "i4")
SOURCE_Y = (77, "i4")
GROUP_X = (81, "i4")
GROUP_Y = (85, "i4")
LAG = (105, "i2")
DELAY = (109, "i2")
X = (181, "i4")
Y = (185, "i4")
INLINE = (189, "i4")
CROSSLINE = (193, "i4")

# Such as seismic.start_ms = 1600, with a number, a word, a text or a table as its value.
ADVICE = re.compile(r'([a-z_]+(?:\.\w+)+) = (\{.*?\}|"[^"]*"|\d[\d.]*\d|\d|true|false)')


class OddSurvey:
    def __init__(self, project):
        self.project = project
        self.folder = project.parent

    def load(self, name):
        with segyio.open(self.folder / f"{name}.sgy", ignore_geometry=True) as file:
            keys = (INLINE, CROSSLINE, CDP, X, Y, SCALAR, DELAY)
            words = {(byte, kind): file.attributes(byte)[:] for byte, kind in keys}
            return Segy(file.trace.raw[:], words)

    def rewrite(self, change, names=STACKS):
        for name in names:
            change(self.load(name)).write(self.folder / f"{name}.sgy")

    def gathers(self, labels):
        """The three stacks as gathers, with these values in the offset word."""
        stacks = [self.load(name) for name in STACKS]
        rows = np.repeat(np.arange(len(stacks[0].traces)), len(stacks))
        traces = np.stack([stack.traces for stack in stacks], axis=1).reshape(len(rows), -1)
        words = {OFFSET: np.tile(labels, len(stacks[0].traces))}
        return stacks[0].take(rows).changed(words, traces=traces)

    def true_background(self, row):
        with np.load(self.folder / "truth.npz") as truth:
            values = np.exp(truth["background"][:, :, row])
        return self.load("near").changed(traces=values.reshape(-1, values.shape[-1]))

    def run(self, settings=()):
        summary = run_project(self.project, settings={"output.report": False} | dict(settings))
        return Outcome(summary, self.folder / "output")

    def refusal(self, settings=()):
        try:
            self.run(settings)
        except InputError as error:
            return str(error)
        raise AssertionError("It was not refused.")


class Outcome:
    def __init__(self, summary, folder):
        self.summary = summary
        self.warnings = summary["warnings"]
        wells = [note for well in summary["wells"] for note in well["notes"]]
        self.said = " ".join([*summary["warnings"], *summary["notes"], *wells])
        file = SegyFile(folder / "ip.sgy")
        self.impedance = file.read()
        headers = file.headers()
        self.lines = np.array([headers["inline"], headers["crossline"]])
        scalar = headers["scalar"]
        divisor = np.where(scalar < 0, -scalar, 1)
        self.x = headers["x"] * np.maximum(scalar, 1) / divisor

    def difference(self, other):
        """The RMS of the logarithm of the ratio."""
        np.testing.assert_array_equal(self.lines, other.lines)
        np.testing.assert_allclose(self.x, other.x, rtol=0, atol=0.1)
        return float(np.sqrt(np.mean(np.log(self.impedance / other.impedance) ** 2)))


def advice_in(message):
    """The first setting that a message proposes."""
    key, value = ADVICE.search(message).groups()
    return parse_settings([f"{key}={value}"])
