"""A DataFrame of pandas or Polars, or a dict of columns."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments as arguments
from ._native import Error

# What messages call it. Its header is line 1.
NAME = "the table"


def is_table(given: object) -> bool:
    return isinstance(given, Mapping) or hasattr(given, "columns")


def columns(table: Any) -> dict[str, NDArray[Any]]:
    """Each column by its name."""
    given = {str(name): table[name] for name in (table if isinstance(table, Mapping) else table.columns)}
    arguments.check_indexes(**given)
    found = {}
    for name, column in given.items():
        # NumPy would drop a mask.
        found[name] = arguments.array(column, name) if np.ma.isMaskedArray(column) else np.asarray(column)
        if found[name].ndim != 1:
            raise Error(f"column `{name}` must have one dimension, but has the shape {found[name].shape}")
    if len({len(column) for column in found.values()}) != 1:
        lengths = ", ".join(f"`{name}` has {len(column)}" for name, column in found.items())
        raise Error(f"a table needs columns of one length, but {lengths or 'there are none'}")
    return found


def are_numbers(table: dict[str, NDArray[Any]]) -> bool:
    """Whether every cell is a finite number."""
    return all(column.dtype.kind in "biuf" and np.isfinite(column).all() for column in table.values())


def as_csv(table: dict[str, NDArray[Any]]) -> bytes:
    """What is missing becomes NA."""

    def cells(column: NDArray[Any]) -> list[str]:
        return ["NA" if text in ("nan", "None", "<NA>", "NaT") else text for text in map(str, column)]

    written = io.StringIO()
    writer = csv.writer(written, lineterminator="\n")
    writer.writerow(table)
    writer.writerows(zip(*map(cells, table.values()), strict=True))
    return written.getvalue().encode(errors="replace")
