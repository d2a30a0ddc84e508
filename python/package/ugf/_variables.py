"""The ways to give a random variable."""

import os
from collections.abc import Mapping
from typing import Any

from . import _arguments as arguments
from . import _keys, _scipy
from ._native import Error, Variable, names_a_file


def is_written(given: object, place: str) -> bool:
    """Whether a model file could hold the variable as it is."""
    if isinstance(given, str):
        return not names_a_file(arguments.text(given, place)) and not given.lstrip().startswith("{")
    if _scipy.is_distribution(given):
        return _scipy.spec(given, place) is not None
    return isinstance(given, Mapping) or arguments.is_number(given)


def variable(given: Any, place: str) -> Variable:
    """From a SPEC, a dict of a file's keys, a `Ugf`, a fit, a SciPy distribution or an array of samples."""
    try:
        if hasattr(given, "_as_variable"):
            made: Variable = given._as_variable()
            return made
        if isinstance(given, (str, os.PathLike)):
            return Variable.from_spec(arguments.path(given, place))
        if isinstance(given, Mapping) or arguments.is_number(given):
            return Variable.from_spec(_keys.inline(given, place))
        if _scipy.is_distribution(given):
            spec = _scipy.spec(given, place)
            return Variable.from_spec(spec) if spec else _scipy.variable(given, place)
        return Variable.from_samples(arguments.finite(given, place))
    except Error as error:
        if str(error).startswith(place):
            raise
        raise Error(f"{place}: {error}") from None
