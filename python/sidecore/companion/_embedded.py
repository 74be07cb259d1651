"""The Python that a file holds: imports, modules, blocks and snippets."""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

from .. import gr
from . import _gui
from ._document import Block
from ._scope import Scope, blaming

#: The parameter that holds each kind's code.
SOURCES = {
    "epy_block": "_source_code",
    "epy_module": "source_code",
    "import": "imports",
    "snippet": "code",
}


def source(block: Block) -> str:
    """The block's code."""
    code = block.parameters.get(SOURCES[block.id], "")
    return textwrap.dedent(code.replace("\r\n", "\n"))


def run_modules(scope: Scope, blocks: list[Block]) -> None:
    """Bring the file's own modules, and then its imports, into ``scope``."""
    for block in blocks:
        if block.id == "epy_module":
            with blaming(block):
                scope.names[block.name] = scope.module(block.name, source(block))
    for block in blocks:
        if block.id == "import":
            scope.run_imports(block)


def python_block(scope: Scope, block: Block) -> Any:
    """The first class of block in the code, made with the block's parameters."""
    with blaming(block):
        module = scope.module(block.name, source(block))
        for kind in vars(module).values():
            is_block = isinstance(kind, type) and issubclass(kind, gr.basic_block)
            if is_block and not kind.__module__.startswith("sidecore."):
                names = [name for name in inspect.signature(kind).parameters if block.get(name, "")]
                return kind(**{name: scope.value(block, name) for name in names})
    raise block.error("its code defines no class of block")


def snippets(
    scope: Scope, blocks: list[Block], say: Callable[[str], None]
) -> list[tuple[str, Callable[[], None]]]:
    """Each snippet's section and a function that runs it, by falling priority."""

    def run(block: Block) -> None:
        with blaming(block):
            exec(scope.compiled(source(block), block.name), dict(scope.names))

    windows = {"Qt", "QtCore", "QtWidgets", "qtgui", "top_layout", "top_grid_layout"}
    windows |= {
        block.name for block in blocks if _gui.is_gui(block.id) and not _gui.is_control(block)
    }
    kept = []
    for block in (block for block in blocks if block.id == "snippet"):
        words = re.findall(r"\w+", source(block))
        if any(
            word in windows or re.fullmatch(r"_\w+_(win|tool_bar)|set[A-Z]\w+", word)
            for word in words
        ):
            say(f"{block.name} is left out, since it works on the window.")
        else:
            kept.append(block)
    kept.sort(key=lambda block: -float(scope.value(block, "priority", "0")))
    return [
        (block.get("section", "main_after_init"), functools.partial(run, block)) for block in kept
    ]
