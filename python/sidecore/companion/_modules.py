"""Gives a file's Python Sidecore's modules under GNU Radio's names, and finds what they lack."""

from __future__ import annotations

import ast
import importlib
from collections.abc import Container, Iterator
from types import SimpleNamespace
from typing import Any

#: What an expression may use without importing it, as in the program that Companion generates.
_OURS = {
    **{name: name for name in ("analog", "audio", "blocks", "channels", "digital", "fec", "fft")},
    **{name: name for name in ("filter", "gr", "network", "pdu", "pmt", "soapy", "zeromq")},
    "eng_notation": "eng_notation",
    "firdes": "filter.firdes",
    "pfb": "filter.pfb",
    "window": "fft.window",
}
_OTHERS = ("cmath", "math", "numpy", "os", "sidecore", "sys", "time")
#: Modules that serve only blocks for which we have stand-ins.
_NEEDLESS = {"PyQt4", "PyQt5", "PyQt6", "osmosdr", "qtgui", "sip", "uhd", "wx", "wxgui"}


def _tune_request(target_freq: float, *_: object, **__: object) -> float:
    return target_freq


def ours(module: str) -> str | None:
    """Sidecore's name for a module of GNU Radio's."""
    root, dot, rest = module.partition(".")
    base = {"gnuradio": "sidecore", "pmt": "sidecore.pmt"}.get(root)
    return base and base + dot + rest


def _attribute(path: str) -> Any:
    parts = path.split(".")
    found = importlib.import_module(parts[0])
    for depth, part in enumerate(parts[1:], 2):
        if hasattr(found, part):
            found = getattr(found, part)
            continue
        try:
            found = importlib.import_module(".".join(parts[:depth]))
        except ImportError:
            return None
    return found


def find(name: str) -> Any:
    """What GNU Radio calls ``blocks.head``, say, or ``None`` if we lack it."""
    root, dot, rest = name.partition(".")
    return _attribute(name if root in _OTHERS else f"sidecore.{_OURS.get(root, root)}{dot}{rest}")


def preloaded() -> dict[str, Any]:
    """The names that every expression starts with."""
    names = {name: find(name) for name in (*_OURS, *_OTHERS)}
    return {**names, "uhd": SimpleNamespace(tune_request=_tune_request)}


def _imported(node: ast.Import | ast.ImportFrom, alias: ast.alias) -> str:
    if isinstance(node, ast.Import):
        return alias.name
    return f"{node.module}.{alias.name}".removesuffix(".*")


def drop_needless_imports(tree: ast.Module) -> None:
    """Take out the imports of windows' and radios' modules."""
    for node in list(tree.body):
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            node.names = [
                alias
                for alias in node.names
                if _imported(node, alias).removeprefix("gnuradio.").split(".")[0] not in _NEEDLESS
            ]
            if not node.names:
                tree.body.remove(node)


def lacking_imports(tree: ast.Module) -> Iterator[str]:
    """The parts of GNU Radio that the code cannot do without, and that we lack."""
    for node in tree.body:
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            for name in (_imported(node, alias) for alias in node.names):
                if (path := ours(name)) and _attribute(path) is None:
                    yield name


def lacking_names(tree: ast.AST, shadowed: Container[str]) -> Iterator[str]:
    """Each ``module.name`` of GNU Radio's in an expression that we lack."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            root = node.value.id
            if root in _OURS and root not in shadowed and find(f"{root}.{node.attr}") is None:
                yield f"{root}.{node.attr}"
            elif root == "uhd" and node.attr != "tune_request":
                yield f"uhd.{node.attr}"
