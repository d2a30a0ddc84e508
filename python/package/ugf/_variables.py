"""The ways to give a random variable."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from . import _arguments as arguments
from . import _keys, _scipy
from ._native import Error, Files, Variable, names_a_file


def is_written(given: object, place: str) -> bool:
    """Whether a model file could hold the variable as it is."""
    if isinstance(given, str):
        return not names_a_file(arguments.text(given, place)) and not given.lstrip().startswith("{")
    if _scipy.is_distribution(given):
        return _scipy.spec(given, place) is not None
    return isinstance(given, Mapping) or arguments.is_number(given)


def kept(given: Any, place: str) -> Any:
    """A variable as it can be read again later: samples are copied, and the rest never change."""
    is_made = hasattr(given, "_as_variable") or _scipy.is_distribution(given)
    if is_made or isinstance(given, (str, os.PathLike)):
        return given
    samples = arguments.finite(given, place).copy()
    # A distribution has two or three parameters.
    if isinstance(given, (tuple, list)) and len(given) == 2 or isinstance(given, tuple) and len(given) == 3:
        message = f'{place} was read as {len(given)} samples; a distribution is written as in "normal(5, 0.6)"'
        warnings.warn(message, arguments.ResultWarning, stacklevel=3)
    return samples


def variable(given: Any, place: str, files: Files | None = None) -> Variable:
    """From a SPEC, a dict of a file's keys, a `Ugf`, a fit, a SciPy distribution or an array of samples."""
    files = files or Files({})
    try:
        if hasattr(given, "_as_variable"):
            made: Variable = given._as_variable()
            return made
        if isinstance(given, (str, os.PathLike)):
            return Variable.from_spec(arguments.path(given, place), files)
        if isinstance(given, Mapping) or arguments.is_number(given):
            return Variable.from_spec(_keys.inline(given, place), files)
        if _scipy.is_distribution(given):
            spec = _scipy.spec(given, place)
            return Variable.from_spec(spec, files) if spec else _scipy.variable(given, place)
        return Variable.from_samples(arguments.finite(given, place))
    except Error as error:
        if str(error).startswith(place):
            raise
        raise Error(f"{place}: {error}") from None
