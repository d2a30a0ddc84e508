"""Multi-state systems and fault trees."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _keys, _native, _scipy, _tables
from ._arguments import optional
from ._keys import Keys
from ._native import Error
from ._results import Allocation, Analysis
from ._variables import kept, variable


def _kept_demand(demand: Any) -> Any:
    """A demand as it can be read again later: a random variable, or a copy of the periods' levels."""
    return kept(demand, "demand") if _is_random(demand) else arguments.finite(demand, "demand").copy()


def _is_random(demand: object) -> bool:
    return hasattr(demand, "_as_variable") or _scipy.is_distribution(demand)


def _with_tables(components: Keys | None, files: dict[str, bytes]) -> Keys | None:
    """A DataFrame as a component's `file` is added to the `files`, as text."""

    def as_file(keys: Any) -> Any:
        if not (isinstance(keys, Mapping) and _tables.is_table(keys.get("file"))):
            return keys
        path = f"table {len(files) + 1} of the components"
        files[path] = _tables.as_csv(_tables.columns(keys["file"]))
        return {**keys, "file": path, "delimiter": "comma", "decimal": "point"}

    given = optional(arguments.mapping, components, "components")
    return given and {name: as_file(keys) for name, keys in given.items()}


class System:
    """A structure of components, or a network of them, against a demand, with the keys of a system file.

    A component may also be a `Ugf`, and a `life` a `Fit`, or a SciPy distribution of a family that ugf has. The demand
    may also be a `Ugf`, a `Fit`, any SciPy distribution, or an array with one level for each period.

    >>> pumps = {"capacity": 400, "availability": 0.9, "count": 3}
    >>> pipe = {"values": [0, 600, 1200], "probabilities": [0.01, 0.09, 0.9]}
    >>> plant = System("min(pumps, pipe)", components={"pumps": pumps, "pipe": pipe}, demand=800)
    >>> round(plant.solve().availability, 12)
    0.8748

    A component's `file` may be a DataFrame or a dict of columns, with a unit in each row.

    >>> fleet = {"file": {"MW": [100, 50], "FOR": [0.1, 0.2]}, "capacity": "MW", "unavailability": "FOR"}
    >>> round(System("fleet", components={"fleet": fleet}, demand=50).solve().unavailability, 12)
    0.02
    """

    def __init__(
        self,
        structure: str | None = None,
        *,
        demand: Any = None,
        components: Keys | None = None,
        network: Keys | None = None,
        definitions: Mapping[str, str] | None = None,
        top: str | None = None,
        gates: Mapping[str, str | bool] | None = None,
        choices: Keys | None = None,
        constants: Mapping[str, float] | None = None,
        variables: Keys | None = None,
        common_cause: Keys | Sequence[Keys] | None = None,
        title: str | None = None,
        version: int | None = None,
    ) -> None:
        is_written = demand is None or isinstance(demand, (str, Mapping)) or arguments.is_number(demand)
        keys = {"title": title, "version": version, "structure": structure, "network": network, "top": top}
        files: dict[str, bytes] = {}
        sections = {"definitions": definitions, "components": _with_tables(components, files), "choices": choices}
        sections |= {"gates": gates, "constants": constants, "variables": variables}
        text = _keys.document(keys | {"demand": demand if is_written else 0, "common_cause": common_cause}, sections)
        files[_native.KEYWORDS] = text.encode()
        other = None if is_written else _kept_demand(demand)
        self.__setstate__({"path": _native.KEYWORDS, "files": files, "demand": other})

    @classmethod
    def load(cls, path: arguments.Path) -> System:
        """Reads a system file, or a fault tree in one Open-PSA file."""
        system = cls.__new__(cls)
        system.__setstate__({"path": arguments.path(path, "path"), "files": {}, "demand": None})
        return system

    def solve(
        self,
        time: ArrayLike | None = None,
        *,
        mission: float | None = None,
        set: Mapping[str, float] | None = None,
        capacity_value: str | None = None,
        no_importance: bool = False,
        cut_sets: int | None = None,
    ) -> Analysis:
        """The steady state, or that at a `time`. An array of times gives a `curve`, and the rest at the last of them.

        >>> seals = System("seal", components={"seal": {"capacity": 1, "mttf": 1000, "count": 2}}, demand=1)
        >>> mission = seals.solve(time=[0, 500])
        >>> round(mission.curve[1].availability, 4), round(mission.mean_time_to_failure, 2)
        (0.8452, 1500.0)

        A `mission` adds the means and the reliability up to its end. `set` gives constants other values.

        >>> valve = {"capacity": 1, "failure_rate": 2e-6, "test_interval": "months * 730"}
        >>> loop = System("valve", components={"valve": valve}, constants={"months": 12}, demand=1)
        >>> round(loop.solve(mission=87600, set={"months": 6}).mission.mean_unavailability, 5)
        0.00437

        `cut_sets` counts the minimal cut sets, and lists so many of the likeliest.

        >>> seals.solve(time=500, cut_sets=1).cut_sets.likeliest[0].components
        ['seal#1', 'seal#2']
        """
        given = optional(arguments.any_array, time, "time")
        if given is not None and given.size == 0:
            raise Error("time is empty; give None for the steady state")
        one, curve = (
            (float(given), []) if given is not None and given.ndim == 0 else (None, arguments.several(given, "time"))
        )
        importance = not arguments.flag(no_importance, "no_importance")
        duration = optional(arguments.number, mission, "mission")
        if duration is not None and one is not None:
            raise Error(
                "`mission` gives the results at its own end; beside it, `time` can only be an array, for a curve"
            )
        valued = optional(arguments.text, capacity_value, "capacity_value")
        listed = optional(arguments.count, cut_sets, "cut_sets")
        return Analysis(self._with(set).solve(one, curve, duration, (importance, valued, listed)))

    def allocate(
        self,
        target: float | str | None = None,
        *,
        budget: float | None = None,
        no_mixing: bool = False,
        time: float | None = None,
        set: Mapping[str, float] | None = None,
    ) -> Allocation:
        """The cheapest design from the `choices` that reaches a `target`, or the most available one within a `budget`.

        >>> small = {"capacity": 50, "availability": 0.9, "cost": 1}
        >>> versions = {"small": small, "large": small | {"capacity": 100, "cost": 1.7}}
        >>> best = System("pumps", choices={"pumps": {"max_units": 6, "versions": versions}}, demand=100).allocate(0.99)
        >>> best.design, best.cost, best.optimal
        ({'pumps': {'large': 2}}, 3.4, True)
        """
        outcome = self._with(set).allocate(
            optional(arguments.number, time, "time"),
            optional(arguments.target, target, "target"),
            optional(arguments.number, budget, "budget"),
            not arguments.flag(no_mixing, "no_mixing"),
        )
        return Allocation(outcome)

    def __getstate__(self) -> dict[str, Any]:
        """The system file and its data files, whole, and a demand that no file can hold."""
        sources = {"path": self._paths[0], "more": self._paths[1:], "top": self._top}
        return sources | {"files": self._files.contents(), "demand": self._demand}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._paths, self._top = [state["path"], *state.get("more", [])], state.get("top")
        self._files, self._demand = _native.Files(state["files"]), state["demand"]
        self._system = self._read([])

    def _read(self, constants: list[tuple[str, float]]) -> _native.System:
        system = _native.System(self._files, self._paths, self._top, constants)
        if _is_random(self._demand):
            return system.with_random_demand(variable(self._demand, "demand"))
        return system if self._demand is None else system.with_periods(self._demand)

    def _with(self, constants: Mapping[str, float] | None) -> _native.System:
        given = arguments.named_numbers(constants, "set")
        return self._read(given) if given else self._system

    def __repr__(self) -> str:
        # Enough to tell one system from another.
        names, shown = self._system.names(), 12
        more = f" and {len(names) - shown} more" if len(names) > shown else ""
        return f"<ugf.System of {', '.join(names[:shown])}{more}>"

    def __deepcopy__(self, _: object) -> System:
        """A system never changes."""
        return self


