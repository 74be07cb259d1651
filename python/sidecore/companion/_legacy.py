"""What GNU Radio 3.7 did differently: its blocks' names, and Python 2."""

from __future__ import annotations

import ast
import builtins
import functools
import numbers
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ._document import Block

_IDS = {
    "fractional_resampler_xx": "mmse_resampler_xx",
    "fractional_interpolator_xx": "mmse_resampler_xx",
    "rational_resampler_base_xxx": "rational_resampler_xxx",
}
#: For each id, parameters' old names and their new ones.
_PARAMETERS = {
    "import": {"import": "imports"},
    "fractional_interpolator_xx": {"interp_ratio": "resamp_ratio"},
}


def modernised(block: Block) -> Block:
    """``block`` under today's names."""
    renamed = _PARAMETERS.get(block.id, {})
    parameters = {renamed.get(key, key): text for key, text in block.parameters.items()}
    return replace(block, id=_IDS.get(block.id, block.id), parameters=parameters)


def _divide(a: Any, b: Any) -> Any:
    def is_whole(x: object) -> bool:
        return isinstance(x, numbers.Integral) or (
            isinstance(x, np.ndarray) and x.dtype.kind in "iu"
        )

    return a // b if is_whole(a) and is_whole(b) else a / b


#: Python 2's built-in names, where they differ.
BUILTINS: dict[str, Any] = {
    "__divide__": _divide,
    "long": int,
    "map": lambda *arguments: list(builtins.map(*arguments)),
    "range": lambda *arguments: list(builtins.range(*arguments)),
    "reduce": functools.reduce,
    "unicode": str,
    "xrange": range,
    "zip": lambda *arguments: list(builtins.zip(*arguments)),
}

_SYNTAX = [
    (r"^(\s*(?:[^#\n'\"]*: *)?)print +(?![ (])(.*?)( +#[^'\"\n]*)?$", r"\1print(\2)"),
    (r"^(\s*except [\w.]+), *(\w+):", r"\1 as \2:"),
    (r"\b(\d+|0[xX][\da-fA-F]+)[lL]\b", r"\1"),
    (r"(?<![\w.'\"+-])0+([1-7][0-7]*)(?![\w.'\"])", r"0o\1"),
]


class _Division(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.op, ast.Div):
            return node
        call = ast.Call(ast.Name("__divide__", ast.Load()), [node.left, node.right], [])
        return ast.copy_location(call, node)


def parse(source: str, filename: str, mode: str) -> ast.AST:
    """The tree of Python 3 that does what ``source`` did in Python 2."""
    try:
        tree = ast.parse(source, filename, mode)
    except SyntaxError:
        source = source.expandtabs()
        for old, new in _SYNTAX:
            source = re.sub(old, new, source, flags=re.MULTILINE)
        tree = ast.parse(source, filename, mode)
    if not re.search(r"from __future__ import .*division", source):
        tree = ast.fix_missing_locations(_Division().visit(tree))
    return tree
