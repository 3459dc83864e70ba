"""Methods by name: the built-in ones, those of entry points, and ``module:name``."""

from importlib.metadata import entry_points

from invframe._support.errors import InputError, require, suggest
from invframe._support.loading import load_named, names_code
from invframe.methods.blocky import blocky
from invframe.methods.linear import bayesian, least_squares, zoeppritz
from invframe.methods.method import Function
from invframe.methods.robust import irls, robust, sign_gradient
from invframe.methods.sparse import sparse
from invframe.methods.stochastic import hybrid_de, jde
from invframe.methods.structural import structural
from invframe.methods.waveform import waveform

_ENTRY_POINTS = "invframe.methods"
_FUNCTIONS = (
    bayesian,
    least_squares,
    zoeppritz,
    sparse,
    blocky,
    structural,
    sign_gradient,
    irls,
    robust,
    jde,
    hybrid_de,
    waveform,
)
_BUILT_IN: dict[str, Function] = {
    function.__name__.replace("_", "-"): function for function in _FUNCTIONS
}


def method_names() -> list[str]:
    """The built-in methods, then those that installed packages declare."""
    return list(dict.fromkeys([*_BUILT_IN, *entry_points(group=_ENTRY_POINTS).names]))


def find_method(name: str) -> Function:
    """The function of a method.

    Parameters
    ----------
    name : str
        One of `method_names`, or ``module:name``. The working folder is searched for it too.
    """
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    declared = {point.name: point.value for point in entry_points(group=_ENTRY_POINTS)}
    target = declared.get(name, name)
    if not names_code(target):
        raise InputError(f"There is no method '{name}'. {suggest(name, method_names())}")
    function = load_named(target, subject=f"Method '{name}'")
    require(callable(function), f"Method '{name}' is not a function.")
    return function
