"""What the benchmarks share. Each prints ratios to a peer that it times in the same run.

INVFRAME_SMALL=1 shrinks every benchmark to a check that it runs. INVFRAME_SEED moves those that
take means over seeds on to fresh ones.
"""

import os
import subprocess
import sys
import time

import numpy as np

SMALL = bool(os.environ.get("INVFRAME_SMALL"))
FIRST_SEED = int(os.environ.get("INVFRAME_SEED", "0"))

# A child's peak memory starts from its parent's, so a small process launches the run.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def size(full, small):
    return small if SMALL else full


def seeds(count):
    return range(FIRST_SEED, FIRST_SEED + size(count, 1))


def chosen(names):
    """Those that the command line names, or else all."""
    unknown = [name for name in sys.argv[1:] if name not in names]
    if unknown:
        sys.exit(f"There is no part {unknown[0]!r}. Choose from {', '.join(names)}.")
    return sys.argv[1:] or list(names)


def headings(label, names):
    print(f"{label:<46}" + "".join(f"{name:>11}" for name in names))


def row(label, values, digits=3):
    numbers = "".join(f"{value:>11.{digits}f}" for value in np.atleast_1d(values))
    print(f"{label:<46}{numbers}", flush=True)


def timed(function, *arguments, **options):
    """The seconds of a first run, factorisations included, and its result."""
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def whole_run(project, *options):
    """Seconds and peak megabytes of the command `invframe run`."""
    command = [sys.executable, "-m", "invframe", "run", project, "--restart", *options]
    launch = [sys.executable, "-c", LAUNCHER, *command]
    seconds, done = timed(subprocess.run, launch, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, int(done.stdout) / 1000
