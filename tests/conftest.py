import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from odd_survey import OddSurvey
from threadpoolctl import threadpool_limits

from invframe.survey import write_demo

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
threadpool_limits(1)
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared, which holds the field data, is absent")
    return folder


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A small cube that no test may change."""
    return write_demo(tmp_path_factory.mktemp("demo"), (5, 24), 120)


@pytest.fixture
def project(demo, tmp_path):
    """A copy of the small cube, to change at will."""
    shutil.copytree(demo.parent, tmp_path / "survey")
    return tmp_path / "survey" / "project.toml"


@pytest.fixture
def odd(project):
    """The copy, with ways to write its files otherwise."""
    return OddSurvey(project)


@pytest.fixture(scope="session")
def clean(demo, tmp_path_factory):
    """The outcome of the cube as it is."""
    folder = shutil.copytree(demo.parent, tmp_path_factory.mktemp("clean") / "survey")
    return OddSurvey(folder / "project.toml").run()


@pytest.fixture
def file(tmp_path):
    def write(text, name="input.txt", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def command():
    def run(*arguments, **options):
        words = [sys.executable, "-m", "invframe", *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, timeout=300, **options)

    return run
