"""Reads Companion's YAML, and 3.7's XML. Nothing in a file is executed here."""

from __future__ import annotations

import json
import unicodedata
from pathlib import Path
from typing import Any, TypeVar
from xml.etree import ElementTree

import yaml

from ._document import Block, CompanionError, Document, End, State, Wire, brief
from ._legacy import modernised

# Far beyond any file that Companion writes.
_MOST_BYTES = 2**24
_MOST_VALUES = 500_000
_MOST_DEPTH = 16

_STATES: dict[str, State] = {
    **dict.fromkeys(("enabled", "true", "1"), "enabled"),
    **dict.fromkeys(("disabled", "false", "0"), "disabled"),
    **dict.fromkeys(("bypassed", "2"), "bypassed"),
}
#: What YAML's bare words are in Python.
_WORDS = {"true": "True", "false": "False", "null": ""}
#: It gives only text, lists and dicts, whatever the tags.
_LOADER = yaml.CBaseLoader if yaml.__with_libyaml__ else yaml.BaseLoader

_T = TypeVar("_T")


class _Malformed(Exception):
    pass


def read(file: Path) -> Document:
    """The file's blocks and wires."""
    try:
        text = _text(file)
        if text.lstrip().startswith("<"):
            document = _from_xml(file, text.lstrip())
        else:
            document = _from_yaml(file, text)
        _check(document)
    except (_Malformed, ElementTree.ParseError) as error:
        raise CompanionError(f"{file} is not a whole Companion file: {error}") from None
    return document


def identifier(name: str) -> str:
    """``name`` as Python reads it, however its accents were composed."""
    return unicodedata.normalize("NFKC", name.strip())


def _text(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise CompanionError(f"cannot read {file}: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise _Malformed(f"it is larger than {_MOST_BYTES >> 20} MiB")
    for encoding in (json.detect_encoding(data), "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise _Malformed("it is not text")


def _expect(value: object, kind: type[_T], what: str) -> _T:
    if not isinstance(value, kind):
        noun = {"dict": "a mapping", "list": "a list", "str": "text"}[kind.__name__]
        raise _Malformed(f"{what} is missing" if value is None else f"{what} is not {noun}")
    return value


def _block(file: Path, name: str, id: str, state: str, parameters: dict[str, str]) -> Block:
    if state.strip().lower() not in _STATES:
        raise _Malformed(f"block {name} is {brief(state)}, not enabled, disabled or bypassed")
    return Block(file, identifier(name), id.strip(), _STATES[state.strip().lower()], parameters)


def _wire(*fields: str) -> Wire:
    source, output, sink, input = fields
    return Wire(End(identifier(source), output.strip()), End(identifier(sink), input.strip()))


def _measure(text: str) -> None:
    """Refuses what would be too deep, or too large once its aliases are followed."""
    values = 0
    open_: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _LOADER):
        if isinstance(event, yaml.CollectionStartEvent):
            open_.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_.pop()
            sizes[anchor] = values - before
        elif isinstance(event, yaml.AliasEvent):
            values += sizes.get(event.anchor, 0)
        values += 1
        if len(open_) > _MOST_DEPTH:
            raise _Malformed(f"it is nested more than {_MOST_DEPTH} deep")
        if values > _MOST_VALUES:
            raise _Malformed(f"it holds more than {_MOST_VALUES:,} values")


def _parameters(owner: dict[str, Any], what: str) -> dict[str, str]:
    given = _expect(owner.get("parameters") or {}, dict, f"`parameters` of {what}")
    texts = {key: _expect(value, str, f"parameter {key} of {what}") for key, value in given.items()}
    return {identifier(key): _WORDS.get(text, text) for key, text in texts.items()}


def _from_yaml(file: Path, text: str) -> Document:
    try:
        _measure(text)
        root = yaml.load(text, _LOADER)
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise _Malformed(f"{line}{error.problem}") from None
    except (yaml.YAMLError, ValueError):
        raise _Malformed("it holds characters that YAML does not allow") from None
    if not isinstance(root, dict) or "options" not in root:
        raise _Malformed("it is empty" if root is None else "it has no `options`")
    # Companion writes this last, and YAML that is cut anywhere else may still parse.
    metadata = root.get("metadata")
    if not isinstance(metadata, dict) or not metadata.get("file_format"):
        raise _Malformed("it has no `metadata: {file_format: 1}`, so it may have been cut short")

    blocks, wires = [], []
    for number, item in enumerate(_expect(root.get("blocks") or [], list, "`blocks`"), 1):
        item = _expect(item, dict, f"block {number}")
        name = _expect(item.get("name"), str, f"the name of block {number}")
        what = f"block {name}"
        states = _expect(item.get("states") or {}, dict, f"`states` of {what}")
        state = _expect(states.get("state", "enabled"), str, f"the state of {what}")
        id = _expect(item.get("id"), str, f"the id of {what}")
        blocks.append(_block(file, name, id, state, _parameters(item, what)))
    for number, item in enumerate(_expect(root.get("connections") or [], list, "`connections`"), 1):
        if isinstance(item, dict):
            # Format 2, for wires that have parameters.
            keys = "src_blk_id", "src_port_id", "snk_blk_id", "snk_port_id"
            item = [item.get(key) for key in keys]
        if not isinstance(item, list) or [type(field) for field in item] != [str] * 4:
            raise _Malformed(f"connection {number} is not [block, port, block, port]")
        wires.append(_wire(*item))
    options = _parameters(_expect(root["options"], dict, "`options`"), "`options`")
    return Document(file, options, blocks, wires, is_python_2=False)


def _from_xml(file: Path, text: str) -> Document:
    def field(element: ElementTree.Element, tag: str) -> str:
        return _expect(element.findtext(tag), str, f"the <{tag}> of a <{element.tag}>")

    # Companion would write this as &lt;!ENTITY in a parameter.
    if "<!ENTITY" in text:
        raise _Malformed("it declares XML entities, which Companion never does")
    root = ElementTree.fromstring(text)
    if root.tag != "flow_graph":
        raise _Malformed(f"it holds a <{root.tag}>, not a <flow_graph>")
    options, blocks = {}, []
    for element in root.findall("block"):
        id = field(element, "key")
        parameters = {
            identifier(field(parameter, "key")): field(parameter, "value")
            for parameter in element.findall("param")
        }
        if id == "options":
            options = parameters
            continue
        name = _expect(parameters.pop("id", None), str, f"the name of a block {id}")
        state = parameters.pop("_enabled", "True")
        blocks.append(modernised(_block(file, name, id, state, parameters)))
    tags = "source_block_id", "source_key", "sink_block_id", "sink_key"
    wires = [_wire(*(field(wire, tag) for tag in tags)) for wire in root.findall("connection")]
    return Document(file, options, blocks, wires, is_python_2=True)


def _check(document: Document) -> None:
    names, enabled = {block.name for block in document.blocks}, set()
    for block in document.blocks:
        if block.state != "disabled":
            if block.name in enabled:
                raise _Malformed(f"two blocks are named {block.name}")
            enabled.add(block.name)
    for wire in document.wires:
        for end in wire:
            if end.block not in names:
                raise _Malformed(f"a connection names {brief(end.block)}, which is not a block")
            if not end.port or (end.is_stream and len(end.port) > 4):
                raise _Malformed(f"a connection names the port {brief(end.port)} of {end.block}")
