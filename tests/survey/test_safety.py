"""No file of a user's is lost, no stale work is published, and no code runs unannounced."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import segyio
from distributed import Client, LocalCluster

import invframe
from invframe import InputError
from invframe.survey import Observer, run_project, write_demo

QUICK = {"output.report": False}
POISSON = QUICK | {"output.volumes": ["poisson"]}
SHIFTED_METHOD = """
import sys
print("imported", file=sys.stderr)
from invframe import Result

def shifted(setup):
    from helper import SHIFT
    return Result(setup.background + SHIFT)
"""


class Listener(Observer):
    def __init__(self, on_progress=None):
        self.heard = []
        self.on_progress = on_progress

    def message(self, text):
        self.heard.append(text)

    def progress(self, done, total):
        if self.on_progress:
            self.on_progress(done)


@pytest.fixture(scope="module")
def result(demo, tmp_path_factory):
    return Path(run_project(demo, output=tmp_path_factory.mktemp("result"))["folder"])


@pytest.fixture
def copied(result, tmp_path):
    """A result whose files have other times than its summary lists."""
    return shutil.copytree(result, tmp_path / "copied", copy_function=shutil.copyfile)


def edit(path):
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        file.trace[3] = 2 * file.trace[3]
    return path.read_bytes()


@pytest.mark.parametrize(
    "name",
    ["vp.sgy", "summary.json", "report.html", ".lock", ".checkpoint", ".checkpoint/mine.txt"],
)
def test_a_foreign_file_makes_way_only_with_overwrite(demo, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run_project(demo, output=tmp_path)
    assert (tmp_path / name).read_text() == "mine"
    assert "report.html" in run_project(demo, output=tmp_path, overwrite=True)["files"]


@pytest.mark.parametrize(
    "name", ["vp.sgy", "summary.json", ".lock", ".checkpoint", ".checkpoint/volumes/vp.partial"]
)
def test_links_are_not_followed(demo, tmp_path, name):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    (elsewhere / "record").write_text("mine")
    link = tmp_path / "output" / name
    link.parent.mkdir(parents=True)
    link.symlink_to(elsewhere if name == ".checkpoint" else elsewhere / "record")
    with pytest.raises(InputError, match="is a link"):
        run_project(demo, output=tmp_path / "output", settings=QUICK)
    run_project(demo, output=tmp_path / "output", settings=QUICK, overwrite=True)
    assert [path.read_text() for path in elsewhere.iterdir()] == ["mine"]


def test_old_volumes_go_from_a_copied_folder_too(demo, copied):
    shutil.copy(copied / "vp.sgy", copied / "vp_to_keep.sgy")
    edited = edit(copied / "vs.sgy")
    run_project(demo, output=copied, settings=POISSON)
    left = {path.name for path in copied.iterdir()} - {".lock", "summary.json"}
    assert left == {"poisson.sgy", "poisson_std.sgy", "vp_to_keep.sgy", "vs.sgy.outdated"}
    assert (copied / "vs.sgy.outdated").read_bytes() == edited


def test_an_edited_volume_is_kept_and_a_cut_one_is_made_again(demo, copied):
    whole = (copied / "vp.sgy").read_bytes()
    os.truncate(copied / "vp.sgy", 5000)
    run_project(demo, output=copied)
    assert (copied / "vp.sgy").read_bytes() == whole
    edited = edit(copied / "vp.sgy")
    with pytest.raises(InputError, match="was changed since"):
        run_project(demo, output=copied, restart=True)
    assert (copied / "vp.sgy").read_bytes() == edited


def test_a_planted_checkpoint_moves_nothing_over_a_users_file(demo, result, tmp_path):
    ready = tmp_path / ".checkpoint/ready"
    ready.mkdir(parents=True)
    shutil.copy(result / "summary.json", ready)
    (ready / "survey.partial").write_text("theirs")
    (tmp_path / "survey.sgy").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run_project(demo, output=tmp_path, settings=QUICK)
    assert (tmp_path / "survey.sgy").read_text() == "mine"


def test_the_demo_keeps_files_that_were_put_in_its_place(tmp_path):
    write_demo(tmp_path, (2, 8), 60)
    write_demo(tmp_path, (2, 8), 60, seed=1)
    near = tmp_path / "near.sgy"
    written = (tmp_path / "truth.npz").stat().st_ctime_ns
    while near.stat().st_ctime_ns <= written:  # a file system's clock may be coarse
        near.write_text("mine")
    with pytest.raises(InputError, match="other files"):
        write_demo(tmp_path, (2, 8), 60)


def test_chunks_of_a_replaced_input_are_never_resumed(odd, clean):
    near = odd.folder / "near.sgy"
    before = near.read_bytes()
    times = near.stat()

    def replace_it(done):
        if done and near.read_bytes() == before:
            odd.rewrite(lambda segy: segy.changed(traces=-segy.traces), ["near"])
            os.utime(near, ns=(times.st_atime_ns, times.st_mtime_ns))

    with pytest.raises(InputError, match="changed during the run"):
        run_project(
            odd.project, settings=QUICK, chunk_size=10, workers=1, observer=Listener(replace_it)
        )
    near.write_bytes(before)
    assert run_project(odd.project, settings=QUICK, chunk_size=10)["chunks"]["resumed"] == 1
    assert odd.run().difference(clean) < 1e-3


def test_a_projects_code_is_announced_and_its_imports_count(project, command):
    folder = project.parent
    (folder / "helper.py").write_text("SHIFT = 0.0\n")
    (folder / "mine.py").write_text(SHIFTED_METHOD)
    project.write_text(project.read_text().replace('"bayesian"', '"mine:shifted"'))
    said = command("run", project, "--set", "output.report=false", cwd=folder).stderr
    assert said.index(f"code in {folder / 'mine.py'} now runs") < said.index("imported")
    first = (folder / "output/vp.sgy").read_bytes()
    (folder / "helper.py").write_text("SHIFT = 0.125\n")
    command("run", project, "--set", "output.report=false", cwd=folder)
    assert (folder / "output/vp.sgy").read_bytes() != first


def test_control_characters_do_not_reach_the_terminal(demo, tmp_path, command):
    logs = (demo.parent / "Alder-1.las").read_text().replace("Alder-1", "A\x1b[2J\x07")
    (tmp_path / "a.las").write_text(logs)
    done = command(
        "inspect", tmp_path / "a.las", tmp_path / "b\x1b[31m.las", demo.parent / "near.sgy"
    )
    assert done.returncode == 2
    assert done.stdout.count("kind:") == 2
    assert r"A\x1b[2J\x07" in done.stdout
    assert "\x1b" not in done.stdout + done.stderr
    several = command("inspect", tmp_path / "a.las", demo.parent / "near.sgy", "--json")
    assert [facts["kind"] for facts in json.loads(several.stdout)] == ["logs", "segy"]


def test_too_many_realisations(demo, tmp_path):
    with pytest.raises(InputError, match="realisations is 100,000"):
        run_project(demo, output=tmp_path, settings={"inversion.options.realisations": 100_000})


def test_no_cache_can_be_written(tmp_path):
    package = shutil.copytree(
        Path(invframe.__path__[0]),
        tmp_path / "invframe",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (package / "conditioning/__pycache__").touch()  # a file, so that not even root can write in it
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME"), os.devnull)
    environment.pop("NUMBA_CACHE_DIR", None)
    code = "import invframe.conditioning.lateral_kernel as kernel; print(kernel.__file__)"
    shown = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert Path(shown.strip()).is_relative_to(package)


def cluster_of(workers):
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


def test_a_cluster_without_workers(demo, tmp_path):
    listener = Listener()
    with cluster_of(0) as cluster, pytest.raises(InputError, match="no workers for 1 s"):
        run_project(
            demo,
            output=tmp_path,
            scheduler=cluster.scheduler_address,
            observer=listener,
            worker_wait=1,
        )
    assert "Waiting" in listener.heard[0]


def test_a_worker_of_another_version_and_a_lost_scheduler(demo, tmp_path):
    def set_version(version):
        import invframe

        invframe.__version__ = version

    with cluster_of(1) as cluster:
        address = cluster.scheduler_address
        with Client(address) as client:
            client.run(set_version, "0.9")
            with pytest.raises(InputError, match=r"worker has invframe 0\.9"):
                run_project(demo, output=tmp_path, scheduler=address, settings=QUICK)
            client.run(set_version, invframe.__version__)

        def lose_it(done):
            if done:
                cluster.close()

        with pytest.raises(InputError, match="scheduler was lost"):
            run_project(
                demo,
                output=tmp_path,
                scheduler=address,
                settings=QUICK,
                chunk_size=10,
                observer=Listener(lose_it),
            )
    assert run_project(demo, output=tmp_path, settings=QUICK, chunk_size=10)["chunks"]["resumed"]
