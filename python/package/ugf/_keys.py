"""Writes keyword arguments as the text of a file, so that one reader gives both their meaning."""

import datetime
import functools
import json
import numbers
import os
import re
from collections.abc import Container, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from . import _arguments as arguments
from . import _scipy
from ._native import Error

Keys: TypeAlias = Mapping[str, Any]

_PLAIN = frozenset([float, int])
_is_bare = re.compile("[A-Za-z0-9_-]+").fullmatch
# No file nests a third as deep, and a dict that holds itself would never end.
_MOST_DEPTH = 20


def _quoted(text: str) -> str:
    # JSON escapes all that TOML must, but for this one character.
    return json.dumps(arguments.text(text, "text"), ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: object, beside: Container[object] = ()) -> str:
    """Only beside `to` does `from_` stand for the key `from`. Elsewhere it is a name of the user's."""
    name = "from" if key == "from_" and "to" in beside else str(key)
    return name if _is_bare(name) else _quoted(name)


@functools.lru_cache(maxsize=256, typed=True)
def _plain_table(*keys: object) -> str:
    """The format of a table with these keys."""
    return f"{{ {', '.join(_key(key, keys).replace('%', '%%') + ' = %r' for key in keys)} }}"


def _in_order(matrix: Any, names: Any, place: str) -> Any:
    """A DataFrame with labels, such as `corr()` gives, is read by them."""
    if not hasattr(matrix, "columns"):
        return matrix
    columns, cells = list(matrix.columns), np.asarray(matrix.to_numpy())
    if hasattr(matrix, "index"):
        rows = list(matrix.index)
    elif cells.size and isinstance(cells[0, 0], str):
        rows, columns, cells = list(cells[:, 0]), columns[1:], cells[:, 1:]
    else:
        # Polars has no labels for rows, and numbers the columns that have none.
        rows = columns = [] if columns == [f"column_{own}" for own in range(len(columns))] else columns
    if not any(isinstance(label, str) for label in [*columns, *rows]):
        return cells
    if missing := [name for name in names if name not in columns or name not in rows[: len(cells)]]:
        raise Error(f"{place} has labels, but not both a row and a column for {missing[0]!r}")
    return cells[np.ix_([rows.index(name) for name in names], [columns.index(name) for name in names])]


def inline(value: Any, place: str, depth: int = 0) -> str:
    """A value in TOML. `place` names it in errors, and a key whose value is `None` is left out."""
    if type(value) in _PLAIN:
        return repr(value)
    # A system may have thousands of components, each a few plain numbers.
    if type(value) is dict and _PLAIN.issuperset(map(type, value.values())):
        return _plain_table(*value) % tuple(value.values())
    if depth > _MOST_DEPTH:
        raise Error(f"{place} is nested too deeply")
    if isinstance(value, Mapping):
        if "values" in value:
            arguments.check_indexes(**{f"{place}.{key}": own for key, own in value.items()})
        if "variables" in value:
            value = {key: _in_order(own, value["variables"], f"{place}.{key}") for key, own in value.items()}
        pairs = [
            f"{_key(key, value)} = {inline(own, place, depth + 1)}" for key, own in value.items() if own is not None
        ]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, (str, os.PathLike)):
        return _quoted(arguments.path(value, place))
    if isinstance(value, (bool, np.bool_)):
        return str(bool(value)).lower()
    if arguments.is_number(value):
        return repr(int(value) if isinstance(value, numbers.Integral) else arguments.number(value, place))
    if isinstance(value, datetime.date):
        return value.isoformat()
    arguments.check_not_time(value, place)
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise Error(f"{place} has a masked element, which stands for no number; fill it in, or leave it out")
    if hasattr(value, "_as_keys"):
        return inline(value._as_keys(), place, depth)
    if _scipy.is_distribution(value) and (spec := _scipy.spec(value, place)):
        return _quoted(spec)
    if hasattr(value, "__array__") and np.ndim(value) != 1:
        return inline(list(np.asarray(value)) if np.ndim(value) else value.item(), place, depth + 1)
    if hasattr(value, "to_numpy"):
        return inline(value.to_numpy(), place, depth + 1)
    if isinstance(value, Iterable) and not isinstance(value, (bytes, set, frozenset)):
        return f"[{', '.join([inline(item, place, depth + 1) for item in value])}]"
    raise Error(f"{place} cannot hold {repr(value)[:60]}; give numbers, text, lists and dicts, as in a file")


def document(keys: Keys, sections: Mapping[str, Keys | None]) -> str:
    """A file with one line for each key, and for each entry of a section, so that an error can quote its line."""
    lines = [f"{key} = {inline(value, key)}" for key, value in keys.items() if value is not None]
    for section, entries in sections.items():
        if entries is not None:
            own = arguments.mapping(entries, section).items()
            lines += [f"[{section}]", *(f"{_key(name)} = {inline(value, f'{section}.{name}')}" for name, value in own)]
    return "\n".join(lines)
