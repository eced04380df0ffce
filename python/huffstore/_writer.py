"""Creating a store, and adding to one."""

from collections.abc import Iterable, Iterator, MutableMapping
from typing import Any, Literal, NoReturn, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from . import _arrays, _inputs, _native, _places
from ._arrays import Integers
from ._places import Place, StorageOptions
from ._turns import Turns

Preset: TypeAlias = Literal["fast", "default", "small"]


class Writer:
    """Adds to a store, from `create` or `append`. Readers see nothing before a commit.

    As a context it commits on a clean exit, and commits nothing on an exception. Threads may share
    it, and their calls take turns. It cannot be used in another process. One that is dropped
    without `close` or `abort` commits nothing, and gives a `ResourceWarning`.
    """

    __slots__ = ("_turns",)

    def __init__(self, native: _native.Writer, place: Place = "") -> None:
        if not isinstance(native, _native.Writer):
            raise TypeError("a writer comes from `huffstore.create` or `huffstore.append`")
        self._turns = Turns(native, _places.shown(place))

    def sequence(self, name: str, dtype: DTypeLike) -> "SequenceWriter":
        """The sequence called `name`, which is created if there is none.

        Raises:
            TypeError: `dtype` is no integer type, or the entry is of another type or kind.
        """
        return SequenceWriter(self._turns, name, _native_order(dtype))

    def lists(self, name: str, dtype: DTypeLike, *, sorted: bool = False) -> "ListsWriter":
        """The lists called `name`, which are created if there are none.

        With `sorted`, a list that is not strictly increasing is refused with a `ValueError`.

        Raises:
            TypeError: `dtype` is no integer type, or the entry is of another type or kind.
        """
        return ListsWriter(self._turns, name, _native_order(dtype), sorted)

    @property
    def metadata(self) -> MutableMapping[str, str]:
        """The store's keys and values. Changes take effect with the next commit."""
        return _Metadata(self._turns)

    def remove(self, name: str) -> None:
        """Removes an entry. Its space comes back when the store is compacted."""
        self._turns.run(lambda writer: writer.remove(name))

    def commit(self) -> str:
        """Makes all changes durable and visible at once, and returns the commit's id.

        A store at a URL takes only one commit.

        Raises:
            InDoubtError: The store may hold the commit. After any other error it does not, but
                a `KeyboardInterrupt` comes only once the commit has ended.
        """
        return self._turns.run(_native.Writer.commit)

    def close(self) -> None:
        """Commits, and lets the store go. It does nothing the second time."""
        self._turns.close(commit=True)

    def abort(self) -> None:
        """Discards all that is not committed, and lets the store go."""
        self._turns.close(commit=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, exception_type: type[BaseException] | None, *_: object) -> None:
        self._turns.close(commit=exception_type is None)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a writer cannot be pickled; write a store in each process, and merge them")


class SequenceWriter:
    """Adds values to the end of one sequence, from `Writer.sequence`."""

    __slots__ = ("_dtype", "_name", "_turns")

    def __init__(self, turns: Turns, name: str, dtype: np.dtype[Any]) -> None:
        self._turns = turns
        self._name = name
        self._dtype = dtype
        # Asking for its length creates the entry, or refuses one that is something else.
        len(self)

    def append(self, value: int | np.integer[Any]) -> None:
        """Adds one value."""
        self.extend([value])

    def extend(self, values: object) -> None:
        """Adds the integers of an array, a list, or an Arrow array or stream.

        Raises:
            OverflowError: A value does not fit the entry's type.
            TypeError: The values are not integers.
            ValueError: One is null or masked, or they do not have one dimension.
        """

        def add(writer: _native.Writer) -> None:
            for batch in _inputs.flat_batches(values, self._dtype):
                for step in _arrays.in_steps(batch):
                    writer.extend_sequence(self._name, _arrays.contiguous(step, self._dtype))

        self._turns.run(add)

    def __len__(self) -> int:
        """The number of values, committed or not."""
        return self._turns.run(lambda writer: writer.sequence_len(self._name, self._dtype))


