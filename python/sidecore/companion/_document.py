"""What a Companion file says, whichever format it is in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

State = Literal["enabled", "disabled", "bypassed"]


class CompanionError(ValueError):
    """A Companion file cannot be run. The message names the file, the block and the parameter."""


def brief(text: str) -> str:
    """``text`` in quotes, on one short line."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass(frozen=True)
class Block:
    """One box on the canvas. Every parameter is text."""

    file: Path
    name: str
    id: str
    state: State
    parameters: Mapping[str, str]

    def get(self, parameter: str, default: str | None = None) -> str:
        """A parameter's text. ``default`` stands in for one that is absent or empty."""
        text = self.parameters.get(parameter, "").strip() or default
        if text is None:
            raise self.error("it has no value", parameter)
        return text

    def error(self, problem: str, parameter: str | None = None) -> CompanionError:
        """An error about this block, or about one of its parameters."""
        place = f"{self.file}: block {self.name} ({self.id})"
        if parameter is not None:
            text = self.parameters.get(parameter, "")
            place += f", parameter {parameter}" + (f" = {brief(text)}" if text else "")
        return CompanionError(f"{place}: {problem}")


class End(NamedTuple):
    """A block's name, and a stream port's number or a message port's name."""

    block: str
    port: str

    @property
    def is_stream(self) -> bool:
        return self.port.isdecimal()


class Wire(NamedTuple):
    source: End
    sink: End


@dataclass(frozen=True)
class Document:
    file: Path
    options: Mapping[str, str]
    blocks: list[Block]
    wires: list[Wire]
    is_python_2: bool
