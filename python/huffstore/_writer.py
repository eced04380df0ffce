"""Creating a store, and adding to one."""

from collections.abc import Iterator, MutableMapping
from types import EllipsisType
from typing import Literal, NoReturn, Self, TypeAlias

from . import _columns, _matrices, _native, _places, _types
from ._description import Description, companion
from ._entry_writers import Destination, ListsWriter, SequenceWriter
from ._lengths import Lengths
from ._places import Place, StorageOptions
from ._turns import Turns
from ._types import TypeLike

Preset: TypeAlias = Literal["fast", "default", "small"]


class Writer:
    """Adds to a store, from `create` or `append`. Readers see nothing before a commit.

    As a context it commits on a clean exit, and commits nothing on an exception. Threads may share
    it, and their calls take turns. It cannot be used in another process. One that is dropped
    without `close` or `abort` commits nothing, and gives a `ResourceWarning`.
    """

    __slots__ = ("_lengths", "_turns")

    def __init__(self, native: _native.Writer, place: Place = "") -> None:
        if not isinstance(native, _native.Writer):
            raise TypeError("a writer comes from `huffstore.create` or `huffstore.append`")
        self._turns = Turns(native, _places.shown(place))
        self._lengths = Lengths(_places.absolute(place))

    def sequence(
        self,
        name: str,
        dtype: TypeLike,
        *,
        per_value_of: str | None = None,
        per_list_of: str | None = None,
        key_of: str | None = None,
        refers_to: str | None = None,
    ) -> SequenceWriter:
        """The sequence called `name`, which is created if there is none.

        The keywords describe it, and each commit checks that they are true. An entry that exists
        keeps its description, and gets what that lacks.

        Args:
            name: The entry.
            dtype: An integer type, `float32`, `float64`, `bool`, or a time such as
                `"timedelta64[s]"`, `"datetime64[ms]"` or `"datetime64[ms, UTC]"`.
            per_value_of: The entry whose shape it has, as weights have that of their edges.
            per_list_of: The entry for each of whose lists it has one value or list.
            key_of: The same, and no two are equal, so that they name the lists.
            refers_to: The entry whose positions or list ids its values are. A graph refers to
                itself.

        Raises:
            TypeError: No entry can hold `dtype`, or this one is of another type or kind.
            ValueError: It already has another main entry or target.
        """
        main = companion(per_value_of=per_value_of, per_list_of=per_list_of, key_of=key_of)
        to = Destination(name, Description(_types.parse(dtype).native_name, main, refers_to), None)
        self._turns.run(lambda writer: writer.declare(to.native))
        return SequenceWriter(self._turns, to)

    def lists(
        self,
        name: str,
        dtype: TypeLike,
        *,
        sorted: bool = False,
        per_value_of: str | None = None,
        per_list_of: str | None = None,
        key_of: str | None = None,
        refers_to: str | None = None,
    ) -> ListsWriter:
        """The lists called `name`, which are created if there are none.

        With `sorted`, a list that is not strictly increasing is refused with a `ValueError`. That
        is only for integers and times. All else is as for `sequence`.
        """
        main = companion(per_value_of=per_value_of, per_list_of=per_list_of, key_of=key_of)
        description = Description(_types.parse(dtype).native_name, main, refers_to)
        to = Destination(name, description, self._lengths, sorted)
        self._turns.run(lambda writer: writer.declare(to.native))
        return ListsWriter(self._turns, to, self._lengths)

    def describe(
        self,
        name: str,
        dtype: TypeLike = ...,
        *,
        per_value_of: str | EllipsisType | None = ...,
        per_list_of: str | EllipsisType | None = ...,
        key_of: str | EllipsisType | None = ...,
        refers_to: str | EllipsisType | None = ...,
    ) -> None:
        """Changes an entry's description. The next commit checks it against all that it holds.

        What is not given stays, and `None` clears a part. A main entry replaces the one before.
        `dtype` can only turn signed integers into times: each then counts that unit.

        Raises:
            KeyError: There is no such entry.
            TypeError: It cannot have that type.
        """
        mains = {"per_value_of": per_value_of, "per_list_of": per_list_of, "key_of": key_of}
        given = {keyword: main for keyword, main in mains.items() if main is not ...}

        def change(writer: _native.Writer) -> None:
            if (found := writer.entry(name)) is None:
                raise KeyError(name)
            native_type, main, target = found[1]
            kept = None if main is None or main[0] in given else main
            description = Description(
                native_type if dtype is ... else _types.parse(dtype).native_name,
                companion(**given) or kept,
                target if refers_to is ... else refers_to,
            )
            writer.describe(name, description)

        self._turns.run(change)

    def add_table(self, table: object) -> None:
        """Adds the rows of a pandas data frame, or of a table that is an Arrow stream.

        Each column goes to the entry of its name and type. They become companions of one of them,
        so a commit is refused unless all have grown alike.

        Raises:
            TypeError: No entry can hold a column, or its entry is of another type or kind.
            ValueError: A column has a null, or a data frame's index has a name or is not integers.
                No index is stored.
        """

        def add(writer: _native.Writer) -> None:
            columns, pieces = _columns.read(table)
            destinations = _columns.declare(writer, columns, self._lengths)
            for name, batch in pieces:
                destinations[name].add_batches(writer, [batch])

        self._turns.run(add)

    @property
    def metadata(self) -> MutableMapping[str, str]:
        """The store's keys and values. Changes take effect with the next commit."""
        return _Metadata(self._turns)

    def remove(self, name: str) -> None:
        """Removes an entry. Its space comes back when the store is compacted.

        A commit is refused while the description of another entry names it, as that of a matrix's
        "NAME.values" does.
        """

        def remove(writer: _native.Writer) -> None:
            self._lengths.forget(name)
            _matrices.forget_width(writer, name)
            writer.remove(name)

        self._turns.run(remove)

    def commit(self) -> str:
        """Makes all changes durable and visible at once, and returns the commit's id.

        A store at a URL takes only one commit.

        Raises:
            ValueError: An entry is not as it is described. The store stays as it was, and the
                writer keeps all that it was given, so that this can be mended.
            InDoubtError: The store may hold the commit. After any other error it does not, but
                a `KeyboardInterrupt` comes only once the commit has ended.
        """

        def commit(writer: _native.Writer) -> str:
            commit_id = writer.commit()
            self._lengths.forget_all()
            return commit_id

        return self._turns.run(commit)

    def close(self) -> None:
        """Commits, and lets the store go even if that fails. It does nothing the second time."""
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
