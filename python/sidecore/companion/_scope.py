"""Evaluates a file's Python: its expressions, imports and embedded modules."""

from __future__ import annotations

import ast
import builtins
import contextlib
import importlib.util
import linecache
import re
import sys
import traceback
import warnings
from collections.abc import Iterator, Mapping, Sequence
from types import CodeType, ModuleType
from typing import Any, cast

import numpy as np

from . import _legacy, _modules
from ._document import Block, CompanionError, Document

#: What ``compile`` raises for text that is not Python, or is too deep for it.
NOT_PYTHON = (SyntaxError, ValueError, RecursionError, MemoryError)

#: The names under which files' own code has been compiled.
_sources: set[str] = set()


def own_traceback(error: BaseException) -> str:
    """The traceback from where it enters a file's own Python: empty if it never does."""
    cause: BaseException | None = error
    while cause is not None:
        step = cause.__traceback__
        while step and step.tb_frame.f_code.co_filename not in _sources:
            step = step.tb_next
        if step:
            return "".join(traceback.format_exception(type(cause), cause, step))
        cause = cause.__cause__
    return ""


def describe(error: BaseException) -> str:
    """What went wrong, on one line."""
    if isinstance(error, SyntaxError):
        return f"this is not Python: {error.msg}, in line {error.lineno}"
    is_plain = isinstance(error, (ValueError, TypeError, OSError, RuntimeError, NameError))
    return str(error) if is_plain and str(error) else f"{type(error).__name__}: {error}"


@contextlib.contextmanager
def blaming(block: Block, parameter: str | None = None) -> Iterator[None]:
    """Turns any exception into one that names the file, ``block`` and ``parameter``."""
    try:
        yield
    except CompanionError:
        raise
    except Exception as error:
        raise block.error(describe(error), parameter) from error


def _parse(document: Document, source: str, filename: str, mode: str) -> ast.AST:
    # Windows paths are tried as Python too, and are full of bad escapes.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (_legacy.parse if document.is_python_2 else ast.parse)(source, filename, mode)


def expression(document: Document, text: str) -> ast.Expression:
    """The tree of a parameter's text."""
    # Until 3.9 the windows' codes were in firdes.
    text = re.sub(r"\b(filter\.)?firdes\.WIN_", "sidecore.fft.window.WIN_", text.strip())
    try:
        tree = _parse(document, text, "<expression>", "eval")
    except SyntaxError:
        if "\n" not in text:
            raise
        tree = _parse(document, f"({text}\n)", "<expression>", "eval")
    return cast(ast.Expression, tree)


def statements(document: Document, source: str, filename: str = "<code>") -> ast.Module:
    """The tree of embedded code."""
    return cast(ast.Module, _parse(document, source, filename, "exec"))


class Scope:
    """The names of one file. Its imports of GNU Radio get Sidecore, and nobody else's do."""

    def __init__(self, document: Document, top: object) -> None:
        self.document = document
        self._modules: dict[str, ModuleType] = {}
        habits = _legacy.BUILTINS if document.is_python_2 else {}
        self._builtins = {**vars(builtins), **habits, "__import__": self._import}
        self.names = {**_modules.preloaded(), "self": top, "__builtins__": self._builtins}

    def evaluate(self, text: str) -> Any:
        """The value of an expression."""
        return eval(compile(expression(self.document, text), "<expression>", "eval"), self.names)

    def value(self, block: Block, parameter: str, default: str | None = None) -> Any:
        """The value of a parameter."""
        with blaming(block, parameter):
            return self.evaluate(block.get(parameter, default))

    def text(self, block: Block, parameter: str, default: str | None = None) -> str:
        """As in Companion: an expression that gives a string, or else the very text."""
        text = block.get(parameter, default or "")
        with contextlib.suppress(Exception):
            if isinstance(value := self.evaluate(text), str):
                return value
        return text

    def vector(self, block: Block, parameter: str, default: str | None = None) -> Any:
        """A sequence, of which a lone number is the only item."""
        value = self.value(block, parameter, default)
        if value is None or isinstance(value, (bytes, list, tuple, np.ndarray)):
            return [] if value is None else value
        with blaming(block, parameter):
            return list(value) if np.iterable(value) else [value]

    def run_imports(self, block: Block) -> None:
        """Carry out an ``import`` block."""
        with blaming(block, "imports"):
            tree = statements(self.document, block.get("imports", ""))
            _modules.drop_needless_imports(tree)
            exec(compile(tree, "<import>", "exec"), self.names)

    def compiled(self, source: str, name: str) -> CodeType:
        """Embedded code, whose lines show in tracebacks."""
        filename = f"{self.document.file}:{name}"
        linecache.cache[filename] = len(source), None, source.splitlines(True), filename
        _sources.add(filename)
        tree = statements(self.document, source, filename)
        return compile(tree, filename, "exec", dont_inherit=True)

    def module(self, name: str, source: str) -> ModuleType:
        """Run ``source`` as a module that the file's other code can import."""
        prefixed = f"{self.document.options.get('id')}_{name}"
        module = ModuleType(f"{prefixed}@{self.document.file.stem}")
        vars(module).update(__builtins__=self._builtins, __file__=str(self.document.file))
        # Dataclasses and pickle look a class's module up there.
        sys.modules[module.__name__] = self._modules[name] = self._modules[prefixed] = module
        exec(self.compiled(source, name), vars(module))
        return module

    def _import(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        if level == 0:
            if ours := _modules.ours(name):
                module = builtins.__import__(ours, fromlist=fromlist or ())
                return module if fromlist else _modules.find(name if name == "pmt" else "sidecore")
            if name in self._modules:
                return self._modules[name]
            neighbour = self.document.file.with_name(f"{name}.py")
            if name not in sys.modules and neighbour.is_file():
                return self.module(name, importlib.util.decode_source(neighbour.read_bytes()))
        return builtins.__import__(name, globals, locals, fromlist or (), level)
