"""What the benchmarks share. Each prints ratios to a peer that it times in the same run."""

import subprocess
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from common import row, size

__all__ = ["row", "size", "timed", "whole_run"]


def timed(function, *arguments, **options):
    """The seconds of a first run, factorisations included, and its result."""
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def whole_run(project, *options):
    """Seconds and peak megabytes of the command `invframe run`."""
    # A small launcher, since a child's peak memory starts from its parent's.
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], stdout=-3, check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-m", "invframe", "run", project, "--restart", *options]
    seconds, done = timed(
        subprocess.run, [sys.executable, "-c", launcher, *command], capture_output=True, check=True
    )
    return seconds, int(done.stdout) / 1000
