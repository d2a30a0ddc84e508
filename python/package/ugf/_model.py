"""A formula of random variables, and the studies of it."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _keys, _native
from ._arguments import Array, optional
from ._keys import Keys
from ._native import Error
from ._results import Design, Optimum, ResultDistribution, Sensitivity, Solution, Sweep
from ._variables import is_written, kept, variable

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack


class _Solver(TypedDict, total=False):
    set: Mapping[str, float] | None
    points: int | None
    tolerance: float | None
    miss_probability: float | None
    no_enclosure: bool
    confidence: float
    one_sided: bool
    samples: float | None
    seed: int
    max_calls: float | None


def _solver(method: object, given: _Solver) -> tuple[list[tuple[str, float]], dict[str, Any]]:
    """The constants to set, and the other options."""
    if unknown := [name for name in given if name not in _Solver.__annotations__]:
        raise Error(f"unknown option `{unknown[0]}`; the options are method, {', '.join(_Solver.__annotations__)}")
    return arguments.named_numbers(given.get("set"), "set"), {
        "method": arguments.text(method, "method"),
        "points": optional(arguments.count, given.get("points"), "points"),
        "tolerance": optional(arguments.number, given.get("tolerance"), "tolerance"),
        "miss_probability": optional(arguments.number, given.get("miss_probability"), "miss_probability"),
        "no_enclosure": arguments.flag(given.get("no_enclosure", False), "no_enclosure"),
        "confidence": arguments.number(given.get("confidence", 0.95), "confidence"),
        "one_sided": arguments.flag(given.get("one_sided", False), "one_sided"),
        "samples": optional(arguments.count, given.get("samples"), "samples"),
        "seed": arguments.count(given.get("seed", 0), "seed"),
        "max_calls": optional(arguments.count, given.get("max_calls"), "max_calls"),
    }


def _by_name(margin: Callable[..., ArrayLike], known: list[str]) -> tuple[list[str], Callable[..., Array]]:
    """The model's names that a function takes, and the function of their arrays in that order."""
    try:
        parameters = list(inspect.signature(margin).parameters.values())
    except (TypeError, ValueError):
        raise Error("the margin's parameters have no names; wrap it, as in `lambda R, S: f(R, S)`") from None
    named = [own for own in parameters if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)]
    names = [own.name for own in named if own.default is own.empty or own.name in known]
    positional = sum(own.kind is own.POSITIONAL_ONLY and own.name in names for own in named)
    if any(own.kind is own.VAR_KEYWORD for own in parameters):
        names += [name for name in known if name not in names]
    if not names:
        raise Error("the margin takes none of the model's names; write it as in `lambda R, S: R - S`")

    def call(*columns: Array) -> ArrayLike:
        margins = margin(*columns[:positional], **dict(zip(names[positional:], columns[positional:], strict=True)))
        if np.asarray(margins).dtype == np.bool_:
            raise Error(
                "the margin gave True and False, but must give a number that fails at 0 or below, as R - S does"
            )
        return margins

    return names, arguments.of_arrays(call, "the margin")


