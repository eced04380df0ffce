"""Writing some edges, in any order, as a graph that `merge` can unite with others."""

from typing import Any

import numpy as np

from . import _arrays
from ._errors import prefixed
from ._foreign import is_a
from ._types import ValueType
from ._writer import Writer


def write(writer: Writer, name: str, type: ValueType, edges: Any) -> None:
    """`edges` are pairs, or a data frame whose further columns become companions."""
    companions = {}
    if is_a(edges, "pandas", "DataFrame"):
        sources, targets = edges.iloc[:, 0], edges.iloc[:, 1]
        for title in edges.columns[2:]:
            with prefixed(f"the column {title!r}"):
                column = edges[title]
                # NumPy has no zones.
                if not hasattr(column.dtype, "tz"):
                    column = _arrays.as_array(column, "values")
                writer.lists(str(title), column.dtype, per_value_of=name)
            companions[str(title)] = column
    else:
        pairs = _arrays.integers(edges if isinstance(edges, np.ndarray) else list(edges), "edges")
        if pairs.size > 0 and pairs.shape[1:] != (2,):
            raise ValueError(f"edges must be pairs of ids, not of the shape {pairs.shape}")
        sources, targets = pairs.reshape(-1, 2).T
    writer.lists(name, type, refers_to=name).add(sources, targets, companions)
