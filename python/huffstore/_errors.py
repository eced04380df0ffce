"""The exceptions for which Python has no built-in one."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def prefixed(words: str) -> Iterator[None]:
    """Puts `words` before the message of a refusal of types or values."""
    try:
        yield
    except (TypeError, ValueError, OverflowError) as error:
        raise type(error)(f"{words}: {error}") from None


class Error(Exception):
    """A store cannot be read or written, for a reason that no built-in exception names."""

    __module__ = "huffstore"


class DamagedError(Error):
    """Bytes of a store fail their checksum or break the format. `recover` saves the rest."""

    __module__ = "huffstore"


class LostError(DamagedError):
    """The call needs values that `recover` could not save. `Store.losses` lists them."""

    __module__ = "huffstore"


class InDoubtError(OSError, Error):
    """A commit failed so late that the store may hold it. Look before you add the values again."""

    __module__ = "huffstore"


class LockedError(Error):
    """Another writer has the store open."""

    __module__ = "huffstore"
