"""Telling the user that a project file is about to run code."""

from invframe._support.loading import names_code
from invframe.methods import method_names
from invframe.survey.execution.progress import Observer
from invframe.survey.execution.user_code import source_of
from invframe.survey.project import Project


def announce_code(project: Project, observer: Observer, with_its_method: bool) -> None:
    """Announce each ``module:name`` in the project. Call this before any is imported."""
    named = [("seismic model", project.seismic.model or "")]
    named += [("post-processor", keys.name) for keys in project.inversion.postprocessors]
    if with_its_method and project.inversion.method not in method_names():
        named.append(("method", project.inversion.method))
    for kind, name in named:
        if names_code(name):
            module, _, _ = name.partition(":")
            observer.message(
                f"The project names the {kind} {name}, so the Python code in "
                f"{source_of(module) or module} now runs with your rights. "
                "Run only projects that you trust."
            )
