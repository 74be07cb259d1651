"""Finds all that a file needs and Sidecore lacks, without running any of its code."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from . import _embedded, _gui, _modules, _radios, _variables
from ._builder import native
from ._document import Block, CompanionError
from ._outline import Sheet
from ._recipe import Recipe
from ._scope import NOT_PYTHON, blaming, expression, statements
from ._table import BLOCKS, VARIABLES

_OTHERS = {"audio_sink", "audio_source", "sidecore_chain"}
#: Message inputs that GNU Radio's block has, and ours has not.
_NO_PORT = {"blocks_multiply_matrix_xx": "set_A"}


class MissingBlocks(CompanionError):
    """A Companion file needs blocks that Sidecore lacks."""

    missing: dict[str, list[str]]
    """Each id, or name in Python, and the blocks that need it."""

    def __init__(self, file: object, missing: dict[str, list[str]]) -> None:
        self.missing = missing
        rows = (f"\n  {what}, for {', '.join(users)}" for what, users in missing.items())
        super().__init__(
            f"{file} needs what Sidecore lacks:{''.join(rows)}\n"
            "Disable or bypass those blocks in Companion, or write them as Python blocks."
        )


def is_known(id: str) -> bool:
    """Whether we have anything for a block of this id."""
    plain = id in ("variable", "parameter", *_variables.FROZEN) or id in VARIABLES
    special = id in _embedded.SOURCES or id in _radios.MODELS or _gui.is_gui(id)
    return plain or special or id in BLOCKS or id in _OTHERS or native(id) is not None


def _needs(sheet: Sheet, block: Block, shadowed: set[str]) -> Iterator[str]:
    if not is_known(block.id):
        yield block.id
        return
    port = _NO_PORT.get(block.id)
    if port and any(sink == (block.name, port) for _, sink in sheet.document.wires):
        yield f"the message port {port}"
    if (parameter := _embedded.SOURCES.get(block.id)) and block.id != "snippet":
        with blaming(block, parameter):
            tree = statements(sheet.document, _embedded.source(block))
        if block.id == "import":
            _modules.drop_needless_imports(tree)
        yield from _modules.lacking_imports(tree)

    arguments = _variables.arguments(block) if _variables.is_variable(block) else []
    if found := BLOCKS.get(block.id) or VARIABLES.get(block.id):
        recipe = Recipe(found, block)
        yield from recipe.lacking()
        arguments = list(recipe.arguments())
    for argument in arguments:
        if argument.mark not in ("$", "<"):
            with contextlib.suppress(*NOT_PYTHON):
                value = expression(sheet.document, block.get(argument.parameter, ""))
                yield from _modules.lacking_names(value, shadowed)


def lacking(top: Sheet) -> dict[str, list[str]]:
    """Each id or name that we lack, and the blocks that need it."""
    users: dict[str, list[str]] = {}
    for sheet in top.walk():
        shadowed = {block.name for block in sheet.blocks}
        for block in sheet.blocks:
            for what in set(_needs(sheet, block, shadowed)):
                users.setdefault(what, []).append(sheet.prefix + block.name)
    return dict(sorted(users.items()))
