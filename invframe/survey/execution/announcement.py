"""Telling the user that a project file is about to run code."""

from invframe.methods import method_names
from invframe.survey.execution.progress import Observer
from invframe.survey.execution.user_code import source_of
from invframe.survey.project import Project


def announce_code(project: Project, observer: Observer) -> None:
    """Say so if the project's method is ``module:name``. Call it before that is imported."""
    name = project.inversion.method
    module, colon, _ = name.partition(":")
    if colon and name not in method_names():
        observer.message(
            f"The project names the method {name}, so the Python code in "
            f"{source_of(module) or module} now runs with your rights. "
            "Run only projects that you trust."
        )
