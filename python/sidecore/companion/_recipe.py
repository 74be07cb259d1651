"""The notation of the table: how a Companion block's parameters become a call.

A recipe is a call, and then any setters, each after ``"; "``. In the arguments:

``name``, ``name=default``
    the parameter's value. The default serves files from before the parameter existed.
``$name``, ``<name``, ``@name``
    the parameter as a string, as a file to read, and as a vector.
``!name``
    a vector, or its only number if ``vlen`` is 1.
``item``, ``size``
    the bytes in one number of the block's ``type``, and in ``vlen`` of them.
``{name}``, ``{name:t}``, ``{t}``, ``{tt}``, ``{v}``
    the parameter's text; the letter of the type that it names; that of ``type``, once and twice;
    and ``v`` if ``vlen`` is not 1.

A setter is left out while its parameter has the default.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Union

from . import _modules
from ._document import Block
from ._scope import Scope, blaming

Entry = Union[str, Callable[[Block], str]]

_TYPES = {
    "complex": ("c", 8),
    "float": ("f", 4),
    "int": ("i", 4),
    "short": ("s", 2),
    "byte": ("b", 1),
}
_FIELD = re.compile(r"\{(\w+)(:t)?\}")
_ARGUMENT = re.compile(
    r"(?<![\w.'])([$<@!]?)(?!True|False|None)([A-Za-z]\w*)(?![\w.('])(?:=([^,()]*))?"
)
_NAME = re.compile(r"(?<![\w.=])[a-z]\w*(?:\.\w+)+")


def family(
    module: str, entries: Mapping[str, Entry], prefix: str | None = None
) -> dict[str, Entry]:
    """``entries``, with ``module`` before each call, and it or ``prefix`` before each id."""

    def qualified(entry: Entry) -> Entry:
        if isinstance(entry, str):
            return f"{module}.{entry}"
        return lambda block: f"{module}.{entry(block)}"

    start = f"{module}_" if prefix is None else prefix
    return {start + id: qualified(entry) for id, entry in entries.items()}


def _type(block: Block, parameter: str = "type") -> tuple[str, int]:
    try:
        return _TYPES[block.get(parameter, "complex")]
    except KeyError:
        raise block.error(f"it must be one of {', '.join(_TYPES)}", parameter) from None


def readable(block: Block, name: str) -> str:
    """A file that is not in the current folder may be beside the flowgraph."""
    slashed = name.replace("\\", "/")
    places = (name, slashed, str(block.file.parent / slashed)) if name else ()
    return next((place for place in places if os.path.exists(place)), name)


class Argument(NamedTuple):
    mark: str
    parameter: str
    default: str | None

    def value(self, scope: Scope, block: Block) -> Any:
        if self.parameter in ("item", "size"):
            vlen = scope.value(block, "vlen", "1") if self.parameter == "size" else 1
            return _type(block)[1] * vlen
        if self.mark in ("$", "<"):
            text = scope.text(block, self.parameter, self.default)
            return readable(block, text) if self.mark == "<" else text
        if self.mark == "!":
            vector = scope.vector(block, self.parameter)
            return vector[0] if len(vector) == scope.value(block, "vlen", "1") == 1 else vector
        evaluate = scope.vector if self.mark == "@" else scope.value
        return evaluate(block, self.parameter, self.default)


def _arguments(call: str) -> Iterator[Argument]:
    return (Argument(*match.groups()) for match in _ARGUMENT.finditer(call))


class Recipe:
    """An entry of the table, applied to one block. Only ``make`` runs any of the file's code."""

    def __init__(self, entry: Entry, block: Block, scope: Scope | None = None) -> None:
        def field(match: re.Match[str]) -> str:
            name = match[1]
            if name == "v":
                vlen = block.get("vlen", "1")
                return (
                    "" if (scope.value(block, "vlen", "1") if scope else vlen) in (1, "1") else "v"
                )
            if name in ("t", "tt"):
                return _type(block)[0] * len(name)
            if match[2]:
                return _type(block, name)[0]
            if not re.fullmatch(r"\w+", block.get(name)):
                raise block.error("this is not one of its choices", name)
            return block.get(name)

        text = _FIELD.sub(field, entry if isinstance(entry, str) else entry(block))
        self._block = block
        self._call, *setters = text.split("; ")
        self._setters = [
            setter
            for setter in setters
            if any(block.get(name, usual or "") != usual for _, name, usual in _arguments(setter))
        ]
        self.constructor = self._call.partition("(")[0]

    def arguments(self) -> Iterator[Argument]:
        """Every parameter that it uses."""
        for call in (self._call, *self._setters):
            yield from _arguments(call)

    def lacking(self) -> Iterator[str]:
        """The names that it needs and we lack."""
        yield from (name for name in _NAME.findall(self._call) if _modules.find(name) is None)
        constructor = _modules.find(self.constructor)
        for method in (setter.partition("(")[0] for setter in self._setters):
            if isinstance(constructor, type) and not hasattr(constructor, method):
                yield f"{self.constructor}.{method}"

    def make(self, scope: Scope, constructor: Callable[..., Any] | None = None) -> Any:
        """The block or the value, from ``constructor`` if that is to replace the usual one."""
        with blaming(self._block):
            made = self._apply(scope, constructor or _modules.find(self.constructor), self._call)
            for setter in self._setters:
                self._apply(scope, getattr(made, setter.partition("(")[0]), setter)
        return made

    def _apply(self, scope: Scope, function: Callable[..., Any], call: str) -> Any:
        values = (
            argument.value(scope, self._block) for argument in _arguments(call[call.index("(") :])
        )
        names = {name.split(".")[0] for name in _NAME.findall(call)}
        known = {name: _modules.find(name) for name in names}
        code = "function" + _ARGUMENT.sub("next(values)", call[call.index("(") :])
        return eval(code, {**known, "function": function, "values": values})
