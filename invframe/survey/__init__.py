"""Whole projects: from a project file to volumes, a summary and a report."""

from functools import partial
from typing import TYPE_CHECKING

from invframe._support.moved import moved_module
from invframe.survey.compare import compare_methods
from invframe.survey.demo import score_demo, write_demo
from invframe.survey.draft import draft_project
from invframe.survey.execution import Observer
from invframe.survey.exports.dataset import open_output
from invframe.survey.exports.maps import write_map
from invframe.survey.project import Project, load_project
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

if not TYPE_CHECKING:  # a type checker would take any name for an attribute
    __getattr__ = partial(moved_module, __name__)
