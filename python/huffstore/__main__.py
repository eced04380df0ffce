"""The `huffstore` command."""

import signal
import sys

from . import _native


def main() -> int:
    # The command cleans up after the signals that it does not find ignored. Python ignores this
    # one as it starts, so that would look like the caller's wish.
    if sys.platform != "win32":
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    # Python's own handler would only take note of Ctrl-C, until the command has returned.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run_command(["huffstore", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
