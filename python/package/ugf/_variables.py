"""The ways to give a random variable."""

import functools
import io
import math
import os
import pickle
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


class _ScipyPickler(pickle.Pickler):
    def reducer_override(self, own: Any) -> Any:
        """SciPy's own pickle of a `Normal` comes back as the standard normal, alone or within a mixture."""
        family: Any = type(own)
        if family.__module__.startswith("scipy.") and family.__name__ == "Normal":
            return functools.partial(family, mu=own.mu, sigma=own.sigma), ()
        return NotImplemented


class Frozen:
    """A SciPy distribution, which is checked to be the same after a pickle."""

    def __init__(self, distribution: Any, place: str) -> None:
        self._distribution, self._place = distribution, place

    def _as_variable(self) -> Variable:
        return variable(self._distribution, self._place)

    def __getstate__(self) -> dict[str, Any]:
        written = io.BytesIO()
        _ScipyPickler(written).dump(self._distribution)
        return {"pickle": written.getvalue(), "quartiles": _scipy.quartiles(self._distribution), "place": self._place}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._distribution, self._place = pickle.loads(state["pickle"]), state["place"]
        pairs = zip(_scipy.quartiles(self._distribution), state["quartiles"], strict=True)
        if not all(math.isclose(*pair, rel_tol=1e-6, abs_tol=1e-12) for pair in pairs):
            raise Error(f"{self._place} is another distribution after its pickle; build the model in each process")


def kept(given: Any, place: str) -> Any:
    """A variable as it can be read again later: samples are copied, and the rest never change."""
    if _scipy.is_distribution(given):
        return Frozen(given, place)
    if hasattr(given, "_as_variable") or isinstance(given, (str, os.PathLike)):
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
