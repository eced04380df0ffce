"""Writing some edges, in any order, as a graph that `merge` can unite with others."""

from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Values
from ._foreign import is_a
from ._types import ValueType
from ._writer import Writer

# The offsets of so many nodes are made at a time.
_NODES_A_STEP = 1 << 20


def write(writer: Writer, name: str, type: ValueType, edges: Any) -> None:
    """`edges` are pairs, or a data frame whose further columns become companions.

    Of repeated edges the last one counts, as it does in a merge.
    """
    sources, targets, columns = _columns_of(edges)
    for ends in (sources, targets):
        _arrays.check_fit(ends, type.dtype)
        _arrays.check_fit(ends, np.dtype(np.uint64))
    sources, targets = sources.astype(type.dtype), targets.astype(type.dtype)
    order = np.lexsort((targets, sources))
    sources, targets = sources[order], targets[order]
    is_last = np.ones(len(order), bool)
    is_last[:-1] = (sources[1:] != sources[:-1]) | (targets[1:] != targets[:-1])
    sources, targets, order = sources[is_last].astype(np.uint64), targets[is_last], order[is_last]

    entries = [(writer.lists(name, type, sorted=True, refers_to=name), targets)]
    for title, column in columns.items():
        entries.append((writer.lists(title, column.dtype, per_value_of=name), column[order]))
    nodes = max(int(sources[-1]), int(targets.max())) + 1 if len(order) else 0
    if nodes > 1 << 36:
        raise ValueError(
            f"node {nodes - 1} would need a list for each smaller id; number the nodes from 0"
        )
    for start in range(0, nodes, _NODES_A_STEP):
        ids = np.arange(start, min(nodes, start + _NODES_A_STEP) + 1, dtype=np.uint64)
        offsets = np.searchsorted(sources, ids)
        for entry, values in entries:
            entry.extend(offsets - offsets[0], values[offsets[0] : offsets[-1]])


def _columns_of(edges: Any) -> tuple[Values, Values, dict[str, Values]]:
    if is_a(edges, "pandas", "DataFrame"):
        ends = [_arrays.flat_integers(edges.iloc[:, at], "the ends of edges") for at in (0, 1)]
        others = {
            str(title): _arrays.as_array(edges[title], "values") for title in edges.columns[2:]
        }
        return ends[0], ends[1], others
    pairs = _arrays.integers(edges if isinstance(edges, np.ndarray) else list(edges), "edges")
    if pairs.size > 0 and pairs.shape[1:] != (2,):
        raise ValueError(f"edges must be pairs of ids, not of the shape {pairs.shape}")
    sources, targets = pairs.reshape(-1, 2).T
    return sources, targets, {}
