import shutil

import numpy as np
import pytest

from invframe import InputError
from invframe.postprocessors import FaciesScore
from invframe.survey import draft_project, open_output, run_project, write_demo
from invframe.survey.inputs.wells import load_well
from invframe.survey.project.facies_keys import FaciesKeys
from invframe.survey.project.keys import WellKeys
from invframe.synthetic import make_earth
from invframe.synthetic.earth import FINE

SHAPE = (3, 40)
SAMPLES = 150
QUICK = {"output.report": False, "output.volumes": ["ip"], "output.uncertainty": False}
CUTOFFS = {3: "otherwise", 1: "VSH >= 0.4", 2: "VSH < 0.4 and SW > 0.7"}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("facies"), SHAPE, SAMPLES, facies=True)


def test_the_volumes_find_the_true_facies(survey, tmp_path):
    summary = run_project(survey, output=tmp_path, settings=QUICK)
    dataset = open_output(tmp_path)
    codes = np.array(summary["facies"]["codes"])
    stated = np.array([dataset[f"facies_{code}"].values.ravel() for code in codes])
    truth = make_earth(SHAPE, SAMPLES).facies[..., ::FINE].ravel()
    score = FaciesScore(codes, stated, truth)
    assert score.skill > 0.6
    assert dataset.facies_3.values.ravel()[truth == 3].mean() > 0.7
    assert (dataset.facies.values.ravel() == codes[stated.argmax(axis=0)]).all()
    assert dataset.facies_3.long_name == "the probability of gas sand"
    assert summary["facies"]["blind"]
    assert summary["facies"]["skill"] == pytest.approx(score.skill, abs=0.2)
    assert not [text for text in summary["warnings"] if "told apart" in text]


def test_facies_that_have_nothing_to_do_with_the_rock_are_called_so(survey, tmp_path):
    settings = {**QUICK, "facies": {"names": {"1": "a", "2": "b", "9": "c"}, "sweeps": 100}}
    for place, name in enumerate(["Alder-1", "Birch-2", "Cedar-3", "Dogwood-4"]):
        depths = np.arange(1800, 2400, 0.5)
        codes = np.random.default_rng(place).integers(1, 3, len(depths) // 20).repeat(20)
        path = tmp_path / f"{name}.csv"
        rows = np.column_stack([depths, codes])
        np.savetxt(path, rows, delimiter=",", header="MD (m),ZONE", comments="")
        settings[f"wells.{place}.logs"] = [f"{name}.las", str(path)]
        settings[f"wells.{place}.curves.facies"] = "ZONE"
    warnings = " ".join(run_project(survey, output=tmp_path / "out", settings=settings)["warnings"])
    assert "cannot be told apart" in warnings
    assert "has c in the window, so it is never predicted" in warnings


def test_a_draft_names_the_tops(survey, tmp_path):
    folder = shutil.copytree(survey.parent, tmp_path / "copy")
    (folder / "project.toml").unlink()
    path, _ = draft_project(folder)
    assert path.read_text().count('tops = "tops.csv"') == 4


@pytest.fixture
def well(file):
    """At 2000 m/s, so that each metre below 1000 m is a millisecond after 1 s.

    Each of its `columns` has one value for each quarter of the logs.
    """

    def load(columns, cutoffs=None, **keys):
        lines = [",".join(["MD (m)", "VP (m/s)", *columns])]
        for row in range(200):
            depth = 1000 + row / 2
            vp = 2000 + row % 2  # a constant curve would be taken for padding
            others = [by_quarter[row // 50] for by_quarter in columns.values()]
            lines.append(",".join(map(str, [depth, vp, *others])))
        logs = file("\n".join(lines), "logs.csv")
        given = WellKeys.model_validate({"name": "A", "logs": logs, "sonic_start_ms": 1000, **keys})
        return load_well(given, cutoffs).well

    return load


def quarters(well):
    return well.facies_at(1.0125 + 0.025 * np.arange(4))


@pytest.mark.parametrize("unit", [1, 100])
def test_cutoffs_go_in_order_and_a_null_decides_nothing(well, unit):
    columns = {"VCL": unit * np.array([0.6, 0.1, 0.1, 0.1]), "SW": [-999.25, 0.9, 0.3, -999.25]}
    loaded = well(columns, CUTOFFS, cutoff_curves={"VSH": "VCL"})
    np.testing.assert_array_equal(quarters(loaded), [1, 2, 3, np.nan])
    assert any("taken as per cent" in note for note in loaded.notes) == (unit == 100)


def test_a_well_without_a_cutoff_s_curve_has_no_facies_and_says_so(well):
    loaded = well({"VSH": [0.6, 0.1, 0.1, 0.1]}, CUTOFFS)
    assert loaded.facies is None
    assert [note.severity for note in loaded.notes if "no curve SW" in note] == ["warning"]


def test_codes_are_whole_and_never_interpolated(well):
    loaded = well({"LFC": [1, 5, -1, 0]}, curves={"facies": "LFC"})
    np.testing.assert_array_equal(quarters(loaded), [1, 5, np.nan, 0])
    assert set(loaded.facies[np.isfinite(loaded.facies)]) == {0, 1, 5}
    with pytest.raises(InputError, match="whole numbers"):
        well({"LFC": [1, 1.5, 2, 2]}, curves={"facies": "LFC"})
    with pytest.raises(InputError, match="no column of numbers 'LFX'"):
        well({"LFC": [1, 1, 2, 2]}, curves={"facies": "LFX"})


@pytest.mark.parametrize("rule", ["VSH = 0.2", "VSH < 0.2 or SW > 1", "__import__('os') <", ""])
def test_a_cutoff_is_only_ever_a_comparison(rule):
    with pytest.raises(ValueError, match="should be like"):
        FaciesKeys(cutoffs={1: rule, 2: "otherwise"})


@pytest.mark.parametrize(
    "text",
    [
        "Top,MD (m)\nTop Hugin,1020\nBCU,1060\nDeep,3000\n",
        "Well;Surface;MD (ft)\nB;Top Hugin;3000\nA;Top Hugin;3346,457\nA;BCU;3477,69\n",
        "TWT (ms)\tMarker\n1020\tTop Hugin\n1060\tBCU\n",
        'Name MD\n"Top Hugin" 1020\n"BCU" 1060\n',
        "1020\tTop Hugin\n1060\tBCU\n",
        'Well,Top,MD,By,Remark\nA,Eroded,,x,\nA,"Top\nHugin",1020,x,"good, sharp"\nA,BCU,1060,y,\n',
        None,
    ],
)
def test_tops_come_to_the_logs_times(well, file, text):
    tops = {"Top Hugin": 1020, "BCU": 1060} if text is None else file(text, "tops.txt")
    loaded = well({}, tops=tops)
    assert loaded.tops == pytest.approx({"Top Hugin": 1.02, "BCU": 1.06}, abs=3e-4)
    assert loaded.shifted(0.01).tops["BCU"] == pytest.approx(1.07, abs=3e-4)


def test_tops_that_all_miss_the_logs_earn_a_warning(well):
    loaded = well({}, tops={"BCU": 3477})
    assert [note.severity for note in loaded.notes if "None of its tops" in note] == ["warning"]