class FaultTree(System):
    """Gates over two-state components. A name in a gate is another gate, or a component that has failed.

    The `unavailability` of its result is the probability of the `top` event. A gate is a formula of `and`, `or`, `xor`,
    `not` and `at_least(k, …)`, or `True` or `False` for a house event.

    >>> events = {"pump": {"unavailability": 0.1}, "spare": {"unavailability": 0.2}, "pipe": {"unavailability": 0.01}}
    >>> tree = FaultTree("no_flow", gates={"no_flow": "pump and spare or pipe"}, components=events)
    >>> result = tree.solve(cut_sets=5)
    >>> round(result.unavailability, 12), result.cut_sets.by_order, result.cut_sets.likeliest[0].components
    (0.0298, [1, 1], ['pump', 'spare'])
    """

    def __init__(
        self,
        top: str | None = None,
        *,
        gates: Mapping[str, str | bool] | None = None,
        components: Keys | None = None,
        constants: Mapping[str, float] | None = None,
        variables: Keys | None = None,
        common_cause: Keys | Sequence[Keys] | None = None,
        title: str | None = None,
        version: int | None = None,
    ) -> None:
        super().__init__(
            top=top,
            gates={} if gates is None else gates,
            components=components,
            constants=constants,
            variables=variables,
            common_cause=common_cause,
            title=title,
            version=version,
        )

    @classmethod
    def load(cls, path: arguments.Path, *more: arguments.Path, top: str | None = None) -> FaultTree:
        """Reads the Open-PSA files that hold a tree's gates and data, or one system file. `top` picks the top gate."""
        first, *others = [arguments.path(own, "path") for own in (path, *more)]
        tree, gate = cls.__new__(cls), optional(arguments.text, top, "top")
        tree.__setstate__({"path": first, "more": others, "top": gate, "files": {}, "demand": None})
        if tree._system.top() is None:
            raise Error(f"{first} is not a fault tree; `System.load` reads it")
        return tree

    def __repr__(self) -> str:
        return f"<ugf.FaultTree of {self._system.top()}, with {len(self._system.names())} events>"
