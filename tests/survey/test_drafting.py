"""`init` drafts a project that runs."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from odd_survey import CDP, CROSSLINE, INLINE, OFFSET, STACKS, X, Y

from invframe import InputError
from invframe.survey import draft_project, run_project

HEADS = {"Alder-1": (1002, 2003), "Birch-2": (1001, 2013), "Cedar-3": (1004, 2021)}


@pytest.fixture
def folder(odd):
    odd.project.unlink()
    near = odd.load("near")
    for name, (inline, crossline) in HEADS.items():
        (trace,) = np.flatnonzero(
            (near.word(INLINE) == inline) & (near.word(CROSSLINE) == crossline)
        )
        x, y = near.word(X)[trace], near.word(Y)[trace]
        path = f"X Y TVD MD\n{x} {y} 0 0\n{x} {y} 4000 4000\n"
        (odd.folder / f"{name}_path.txt").write_text(path)
    for name, angle in STACKS.items():
        stack = odd.load(name)
        # Offsets that differ between locations must not make a stack look like gathers.
        stack = stack.changed({OFFSET: stack.word(CDP)}, text=f"ANGLES {angle}-{angle} DEG")
        stack.write(odd.folder / f"{name}.sgy")
    return odd.folder


def drafted(folder):
    path, questions = draft_project(folder)
    return tomllib.loads(path.read_text(encoding="utf-8")), questions


def test_a_folder_that_states_everything_needs_no_edit(odd, folder, clean):
    _, questions = drafted(folder)
    assert not questions
    assert odd.run().difference(clean) < 1e-4


def test_models_are_told_from_seismic_and_tried_at_the_wells(odd, folder):
    vp = odd.true_background(0)
    vp.write(folder / "cube_17.sgy")
    vp.changed(traces=0.8 * vp.traces).write(folder / "a_rms.sgy")
    vp.changed(traces=0.3 * vp.traces).write(folder / "shear.sgy")
    project, _ = drafted(folder)
    assert len(project["seismic"]["stacks"]) == 3
    volumes = {key: value for key, value in project["background"].items() if key != "horizons"}
    assert volumes == {"vp": "cube_17.sgy"}


def test_gathers_are_told_from_stacks(odd, folder):
    odd.gathers([8, 20, 32]).take(np.r_[0:360, 0]).write(folder / "all.sgy")
    project, _ = drafted(folder)
    assert project["seismic"]["angle_gathers"] == "all.sgy"


def test_each_well_gathers_its_own_files(odd, folder):
    text = (folder / "Alder-1.las").read_text()
    header, data = text.split("~A")
    title, *rows = data.splitlines(keepends=True)
    (folder / "Alder-1.las").write_text(f"{header}~A{title}{''.join(rows[: len(rows) // 2])}")
    (folder / "deep run.las").write_text(f"{header}~A{title}{''.join(rows[len(rows) // 2 :])}")
    # Alder-10 lies elsewhere, and its header was copied from Alder-1's.
    (folder / "Alder-10.las").write_text((folder / "Alder-1.las").read_text())
    shutil.copy(folder / "Birch-2_checkshots.csv", folder / "Alder-10_checkshots.csv")
    (folder / "Alder-10_path.txt").write_text("X Y TVD MD\n5e5 7e6 0 0\n5e5 7e6 4000 4000\n")
    (folder / "far_away.txt").write_text("inline crossline twt\n9000 9000 1700\n9001 9002 1700\n")

    project, questions = drafted(folder)
    first, *_ = project["wells"]
    assert [well["name"] for well in project["wells"]] == list(HEADS)
    assert first["logs"] == ["Alder-1.las", "deep run.las"]
    assert first["checkshots"] == "Alder-1_checkshots.csv"
    assert len(project["background"]["horizons"]) == 3
    assert "Alder-10" in questions[0]
    assert odd.run().summary["rating"] == "good"


def test_a_failure_leaves_no_file(folder, tmp_path, monkeypatch):
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="no SEG-Y"):
        draft_project(tmp_path / "empty")
    assert not list((tmp_path / "empty").iterdir())

    opened = Path.open

    def read_only(path, mode="r", *arguments, **options):
        if mode != "xb":
            return opened(path, mode, *arguments, **options)
        path.touch()
        return opened(path, "rb")

    monkeypatch.setattr(Path, "open", read_only)
    with pytest.raises(OSError, match="write"):
        draft_project(folder)
    assert not (folder / "project.toml").exists()


@pytest.mark.parametrize(
    ("name", "angles", "wells", "tie"),
    [("volve", (), 1, 0.8), ("poseidon", (12, 24, 36), 1, 0.7), ("f3", (), 3, 0.1)],
)
def test_field_data_need_only_the_angles_that_no_file_states(
    shared, tmp_path, name, angles, wells, tie
):
    for source in (shared / "data" / name).iterdir():
        shutil.copyfile(source, tmp_path / source.name)
    path, questions = draft_project(tmp_path)
    assert len(questions) == len(angles)
    settings = {f"seismic.stacks.{place}.angle": angle for place, angle in enumerate(angles)}
    summary = run_project(path, settings=settings | {"output.report": False})
    assert len(summary["wells"]) == wells
    assert min(well["correlation"] for well in summary["wells"]) > tie
