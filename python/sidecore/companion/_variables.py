"""Variables, parameters and controls: their order, their values, and ``--set``."""

from __future__ import annotations

import ast
import contextlib
import graphlib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ..eng_notation import _exact
from . import _gui
from ._document import Block, CompanionError, Document, brief
from ._recipe import Argument, Recipe
from ._scope import NOT_PYTHON, Scope, describe, expression
from ._table import VARIABLES

#: Variables that Companion's program would go on to change, or read from elsewhere.
FROZEN = {"variable_config", "variable_function_probe"}


def is_variable(block: Block) -> bool:
    """Whether expressions can use its name."""
    plain = block.id in ("variable", "parameter", *FROZEN)
    return plain or block.id in VARIABLES or _gui.is_control(block)


def _declared(block: Block) -> str:
    """The type, as each kind of control spells it."""
    return next(
        (
            block.get(key, "")
            for key in ("type", "rangeType", "converver")
            if key in block.parameters
        ),
        "",
    )


def plain_argument(block: Block) -> Argument:
    """How the value of a parameter or a control is read."""
    is_text = _declared(block) in ("str", "string", "str_converter")
    return Argument("$" if is_text else "", "value", None)


def arguments(block: Block) -> list[Argument]:
    """The parameters that give the variable its value."""
    if block.id in VARIABLES:
        return list(Recipe(VARIABLES[block.id], block).arguments())
    return [plain_argument(block)]


def _names(document: Document, text: str) -> set[str]:
    """The names that an expression takes from outside."""
    try:
        nodes = list(ast.walk(expression(document, text)))
    except NOT_PYTHON:
        return set()
    names = [node for node in nodes if isinstance(node, ast.Name)]
    own = {name.id for name in names if isinstance(name.ctx, ast.Store)}
    own |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    return {name.id for name in names} - own


def _takes_text(block: Block) -> bool:
    if block.id not in VARIABLES:
        with contextlib.suppress(*NOT_PYTHON, TypeError):
            return bool(plain_argument(block).mark) or isinstance(
                ast.literal_eval(block.get("value")), str
            )
    return False


def engineering(text: str) -> float | None:
    """The value of a number with a suffix, such as ``2.4M``: an ``int`` if it is whole."""
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)[GMkKmunp]", text.strip()):
        return None
    exact = _exact(text.strip().replace("K", "k"))
    return int(exact) if exact == int(exact) else float(exact)


def _typed(scope: Scope, block: Block, setting: object) -> Any:
    """What a user has typed for a variable: text, a number such as ``2.4M``, or an expression."""
    if not isinstance(setting, str):
        return setting
    if _takes_text(block):
        quoted = re.fullmatch(r"(['\"])(.*)\1", setting)
        return quoted[2] if quoted else setting
    value = engineering(setting)
    if value is None:
        try:
            value = scope.evaluate(setting)
        except Exception as error:
            raise block.error(f"it cannot be set to {brief(setting)}: {describe(error)}") from error
    is_real = _declared(block) in ("eng_float", "float", "float_converter", "real")
    return float(value) if is_real and isinstance(value, int) else value


def _ordered(
    scope: Scope, variables: Mapping[str, Block], texts: Mapping[str, list[str]]
) -> Iterator[Block]:
    needs = {}
    for name, block in variables.items():
        used = {used for text in texts[name] for used in _names(scope.document, text)}
        # In `window = window.hann(9)` the second is the module, and in a label it is a word.
        if name in scope.names or _takes_text(block):
            used.discard(name)
        needs[name] = sorted(used & variables.keys())
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = " needs ".join(reversed(error.args[1]))
        raise CompanionError(f"{scope.document.file}: variables form a cycle: {cycle}") from None
    return (variables[name] for name in order)


def check_settings(document: Document, blocks: list[Block], settings: Mapping[str, object]) -> None:
    """Refuse to set what is not there."""
    known = sorted(block.name for block in blocks if is_variable(block))
    if unknown := sorted(settings.keys() - set(known)):
        raise CompanionError(
            f"{document.file} has no variable {', '.join(unknown)} to set. "
            f"It has: {', '.join(known) or 'none'}."
        )


def define(
    scope: Scope,
    blocks: list[Block],
    settings: Mapping[str, object],
    given: Mapping[str, object],
) -> dict[str, Any]:
    """Put every variable into ``scope``. A user's ``settings`` and an outer file's values win."""
    variables = {block.name: block for block in blocks if is_variable(block)}
    texts = {
        name: [block.get(argument.parameter, "") for argument in arguments(block)]
        for name, block in variables.items()
    }
    for name, setting in {**given, **settings}.items():
        is_code = name in settings and isinstance(setting, str) and not _takes_text(variables[name])
        texts[name] = [str(setting)] if is_code else []

    for block in _ordered(scope, variables, texts):
        if block.name in settings:
            value = _typed(scope, block, settings[block.name])
        elif block.name in given:
            value = given[block.name]
        elif block.id in VARIABLES:
            value = Recipe(VARIABLES[block.id], block).make(scope)
        else:
            value = plain_argument(block).value(scope, block)
        scope.names[block.name] = value
    return {name: scope.names[name] for name in variables}
