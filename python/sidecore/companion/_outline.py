"""Which blocks a file has, and which wires join them once all that only routes is gone."""

from __future__ import annotations

import contextlib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ._document import Block, CompanionError, Document, End, Wire
from ._reader import read

_MOST_BLOCKS = 20_000
_ROUTING = {"note", "pad_sink", "pad_source", "virtual_sink", "virtual_source"}


@dataclass
class Sheet:
    """A file: the flowgraph, or one use of a hierarchical block in it."""

    document: Document
    prefix: str
    """What goes before its blocks' names, such as ``outer/inner/``."""
    blocks: list[Block] = field(default_factory=list)
    """Those that do something."""
    inner: list[tuple[Block, Sheet]] = field(default_factory=list)

    def walk(self) -> Iterator[Sheet]:
        """It, and all inside it."""
        yield self
        for _, sheet in self.inner:
            yield from sheet.walk()


def is_hierarchical(document: Document) -> bool:
    """Whether the file defines a block."""
    return document.options.get("generate_options", "").startswith("hb")


def _pads(document: Document, id: str) -> Iterator[tuple[str, End]]:
    """Each port of a hierarchical block, and the pad's port that it is inside."""
    number = 0
    pads = (block for block in document.blocks if block.id == id and block.state == "enabled")
    for pad in sorted(pads, key=lambda block: block.name):
        if pad.get("type", "") == "message":
            yield pad.get("label").strip("'\""), End(pad.name, "in" if id == "pad_sink" else "out")
            continue
        streams = pad.get("num_streams", "1")
        if not streams.isdecimal() or len(streams) > 3:
            raise pad.error("write a plain number here", "num_streams")
        for stream in range(int(streams)):
            yield str(number), End(pad.name, str(stream))
            number += 1


class Outline:
    """``is_known`` tells the ids that need no file of their own."""

    def __init__(self, file: Path, is_known: Callable[[str], bool]) -> None:
        self._is_known = is_known
        self._definitions: dict[Path, dict[str, Document]] = {}
        self._working: set[str] = set()
        self._size = 0
        #: For each input, the outputs that are wired to it.
        self._feeds: dict[End, list[End]] = defaultdict(list)
        #: For each output that only passes something on, the inputs that it comes from.
        self._relays: dict[End, list[End]] = defaultdict(list)
        self.top = self._add(read(file), "", ())

    def wires(self) -> list[Wire]:
        """From working block to working block, by their prefixed names."""
        sinks = [sink for sink in self._feeds if sink.block in self._working]
        return [Wire(source, sink) for sink in sinks for source in self._origins(sink)]

    def _origins(self, sink: End) -> Iterator[End]:
        seen, waiting = set(), list(self._feeds[sink])
        while waiting:
            output = waiting.pop()
            if output not in seen:
                seen.add(output)
                if output.block in self._working:
                    yield output
                for relayed in self._relays.get(output, ()):
                    waiting += self._feeds.get(relayed, ())

    def _definition(self, document: Document, id: str) -> Document | None:
        paths = document.options.get("hier_block_src_path", "").split(":")
        for folder in (document.file.parent / path for path in (".", *paths)):
            if folder not in self._definitions:
                found = self._definitions[folder] = {}
                for file in sorted(filter(Path.is_file, folder.glob("*.grc"))):
                    with contextlib.suppress(CompanionError, OSError):
                        # A folder of examples is slow to parse.
                        is_likely = re.search(rb"\bhb(_|\b)", file.read_bytes().replace(b"\0", b""))
                        if is_likely and is_hierarchical(other := read(file)):
                            found.setdefault(other.options.get("id", ""), other)
            if id in self._definitions[folder]:
                return self._definitions[folder][id]
        return None

    def _add(self, document: Document, prefix: str, outer: tuple[str, ...]) -> Sheet:
        def placed(end: End, prefix: str = prefix) -> End:
            return End(prefix + end.block, end.port)

        self._size += len(document.blocks)
        if self._size > _MOST_BLOCKS or len(outer) > 32:
            raise CompanionError(f"{document.file}: the flowgraph has too many blocks")
        sheet = Sheet(document, prefix)
        present = {block.name: block for block in document.blocks if block.state != "disabled"}
        inputs: dict[str, set[End]] = defaultdict(set)
        outputs: dict[str, set[End]] = defaultdict(set)
        for source, sink in document.wires:
            if source.block in present and sink.block in present:
                self._feeds[placed(sink)].append(placed(source))
                inputs[sink.block].add(placed(sink))
                outputs[source.block].add(placed(source))
        streams: dict[str, list[End]] = defaultdict(list)
        for block in present.values():
            if block.id == "virtual_sink":
                streams[block.get("stream_id", "")] += inputs[block.name]

        for name, block in present.items():
            if block.state == "bypassed":
                for output in outputs[name]:
                    same = [end for end in inputs[name] if end.port == output.port]
                    alike = [end for end in inputs[name] if end.is_stream == output.is_stream]
                    self._relays[output] = same or sorted(alike)[:1]
            elif block.id == "virtual_source":
                for output in outputs[name]:
                    if block.get("stream_id", "") not in streams:
                        raise block.error("no enabled virtual sink has this id", "stream_id")
                    self._relays[output] = streams[block.get("stream_id", "")]
            elif block.id in _ROUTING:
                continue
            elif not self._is_known(block.id) and (inner := self._definition(document, block.id)):
                if block.id in outer:
                    raise block.error("this hierarchical block contains itself")
                within = f"{prefix}{name}/"
                sheet.inner.append((block, self._add(inner, within, (*outer, block.id))))
                for port, pad in _pads(inner, "pad_source"):
                    self._relays[placed(pad, within)] = [placed(End(name, port))]
                for port, pad in _pads(inner, "pad_sink"):
                    self._relays[placed(End(name, port))] = [placed(pad, within)]
            else:
                sheet.blocks.append(block)
                self._working.add(prefix + name)
        return sheet
