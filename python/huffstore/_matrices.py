"""SciPy's sparse matrices as lists of columns, with their data and width beside them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _types
from ._arrays import Indices, Values, in_steps
from ._description import Description
from ._foreign import is_a
from ._types import ValueType

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_WIDTH = ".columns"


def data_name(entries: _native.Store | _native.Writer, name: str) -> str:
    """The entry for the data of the matrix `name`, unless the caller names another."""
    own = f"{name}.values"
    # The command gives the companion of its default entry no prefix.
    return "values" if not entries.entry(own) and is_data_of(entries, "values", name) else own


def complex_parts(store: _native.Store, name: str) -> tuple[str, str] | None:
    """The two entries in which the command keeps the data of a complex matrix."""
    if is_data_of(store, data_name(store, name), name):
        return None
    for parts in [(f"{name}.real", f"{name}.imag"), ("real", "imag")]:
        if all(is_data_of(store, part, name) for part in parts):
            return parts
    return None


def as_complex(real: Values, imag: Values) -> Values:
    # Multiplying by 1j would turn the real part beside an infinity into NaN.
    data = real.astype(np.result_type(real, imag, np.complex64))
    data.imag = imag
    return data


def is_data_of(entries: _native.Store | _native.Writer, name: str, matrix: str) -> bool:
    """Whether there is an entry `name` that has a value for each of the matrix's."""
    found = entries.entry(name)
    return found is not None and Description(*found[1]).main("per_value_of") == matrix


def check_data_option(data: object) -> None:
    if not (data is ... or data is None or isinstance(data, str)):
        raise TypeError(f"data must be the name of an entry or None, not {type(data).__name__}")


def width_key(name: str) -> str:
    """The key of the metadata that has its width, if its last columns are empty."""
    return name + _WIDTH


def width_in(text: str | None) -> int:
    """The metadata may hold anything, and what is no width says nothing."""
    return int(text) if text and text.isdecimal() and len(text) < 20 else 0


def note_width(writer: _native.Writer, name: str, rows: Any) -> None:
    used = int(rows.indices[: rows.indptr[-1]].max(initial=-1)) + 1
    noted = writer.get_metadata(width_key(name))
    # The caller may use the key for something else, such as the names of the columns.
    if (noted is None or width_in(noted)) and rows.shape[1] > max(used, width_in(noted)):
        writer.set_metadata(width_key(name), str(rows.shape[1]))


def forget_width(writer: _native.Writer, name: str) -> None:
    entry = writer.entry(name)
    if entry is not None and entry[0] and width_in(writer.get_metadata(width_key(name))):
        writer.remove_metadata(width_key(name))


def is_matrix(given: object) -> bool:
    return is_a(given, "scipy.sparse", "sparray", "spmatrix")


def rows_of(matrix: Any, *, keeps_data: bool, sorted: bool) -> Any:
    """The CSR form that is stored. The caller's matrix stays as it is."""
    if matrix.ndim != 2:
        raise ValueError(f"a matrix must have two dimensions, not the shape {matrix.shape}")
    if keeps_data and matrix.dtype.kind == "c":
        raise TypeError(
            f"the {matrix.dtype} data of a matrix cannot be stored; store its `real` and `imag` "
            "apart, or pass data=None"
        )
    # Callers write other entries in the order of a CSR matrix, so that is kept where it can be.
    is_kept = matrix.format == "csr" and keeps_data
    if is_kept and not sorted:
        return matrix
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    if not is_kept:
        rows.eliminate_zeros()
    return rows


def has_data(rows: Any) -> bool:
    """Whether the CSR matrix `rows` would come back different with ones for its data."""
    if any((step != 1).any() for step in in_steps(rows.data[: rows.indptr[-1]])):
        return True
    # Two `True` in one place are `True`, but two ones are 2.
    if rows.dtype.kind != "b":
        return False
    summed = rows.copy()
    summed.sum_duplicates()
    return bool(summed.nnz < rows.nnz)


def type_for(data: Values) -> ValueType:
    """The type of a new entry for this data."""
    if data.dtype.kind == "f":
        return _types.parse("float32" if data.itemsize <= 4 else "float64")
    return _types.parse(data.dtype)


def build(
    offsets: Indices, columns: Values, data: Values | None, width: int, grows: bool
) -> "csr_array[Any]":
    """A matrix of these rows. If it `grows`, it is made as wide as they need."""
    from scipy.sparse import csr_array

    least, most = (int(columns.min()), int(columns.max())) if len(columns) else (0, -1)
    width = max(width, most + 1) if grows else width
    if least < 0 or most >= width or width >= 1 << 63:
        raise ValueError(f"values from {least} to {most} do not fit a matrix of width {width}")
    # Much of SciPy takes only 32-bit indices.
    index_type: Any = np.int32 if max(width, len(columns), len(offsets)) < 1 << 31 else np.int64
    data = np.ones(len(columns), np.int32) if data is None else data
    parts = data, columns.astype(index_type), offsets.astype(index_type)
    return csr_array(parts, shape=(len(offsets) - 1, width))
