"""``sidecore run``."""

from __future__ import annotations

import argparse
import contextlib
import signal
import sys
import warnings
from collections.abc import Sequence

from ..gr import SidecoreWarning
from . import CompanionError, check, load
from ._scope import describe, own_traceback
from ._variables import engineering


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise argparse.ArgumentTypeError(f"write NAME=VALUE, not {text!r}")
    return name, value


def number(text: str) -> float:
    """``2.4M``, say. argparse puts this function's name in its error."""
    return engineering(text) or float(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sidecore run",
        description="Run a GNU Radio Companion file, with no window and no GNU Radio.",
        epilog="The file holds Python expressions, so it is code. --check runs none of it.",
    )
    add = parser.add_argument
    add("file", metavar="FILE.grc", help="the flowgraph, as YAML or as 3.7's XML")
    add(
        "--set",
        metavar="NAME=VALUE",
        type=_setting,
        action="append",
        default=[],
        help="a variable's, parameter's or control's value: 2.4M, text, or an expression",
    )
    add("--input", metavar="FILE", help="a recording in place of the radio source")
    add("--format", metavar="F", help="its format, if it does not say: cf32, ci16, ci8, cu8...")
    add("--sample-rate", metavar="HZ", type=number, help="its sample rate, if it does not say")
    add("--output", metavar="FILE", help="a recording in place of the radio sink")
    add("--audio", metavar="FILE.wav", help="a WAV file in place of the audio sink")
    add("--device", metavar="ARGS", help="another radio than the file's, such as driver=airspy")
    add("--seconds", metavar="S", type=number, help="end after this much signal")
    add("--offload", action="store_true", help="move every block that has a DSP form to the DSP")
    add(
        "--backend",
        metavar="B",
        default="auto",
        help="where the firmware runs: cpu, process, qemu, remoteproc or auto",
    )
    add("--explain", action="store_true", help="first say what runs where")
    add("--check", action="store_true", help="only name the blocks that Sidecore lacks")
    return parser


def _say(line: object) -> None:
    with contextlib.suppress(OSError):
        print(line, file=sys.stderr)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _say(f"warning: {message}")


def main(arguments: Sequence[str]) -> int:
    """Run the command with ``arguments``, which leave out its name, and return its exit status."""
    options = vars(_parser().parse_args(arguments))
    file, explain = options.pop("file"), options.pop("explain")
    warnings.showwarning = _show_warning
    warnings.simplefilter("always", SidecoreWarning)
    try:
        if options.pop("check"):
            check(file)
            _say(f"Sidecore has every block of {file}.")
            return 0
        graph = load(file, dict(options.pop("set")), **options)
        for note in graph.notes:
            _say(note)
        if explain and graph.blocks:
            _say(graph.explain())
        graph.run()
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except Exception as error:
        place = "" if isinstance(error, CompanionError) else f"{file}: "
        _say(f"{own_traceback(error)}error: {place}{describe(error)}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
