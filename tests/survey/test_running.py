"""Chunks, schedulers, interruptions and failures of the system."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import Client, LocalCluster

from invframe import InputError
from invframe.io import SegyFile
from invframe.methods import bayesian
from invframe.survey import Observer, Survey, load_project, run_project
from invframe.survey.execution import Store, locked
from invframe.survey.execution.job import Chunk
from invframe.survey.execution.volume_files import VolumeFiles

QUICK = {"output.report": False}
SLOW_METHOD = """
import time
from invframe.methods import bayesian

def slow(setup):
    time.sleep(0.12)
    return bayesian(setup)
"""


def volumes(folder):
    return np.array(
        [SegyFile(Path(folder) / f"{name}.sgy").read() for name in ("vp", "vs", "density")]
    )


class Stop(Observer):
    def __init__(self, after):
        self.after = after

    def progress(self, done, total):
        if done >= self.after:
            raise KeyboardInterrupt


def interrupted(project, folder):
    with pytest.raises(KeyboardInterrupt):
        run_project(
            project, output=folder, settings=QUICK, chunk_size=10, workers=1, observer=Stop(50)
        )


@pytest.fixture(scope="module")
def unbroken(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    run_project(demo, output=folder, settings=QUICK, chunk_size=10)
    return volumes(folder)


def two_workers():
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def records_in(folder):
    return sorted(folder.glob(".checkpoint/*.npz"))


@pytest.mark.parametrize(
    ("name", "chunk_size", "keys"),
    [
        ("bayesian", 1, {}),
        ("sparse", 30, {}),
        ("blocky", 30, {}),
        ("robust", 30, {}),
        ("hybrid-de", 1, {"seismic.crosslines": [2005, 2005], "inversion.options.realisations": 3}),
    ],
    ids=["bayesian", "sparse", "blocky", "robust", "hybrid-de"],
)
def test_no_seams(name, chunk_size, keys, demo, tmp_path):
    settings = QUICK | keys
    run_project(demo, name, tmp_path / "whole", settings=settings, chunk_size=1000, workers=1)
    run_project(demo, name, tmp_path / "cut", settings=settings, chunk_size=chunk_size, workers=2)
    np.testing.assert_allclose(volumes(tmp_path / "whole"), volumes(tmp_path / "cut"), rtol=2e-3)


def test_a_cluster_runs_a_users_method_and_survives_a_killed_worker(demo, tmp_path, unbroken):
    def doubled(setup):
        result = bayesian(setup)
        return replace(result, model=result.model + np.float32(np.log(2)))

    class Killer(Observer):
        def __init__(self, victim):
            self.victim = victim
            self.has_killed = False

        def progress(self, done, total):
            if done and not self.has_killed:
                self.has_killed = True
                os.kill(self.victim, signal.SIGKILL)

    with two_workers() as cluster, Client(cluster) as client:
        first_worker, _ = client.run(os.getpid).values()
        killer = Killer(first_worker)
        run_project(
            demo,
            doubled,
            tmp_path,
            settings=QUICK,
            chunk_size=10,
            scheduler=cluster.scheduler_address,
            observer=killer,
        )
    assert killer.has_killed
    np.testing.assert_allclose(volumes(tmp_path), 2 * unbroken, rtol=1e-4)


def test_workers_write_and_no_fault_of_theirs_goes_unseen(demo, tmp_path, unbroken, monkeypatch):
    spoilt = tmp_path / "spoilt"
    deadly = tmp_path / "deadly"
    killed = tmp_path / "killed"

    def with_faults():
        from invframe.survey.execution.volume_files import VolumeFiles

        write = VolumeFiles._write_volume

        def faulty(files, file, name, tile, content):
            if name == "vs" and deadly.exists() and not killed.exists():
                killed.touch()
                write(files, file, name, tile, np.full_like(content, 7))
                file.flush()
                os.kill(os.getpid(), signal.SIGKILL)
            if name == "vp" and not spoilt.exists():
                spoilt.touch()
                content = np.zeros_like(content)
            write(files, file, name, tile, content)

        VolumeFiles._write_volume = faulty

    came_with_traces = []
    write = Store.write

    def counted(store, chunk):
        came_with_traces.append(bool(chunk.volumes))
        write(store, chunk)

    monkeypatch.setattr(Store, "write", counted)
    with two_workers() as cluster, Client(cluster) as client:
        client.run(with_faults)
        run = partial(run_project, demo, settings=QUICK, scheduler=client, chunk_size=6)
        run(output=tmp_path / "first")
        assert spoilt.exists()
        assert np.mean(came_with_traces) < 0.5
        assert came_with_traces[-1]

        # A run of its own, since Dask may redo any chunk after a death, and so mend a spoilt one.
        deadly.touch()
        run(output=tmp_path / "second")
        assert killed.exists()
    np.testing.assert_allclose(volumes(tmp_path / "first"), unbroken, rtol=2e-3)
    np.testing.assert_allclose(volumes(tmp_path / "second"), unbroken, rtol=2e-3)


def test_a_worker_writes_only_for_the_run_that_holds_the_folder(demo, tmp_path):
    survey = Survey(load_project(demo))
    tile = (slice(0, 1), slice(0, 2))
    content = np.ones((2, 240 + 4 * 120), np.uint8)
    chunk = Chunk(
        tile=tile,
        locations=2,
        volumes={"vp": content},
        checksums={"vp": zlib.crc32(content)},
        samples={},
        seconds=0,
    )
    files = VolumeFiles(tmp_path / ".checkpoint", survey.seismic)
    store = Store(tmp_path, survey, fingerprint="f", method="m")
    assert files.written_if_permitted(chunk, store.token) is chunk
    store.write(replace(chunk, tile=(slice(1, 2), slice(0, 2))))
    assert files.written_if_permitted(chunk, "an earlier run's") is chunk
    assert not files.match(tile, chunk.checksums)
    assert files.written_if_permitted(chunk, store.token).volumes == {}
    assert files.match(tile, chunk.checksums)
    store.close()
    assert files.written_if_permitted(chunk, store.token) is chunk


def test_killed_again_and_again(demo, tmp_path, unbroken, command):
    (tmp_path / "mine.py").write_text(SLOW_METHOD)
    output = tmp_path / "out"
    options = (
        "--method mine:slow --output out --chunk-size 10 --workers 1 --set output.report=false"
    )
    arguments = ["run", str(demo), *options.split()]
    for count, kind in ((1, signal.SIGKILL), (4, signal.SIGINT), (8, signal.SIGKILL)):
        with subprocess.Popen(
            [sys.executable, "-m", "invframe", *arguments],
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            # A suite that runs in the background would pass on an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            text=True,
        ) as process:
            while len(records_in(output)) < count and process.poll() is None:
                time.sleep(0.01)
            process.send_signal(kind)
            _, said = process.communicate()
        if kind == signal.SIGINT:
            assert process.returncode == 130
            assert "Traceback" not in said
        assert not list(output.glob("**/*.sgy"))
    finished = len(records_in(output))
    assert finished >= 8
    assert command(*arguments, cwd=tmp_path).returncode == 0
    summary = json.loads((output / "summary.json").read_text())
    assert summary["chunks"]["resumed"] == finished
    np.testing.assert_array_equal(volumes(output), unbroken)


def test_a_damaged_checkpoint_costs_only_the_damaged_chunks(demo, tmp_path, unbroken):
    interrupted(demo, tmp_path)
    records = records_in(tmp_path)
    records[-1].write_bytes(records[-1].read_bytes()[:100])
    with (tmp_path / ".checkpoint/volumes/vs.partial").open("r+b") as file:
        file.write(bytes(4000))
    summary = run_project(demo, output=tmp_path, settings=QUICK, chunk_size=10)
    assert len(records) - 2 <= summary["chunks"]["resumed"] < len(records)
    np.testing.assert_array_equal(volumes(tmp_path), unbroken)


def test_a_disk_with_too_little_room_is_refused(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    with pytest.raises(InputError, match="GB are free"):
        run_project(demo, output=tmp_path, settings=QUICK)
    assert not list(tmp_path.glob("**/*.sgy"))


def test_a_disk_that_fills_up_costs_no_finished_chunk(demo, tmp_path, unbroken, monkeypatch):
    save = np.savez

    def failing(file, **arrays):
        if len(records_in(tmp_path)) >= 4:
            file.write(b"PK")  # the start of an archive
            raise OSError(errno.ENOSPC, "No space left on device")
        save(file, **arrays)

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", failing)
        with pytest.raises(OSError, match="No space"):
            run_project(demo, output=tmp_path, settings=QUICK, chunk_size=10)
    assert not list(tmp_path.glob("**/*.sgy"))
    summary = run_project(demo, output=tmp_path, settings=QUICK, chunk_size=10)
    assert summary["chunks"]["resumed"] == 4
    np.testing.assert_array_equal(volumes(tmp_path), unbroken)


def test_an_interrupted_rename_is_completed(demo, tmp_path, unbroken, monkeypatch):
    rename = Path.replace

    def failing(path, target):
        if path.name == "vs.partial":
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(KeyboardInterrupt):
            run_project(demo, output=tmp_path, settings=QUICK, chunk_size=10)
    assert not (tmp_path / "summary.json").exists()
    monkeypatch.delattr(Store, "write")  # so nothing can be inverted again
    run_project(demo, output=tmp_path, settings=QUICK)
    np.testing.assert_array_equal(volumes(tmp_path), unbroken)


def test_changes_are_noticed(project, tmp_path):
    interrupted(project, tmp_path / "out")
    shots = project.parent / "Alder-1_checkshots.csv"
    shots.write_text(shots.read_text() + "\n")
    summary = run_project(project, output=tmp_path / "out", settings=QUICK, chunk_size=10)
    assert summary["chunks"]["resumed"] == 0
    assert summary["format_version"] == 1
    run_project(project, output=tmp_path / "out", settings=QUICK | {"output.volumes": ["poisson"]})
    assert {path.name for path in tmp_path.glob("out/*.sgy")} == {"poisson.sgy", "poisson_std.sgy"}


def test_one_run_at_a_time_and_no_input_is_overwritten(project, tmp_path):
    with locked(tmp_path / "out"), pytest.raises(InputError, match="another run"):
        run_project(project, output=tmp_path / "out")
    before = (project.parent / "near.sgy").rename(project.parent / "vp.sgy").read_bytes()
    with pytest.raises(InputError, match="overwrite"):
        run_project(project, output=project.parent, settings={"seismic.stacks.0.file": "vp.sgy"})
    assert (project.parent / "vp.sgy").read_bytes() == before
