"""Where stores are: paths, URLs, and the options that reach them."""

import contextlib
import os
import shutil
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from . import _native
from ._errors import Error

Place: TypeAlias = str | os.PathLike[str]
StorageOptions: TypeAlias = Mapping[str, str | bool]

# So many attempts to delete a folder may fail before one is reported.
_QUIET_DELETIONS = 5


def absolute(place: Place) -> str:
    """`place` in a form that means the same in any working directory."""
    text = os.fsdecode(place)
    if _native.is_url(text) or os.path.isabs(text):
        return text
    # `abspath` would drop a `..`, which is wrong after a symbolic link.
    return os.path.join(os.getcwd(), text)


def shown(place: Place) -> str:
    """`place` without any password or signature."""
    text = os.fsdecode(place)
    return _native.without_secrets(text) if _native.is_url(text) else text


def printable(place: Place) -> str:
    """As `shown`, with escapes for the characters that a terminal might act on."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in shown(place))


def as_text(options: StorageOptions | None) -> dict[str, str]:
    """Storage options as the native module takes them."""
    return {
        key: str(value).lower() if isinstance(value, bool) else value
        for key, value in (options or {}).items()
    }


@contextlib.contextmanager
def naming(place: Place, *kinds: type[Exception]) -> Iterator[None]:
    """Adds `place` to errors of these kinds, or of any that concerns a file."""
    kinds = kinds or (OSError, Error)
    try:
        yield
    except kinds as error:
        if isinstance(error, OSError) and error.errno is not None:
            # `OSError` escapes the name itself.
            error.filename = error.filename or shown(place)
        elif isinstance(error, Error):
            error.args = (f"{printable(place)}: {error}",)
        raise


def list_folder(folder: Place, storage_options: StorageOptions | None = None) -> list[str]:
    """The sorted names in a folder, or of all objects below a URL. A missing folder has none."""
    with naming(folder):
        if _native.is_url(folder):
            options = _native.WriterOptions(storage_options=as_text(storage_options))
            return sorted(_native.list_folder(os.fspath(folder), options))
        try:
            return sorted(os.listdir(folder))
        except FileNotFoundError:
            return []


def delete_folder(folder: Place, storage_options: StorageOptions | None = None) -> None:
    """Deletes a folder with all that it holds, or all objects below a URL. It may be missing."""
    with naming(folder):
        if _native.is_url(folder):
            options = _native.WriterOptions(storage_options=as_text(storage_options))
            _native.delete_folder(os.fspath(folder), options)
        else:
            _delete_tree(folder)


def _delete_tree(folder: Place) -> None:
    """Other processes may be adding files or deleting them, which spoils an attempt."""
    for _ in range(_QUIET_DELETIONS):
        shutil.rmtree(folder, ignore_errors=True)
        if not os.path.lexists(folder):
            return
    with contextlib.suppress(FileNotFoundError):
        shutil.rmtree(folder)