class Model:
    """A margin that fails at zero or below, or a strength and a stress, with the keys of a model file.

    A variable is a SPEC, a dict of a file's keys, a `Ugf`, a `Fit`, an array of samples or a frozen SciPy distribution.

    >>> variables = {"R": "weibull(shape = 9, scale = 500)", "S": "normal(300, 30)"}
    >>> model = Model(margin="k * R - S", constants={"k": 1}, variables=variables)
    >>> round(model.solve().failure_probability, 3)
    0.014

    A margin may be a function that takes NumPy arrays by the model's names. It may be called from several threads.
    Nothing can be proved about it, so its guarantee is sampled, and seldom reaches below 1e-6: prefer a formula.

    >>> round(Model(margin=lambda R, S: R - S, variables=variables).solve().failure_probability, 3)
    0.014

    `given` and `measurements` are evidence, and `loads` makes some variables new at each of many events.

    >>> loads = {"variables": ["S"], "every": 1, "over": 20}
    >>> tested = Model("R * (1 - 0.002 * t) - S", variables=variables, given=["R > 400"], loads=loads)
    >>> round(tested.solve().evidence_probability, 3)
    0.874
    """

    def __init__(
        self,
        margin: str | Callable[..., ArrayLike] | None = None,
        *,
        variables: Keys | None = None,
        strength: str | float | None = None,
        stress: str | float | None = None,
        constants: Mapping[str, float] | None = None,
        definitions: Mapping[str, str] | None = None,
        dependence: Keys | Sequence[Keys] | None = None,
        given: str | Sequence[str] | None = None,
        measurements: Keys | Sequence[Keys] | None = None,
        loads: Keys | None = None,
        title: str | None = None,
        version: int | None = None,
    ) -> None:
        written, others = {}, []
        for position, (name, own) in enumerate((optional(arguments.mapping, variables, "variables") or {}).items()):
            if is_written(own, place := f"variables.{name}"):
                written[name] = own
            else:
                others.append((position, arguments.text(name, "a variable's name"), kept(own, place)))
        keys: dict[str, Any] = {
            "title": title,
            "version": version,
            "strength": strength,
            "stress": stress,
            "dependence": dependence,
        }
        keys |= {"given": given, "measurements": measurements, "loads": loads}
        sections = {"constants": constants, "definitions": definitions, "variables": written}
        text = _keys.document(keys | {"margin": None if callable(margin) else margin}, sections)
        known = [*(variables or {}), *(constants or {}), *(definitions or {})]
        known += [] if loads is None else [arguments.mapping(loads, "loads").get("time") or "t"]
        function = margin if callable(margin) else None
        parts = {"variables": others, "function": function, "names": known}
        self.__setstate__({"path": _native.KEYWORDS, "files": {_native.KEYWORDS: text.encode()}, "parts": parts})

    @classmethod
    def load(cls, path: arguments.Path) -> Model:
        """Reads a model file."""
        model = cls.__new__(cls)
        model.__setstate__({"path": arguments.path(path, "path"), "files": {}, "parts": None})
        return model

    def solve(self, method: str = "auto", **options: Unpack[_Solver]) -> Solution:
        """The reliability, with the options of `ugf solve`. `set` gives constants other values.

        >>> model = Model("R - load", variables={"R": "normal(5, 1)"}, constants={"load": 1})
        >>> round(model.solve(method="form", set={"load": 2}).reliability_index, 6)
        3.0

        `max_calls` is for a margin that is a costly function. It is evaluated at no more points than that, in batches.

        >>> import warnings
        >>> costly = Model(lambda R, S: R - S, variables={"R": "normal(5, 0.6)", "S": "normal(1, 0.8)"})
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("ignore")
        ...     solution = costly.solve(max_calls=60)
        >>> round(solution.reliability_index, 2), solution.calls <= 60
        (4.0, True)
        """
        return Solution(self._model.solve(*_solver(method, options)))

    def sensitivity(self, *, method: str = "auto", **options: Unpack[_Solver]) -> Sensitivity:
        """The derivative of the failure probability by each constant and parameter, and each failure mode's own.

        >>> found = Model("R - L", variables={"L": "exponential(mean = 2)"}, constants={"R": 20}).sensitivity()
        >>> round(found.constants["R"].elasticity, 2), round(found.parameters["L"]["mean"].elasticity, 2)
        (-10.0, 10.0)
        """
        return Sensitivity(self._model.sensitivity(*_solver(method, options)))

    def sweep(
        self,
        name: str,
        values: ArrayLike,
        *,
        target: float | str | None = None,
        enclosure: bool = False,
        method: str = "auto",
        **options: Unpack[_Solver],
    ) -> Sweep:
        """The reliability along a constant. Up to 16 points get a guarantee, or all of them with `enclosure`.

        >>> model = Model("R - load", variables={"R": "normal(5, 1)"}, constants={"load": 1})
        >>> [round(point.reliability_index, 6) for point in model.sweep("load", range(1, 4)).points]
        [4.0, 3.0, 2.0]
        """
        over = arguments.text(name, "name"), arguments.array(values, "values")
        marked, proves_all = optional(arguments.target, target, "target"), arguments.flag(enclosure, "enclosure")
        return Sweep(self._model.sweep(*_solver(method, options), over, marked, proves_all))

    @overload
    def design(
        self, name: str, target: float | str, *, assure: bool = False, method: str = "auto", **options: Unpack[_Solver]
    ) -> Design: ...

    @overload
    def design(
        self,
        name: Mapping[str, tuple[float, float]],
        target: float | str | None = None,
        *,
        minimize: str,
        each_mode: bool = False,
        method: str = "auto",
        **options: Unpack[_Solver],
    ) -> Optimum: ...

    def design(
        self,
        name: str | Mapping[str, tuple[float, float]],
        target: float | str | None = None,
        *,
        assure: bool = False,
        minimize: str | None = None,
        each_mode: bool = False,
        method: str = "auto",
        **options: Unpack[_Solver],
    ) -> Design | Optimum:
        """The constant's value that gives a reliability such as 0.999, "99.9%", "pf=1e-6" or "beta=3.8".

        With `assure`, the one-sided lower confidence bound from the data meets the target.

        >>> model = Model("R - load", variables={"R": "normal(5, 1)"}, constants={"load": 1})
        >>> round(model.design("load", "beta=3.8").value, 4)
        1.2

        With `minimize`, several constants are given with their ranges, and the formula is made least. With `each_mode`,
        every argument of a `min` meets the target by itself. A formula of `failure_probability` needs no target.

        >>> model = Model("a * b - L", variables={"L": "normal(10, 2)"}, constants={"a": 1, "b": 1})
        >>> best = model.design({"a": (1, 20), "b": (1, 20)}, "beta=3", minimize="a + 4 * b")
        >>> round(best.objective, 2), round(best.values["a"], 1)
        (16.0, 8.0)
        """
        constants, solver = _solver(method, options)
        assure, each_mode = arguments.flag(assure, "assure"), arguments.flag(each_mode, "each_mode")
        if minimize is None:
            if each_mode or isinstance(name, Mapping):
                raise Error("several constants, and `each_mode`, need `minimize` with the formula to make least")
            aim = arguments.text(name, "name"), arguments.target(target, "target"), assure
            return Design(self._model.design(constants, solver, *aim))
        if assure:
            raise Error("`assure` is for one constant, and cannot go with `minimize`")
        given = arguments.mapping(name, "with `minimize`, the constants and their ranges").items()
        ranges = [
            (arguments.text(key, "a constant's name"), arguments.ends(own, f"the range of {key}")) for key, own in given
        ]
        goal = arguments.text(minimize, "minimize"), optional(arguments.target, target, "target"), each_mode
        return Optimum(self._model.optimize(constants, solver, ranges, goal))

    def distribution(
        self,
        of: str | None = None,
        *,
        quantile: ArrayLike | None = None,
        limits: tuple[float | None, float | None] | None = None,
        set: Mapping[str, float] | None = None,
        seed: int = 0,
    ) -> ResultDistribution:
        """The distribution of the margin, or of any formula of the model's names.

        >>> stack = Model(variables={"a": "normal(10, 0.03)", "b": "normal(9.7, 0.04)"})
        >>> round(stack.distribution(of="a - b", limits=(0, None)).cpk, 3)
        2.0
        """
        outcome = self._model.distribution(
            arguments.named_numbers(set, "set"),
            optional(arguments.text, of, "of"),
            arguments.several(quantile, "quantile"),
            optional(arguments.ends, limits, "limits"),
            arguments.count(seed, "seed"),
        )
        return ResultDistribution(outcome)

    def __getstate__(self) -> dict[str, Any]:
        """The model file and its data files, whole, and the parts that no file can hold."""
        return {"path": self._path, "files": self._files.contents(), "parts": self._parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._path, self._files, self._parts = state["path"], _native.Files(state["files"]), state["parts"]
        if (parts := self._parts) is None:
            self._model = _native.Model.load(self._files, self._path)
            return
        made = [(at, name, variable(own, f"variables.{name}", self._files)) for at, name, own in parts["variables"]]
        margin = None if parts["function"] is None else _by_name(parts["function"], parts["names"])
        self._model = _native.Model(self._files, self._path, made, margin)

    def __deepcopy__(self, _: object) -> Model:
        """A model never changes."""
        return self

    def __repr__(self) -> str:
        return f"<ugf.Model of {', '.join(self._model.names())}>"