class ListsWriter:
    """Adds lists to the end of one entry, from `Writer.lists`.

    Values are taken and refused as by `SequenceWriter.extend`.
    """

    __slots__ = ("_dtype", "_name", "_sorted", "_turns")

    def __init__(self, turns: Turns, name: str, dtype: np.dtype[Any], sorted: bool) -> None:
        self._turns = turns
        self._name = name
        self._dtype = dtype
        self._sorted = sorted
        # Asking for its length creates the entry, or refuses one that is something else.
        len(self)

    def append(self, values: object) -> None:
        """Adds one list, which may be empty."""
        batches = _inputs.flat_batches(values, self._dtype)
        self._turns.run(lambda writer: self._add_one(writer, batches))

    def extend(self, lists: object, values: object = None, /) -> None:
        """Adds many lists.

        `extend(offsets, values)` adds those between neighbouring offsets, which start at 0 and end
        at `len(values)`. `extend(lists)` takes an Arrow array or stream of lists, any iterable of
        lists, or a SciPy sparse matrix. Of that it takes each row's columns, in the order that its
        CSR form has, and not the data.
        """
        if values is None:
            batches = _inputs.list_batches(lists, self._dtype)
        else:
            batches = _inputs.csr_batches(lists, values, self._dtype)
        self._turns.run(lambda writer: self._add_many(writer, batches))

    def _add_many(self, writer: _native.Writer, batches: Iterable[_inputs.Batch]) -> None:
        for offsets, values in batches:
            if offsets is None:
                self._add_one(writer, [values])
            else:
                converted = _arrays.contiguous(values, self._dtype)
                writer.add_lists(self._name, self._sorted, offsets.view(np.uint64), converted)

    def _add_one(self, writer: _native.Writer, batches: Iterable[Integers]) -> None:
        is_new = True
        for batch in batches:
            for step in _arrays.in_steps(batch):
                converted = _arrays.contiguous(step, self._dtype)
                writer.add_to_list(self._name, self._sorted, converted, is_new)
                is_new = False
        if is_new:
            # A stream may have no batches at all.
            writer.add_to_list(self._name, self._sorted, np.empty(0, self._dtype), is_new)

    def __len__(self) -> int:
        """The number of lists, committed or not."""
        return self._turns.run(
            lambda writer: writer.lists_len(self._name, self._dtype, self._sorted)
        )


class _Metadata(MutableMapping[str, str]):
    __slots__ = ("_turns",)

    def __init__(self, turns: Turns) -> None:
        self._turns = turns

    def __getitem__(self, key: str) -> str:
        value = self._turns.run(lambda writer: writer.get_metadata(key))
        if value is None:
            raise KeyError(key)
        return value

    def __setitem__(self, key: str, value: str) -> None:
        self._turns.run(lambda writer: writer.set_metadata(key, value))

    def __delitem__(self, key: str) -> None:
        if not self._turns.run(lambda writer: writer.remove_metadata(key)):
            raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._turns.run(_native.Writer.metadata))

    def __len__(self) -> int:
        return len(self._turns.run(_native.Writer.metadata))

    def __repr__(self) -> str:
        return repr(self._turns.run(_native.Writer.metadata))


def _native_order(dtype: DTypeLike) -> np.dtype[Any]:
    return np.dtype(dtype).newbyteorder("=")


def create(
    place: Place,
    *,
    preset: Preset = "default",
    overwrite: bool = False,
    block_len: int | None = None,
    threads: int | None = None,
    storage_options: StorageOptions | None = None,
) -> Writer:
    """Starts a new store, which appears at `place` with its first commit.

    Args:
        place: A path, or a URL at `s3://`, `gs://` or `az://`.
        preset: How size is weighed against speed.
        overwrite: Whether it may replace a store. That stays as it is until the first commit.
        block_len: A fixed number of values a block, up to 65,536. By default it suits the data.
        threads: How many threads encode; by default one a core, up to 4. The file is the same.
        storage_options: As for `open`.
    """
    options = _native.WriterOptions(
        preset=preset,
        overwrite=overwrite,
        block_len=block_len,
        threads=threads,
        storage_options=_places.as_text(storage_options),
    )
    with _places.naming(place):
        return Writer(_native.Writer.create(place, options), place)


def append(
    path: Place,
    *,
    preset: Preset | None = None,
    block_len: int | None = None,
    threads: int | None = None,
) -> Writer:
    """Opens the store at `path` to add to it. An object at a URL cannot be added to.

    The options are those of `create`. Unless they are given, each entry goes on with its own.

    Raises:
        LockedError: Another writer has it open.
    """
    options = _native.WriterOptions(preset=preset, block_len=block_len, threads=threads)
    with _places.naming(path):
        return Writer(_native.Writer.open(path, options), path)
