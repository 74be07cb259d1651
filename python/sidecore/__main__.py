"""The ``sidecore`` command."""

import signal
import sys

from . import _native


def main() -> None:
    """Run the command with this process's arguments, and exit with its status."""
    if sys.argv[1:2] == ["run"]:
        from .companion.__main__ import main as run

        sys.exit(run(sys.argv[2:]))
    # The command handles Ctrl-C itself.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(sys.argv[1:]))


if __name__ == "__main__":
    main()
