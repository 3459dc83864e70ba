import copy
import json
import pickle

from invframe import Note
from invframe.survey import Survey, load_project


def test_a_note_is_a_record_and_its_text():
    note = Note.warning("well A", "It is far away.")
    for same in (pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert (same.subject, same.severity, same.text) == ("well A", "warning", "It is far away.")
    assert {note} == {"It is far away."}
    assert json.dumps(note) == '"It is far away."'


def test_each_stage_returns_its_own_notes(demo):
    survey = Survey(load_project(demo, {"calibration.max_shift_ms": 0.5}))
    before = (survey.notes, survey.warnings)
    warnings = survey.calibrate().warnings
    assert {(note.subject, note.severity) for note in warnings} >= {("well Alder-1", "warning")}
    assert {note.subject for note in survey.notes} == {"horizon"}
    assert {note.subject for note in survey.wells[0].notes} == {"logs", "checkshots"}
    assert (survey.notes, survey.warnings) == before
    assert survey.calibrate().warnings == warnings
