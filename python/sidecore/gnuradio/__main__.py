"""Installs the blocks' definitions for GNU Radio Companion."""

import argparse
import sys
from pathlib import Path

from ._definitions import write


def main() -> None:
    """Write them into the folder that the command line names."""
    parser = argparse.ArgumentParser(prog="python -m sidecore.gnuradio", description=__doc__)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path.home() / ".grc_gnuradio",
        help="one that Companion searches for blocks (default: %(default)s)",
    )
    folder = parser.parse_args().folder
    try:
        print(f"Wrote {write(folder)} blocks to {folder}. Companion lists them under Sidecore.")
    except OSError as error:
        sys.exit(f"error: cannot write to {folder}: {error.strerror}")


main()
