import json
import os
import platform
import subprocess
import sys

import pytest


def test_help_loads_no_numerical_library():
    code = "import sys, invframe.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "invframe.cli" in loaded
    assert not {"numpy", "scipy", "pydantic"} & set(loaded)


def test_the_demo_then_bad_input_leaves_its_result_alone(command, tmp_path):
    assert "report.html" in command("demo", cwd=tmp_path).stdout
    folder = tmp_path / "invframe-demo"
    before = {path.name: path.read_bytes() for path in folder.glob("output/*")}
    assert json.loads(before["summary.json"])["rating"] == "good"
    failed = command("run", folder / "project.toml", "--set", "seismic.window_ms=[0, 100]")
    assert failed.returncode == 2
    assert len(failed.stderr.splitlines()) == 1
    assert {path.name: path.read_bytes() for path in folder.glob("output/*")} == before


def test_inspect(command, demo):
    facts = json.loads(command("inspect", demo.parent / "near.sgy", "--json").stdout)
    expected = {"traces": 120, "samples": 120, "interval_ms": 2, "start_ms": 1600}
    assert {key: facts[key] for key in expected} == expected
    logs = json.loads(command("inspect", demo.parent / "Alder-1.las", "--json").stdout)
    assert logs["curves"]["vp"]["median"] == pytest.approx(3100, rel=0.15)


def test_a_method_from_an_entry_point(command, demo, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from invframe import Result\ndef lazy(setup): return Result(setup.background)\n"
    )
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info/entry_points.txt").write_text(
        "[invframe.methods]\nlazy = mine:lazy\n"
    )
    rows = json.loads(command("compare", demo, "--method", "lazy", "--json", cwd=tmp_path).stdout)
    assert rows[0]["error"] == pytest.approx(1)


def test_the_ranking_is_a_table_with_the_best_method_first(command, demo):
    printed = command("compare", demo, "--method", "least-squares", "--method", "bayesian").stdout
    *table, remark = printed.splitlines()
    headings, first, second = (line.split() for line in table)
    assert headings[:2] == ["method", "mean"]
    assert {first[0], second[0]} == {"least-squares", "bayesian"}
    assert float(first[1]) <= float(second[1])
    assert len({len(line) for line in table}) == 1
    assert remark.endswith("Each well is blind.")


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
@pytest.mark.parametrize(("own", "tuned"), [({}, "True"), ({"MALLOC_ARENA_MAX": "2"}, "False")])
def test_the_allocator_is_tuned_unless_the_user_has(own, tuned):
    code = "from invframe._support.allocator import keep_freed_memory; print(keep_freed_memory())"
    clean = {name: value for name, value in os.environ.items() if "MALLOC" not in name}
    printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=clean | own)
    assert printed.strip() == tuned
