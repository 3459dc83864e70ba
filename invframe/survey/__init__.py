"""Whole projects: from a project file to volumes, a summary and a report."""

from invframe.moved import keep_importable
from invframe.survey import execution
from invframe.survey.compare import compare_methods
from invframe.survey.demo import score_demo, write_demo
from invframe.survey.draft import draft_project
from invframe.survey.execution import Observer
from invframe.survey.exports.dataset import open_output
from invframe.survey.exports.maps import write_map
from invframe.survey.project import Project, keys, load_project
from invframe.survey.run import run_project
from invframe.survey.survey import Survey
from invframe.survey.tie import tie_project

__all__ = [
    "Observer",
    "Project",
    "Survey",
    "compare_methods",
    "draft_project",
    "load_project",
    "open_output",
    "run_project",
    "score_demo",
    "tie_project",
    "write_demo",
    "write_map",
]

keep_importable("invframe.survey.keys", keys)
keep_importable("invframe.survey.store", execution)
