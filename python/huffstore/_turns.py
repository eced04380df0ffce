"""Taking turns at a native writer, so that a commit holds all of each call or none of it."""

import os
import threading
import warnings
from collections.abc import Callable
from typing import TypeVar

from . import _native
from ._errors import Error

Result = TypeVar("Result")


class Turns:
    """Lends the native writer to one call at a time.

    A call may add its values in many steps. If it fails between two, as at Ctrl-C or at a null far
    into a stream, the earlier ones cannot be taken back. So the writer stops.
    """

    __slots__ = ("_has_stopped", "_is_closed", "_is_lent", "_lock", "_place", "_process", "_writer")

    def __init__(self, writer: _native.Writer, shown_place: str) -> None:
        self._writer = writer
        self._place = shown_place
        self._process = os.getpid()
        # A signal handler or a generator may call in from within a call. That is refused, where a
        # plain lock would hang.
        self._lock = threading.RLock()
        self._is_lent = False
        self._is_closed = False
        self._has_stopped = False

    def run(self, call: Callable[[_native.Writer], Result]) -> Result:
        self._refuse_child()
        with self._lock:
            if self._is_lent:
                raise Error("the writer was called from within one of its own calls")
            if self._has_stopped:
                raise Error(
                    "the writer stopped when a call failed half-way, and has discarded all that "
                    "was not committed"
                )
            steps_before = self._writer.steps()
            try:
                self._is_lent = True
                return call(self._writer)
            except BaseException:
                if self._writer.steps() != steps_before:
                    self._has_stopped = True
                    self._writer.close()
                raise
            finally:
                self._is_lent = False

    def close(self, *, commit: bool) -> None:
        """Lets the store go, even if the commit fails."""
        if not commit and os.getpid() != self._process:
            # A child that exits from within its parent's `with` has nothing to discard.
            return
        self._refuse_child()
        with self._lock:
            try:
                if commit and not self._is_closed:
                    self.run(_native.Writer.commit)
            finally:
                self._is_closed = True
                self._writer.close()

    def __del__(self) -> None:
        # This runs once the writer and all its entries' writers are gone. A forked child's copy
        # loses nothing, and a writer that has stopped has raised an exception already.
        if not (self._is_closed or self._has_stopped) and os.getpid() == self._process:
            self._writer.close()
            message = f"unclosed writer of {self._place!r}; all that was not committed is lost"
            warnings.warn(message, ResourceWarning, stacklevel=2, source=self)

    def _refuse_child(self) -> None:
        """This comes before the lock, which a thread of the parent may have held at the fork."""
        if os.getpid() != self._process:
            raise Error("the writer belongs to the process that this one was forked from")
