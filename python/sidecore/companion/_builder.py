"""Makes an outline's blocks, and connects them."""

from __future__ import annotations

import functools
import inspect
from collections import Counter
from collections.abc import Mapping
from typing import Any

from .. import audio, blocks, dsp, wifi
from . import _embedded, _gui, _radios, _stand_ins, _timing, _variables
from ._document import Block, CompanionError, End, Wire
from ._flowgraph import flowgraph
from ._options import Options
from ._outline import Outline, Sheet
from ._recipe import Argument, Recipe
from ._scope import Scope, blaming, describe
from ._table import BLOCKS
from ._timing import Clock, Edge, Pace, Point

#: Blocks whose ports have nothing to do with each other, so that each gets a block of its own.
_LANES = {"blocks_null_sink", "blocks_null_source", "digital_chunks_to_symbols_xx"}
#: Blocks that know their sample rate, and the parameter that holds it.
_CLOCKS = {
    "analog_sig_source_x": (Pace.GENERATOR, "samp_rate"),
    "blocks_throttle": (Pace.THROTTLE, "samples_per_second"),
    "blocks_throttle2": (Pace.THROTTLE, "samples_per_second"),
    "blocks_wavfile_sink": (Pace.SINK, "samp_rate"),
}


def native(id: str) -> Any:
    """The class for one of Sidecore's own ids, or ``None``."""
    name = id.removeprefix("sidecore_")
    if name == id:
        return None
    return wifi.receiver if name == "wifi_receiver" else getattr(dsp, name, None)


def _is_eventful(id: str) -> bool:
    networked = id.startswith(("zeromq_", "network_", "blocks_udp_")) and id.endswith("source")
    return networked or "message_strobe" in id


class Builder:
    """Builds ``graph`` from an outline in which nothing is lacking."""

    def __init__(self, outline: Outline, options: Options) -> None:
        self._top, self._options = outline.top, options
        self.graph = flowgraph(outline.top.document.options.get("id", "top_block"))
        self._say = self.graph.notes.append
        self._blocks = {
            sheet.prefix + block.name: block for sheet in self._top.walk() for block in sheet.blocks
        }
        self._wires = self._without_windows(outline.wires())
        self._scopes: dict[str, Scope] = {}
        #: Each block's row of Sidecore's blocks, for each of its lanes or under ``None``.
        self._rows: dict[tuple[str, str | None], list[Any]] = {}
        self._clocks: list[Clock] = []
        self._files: Counter[str] = Counter()
        self._moved: list[str] = []

    def _without_windows(self, wires: list[Wire]) -> list[Wire]:
        """A display that shares its stream is not connected, so that it splits no DSP chain."""

        def is_gui(end: End) -> bool:
            return _gui.is_gui(self._blocks[end.block].id)

        if shown := sorted({sink.block for _, sink in wires if is_gui(sink)}):
            self._say(f"There is no window, so these discard their input: {', '.join(shown)}.")
        if silent := sorted(
            {source.block for source, sink in wires if is_gui(source) and not is_gui(sink)}
        ):
            self._say(f"There is no window, so these send no messages: {', '.join(silent)}.")
        read = {source for source, sink in wires if not is_gui(sink)}
        kept = []
        for source, sink in wires:
            is_needed = not is_gui(sink) or (source.is_stream and source not in read)
            if is_needed and not is_gui(source):
                read.add(source)
                kept.append(Wire(source, sink))
        return kept

    def _check_options(self) -> None:
        ids = [block.id for block in self._blocks.values()]
        radios = [id for id in ids if id in _radios.MODELS]
        receivers = [id for id in radios if id.endswith("source")]
        self._input_ids = set(receivers or ["audio_source"])
        inputs = sum(id in self._input_ids for id in ids)
        file, options = self._top.document.file, self._options
        for option, given, present, what in (
            ("input", options.input, inputs, "radio or audio source"),
            ("output", options.output, len(radios) - len(receivers), "radio sink"),
            ("audio", options.audio, "audio_sink" in ids, "audio sink"),
            ("device", options.device, radios, "radio"),
        ):
            if given is not None and not present:
                raise CompanionError(f"{file} has no {what}, so --{option} has nothing to replace")
        if options.input is not None and inputs > 1:
            raise CompanionError(f"{file} has {inputs} sources, and --input stands in for only one")
        _variables.check_settings(self._top.document, self._top.blocks, options.settings)

    def build(self) -> flowgraph:
        """Run the file's Python, and make and connect its blocks."""
        self._check_options()
        self._define(self._top, self._options.settings, {})
        self.graph._run_snippets("init_before_blocks")
        ends = {end for wire in self._wires for end in wire}
        wired, sources = {end.block for end in ends}, {wire.source.block for wire in self._wires}
        # Sinks come last, so that a mistake in another block leaves no file behind.
        for name in sorted(self._blocks, key=lambda name: name not in sources):
            block = self._blocks[name]
            if block.id in _LANES or _gui.is_gui(block.id):
                for port in sorted(end.port for end in ends if end.block == name):
                    self._add(name, port)
            elif name in wired or block.id == "epy_block":
                self._add(name, None)
        self._connect()
        if self._options.offload:
            moved = ", ".join(self._moved)
            self._say(f"Moved to the DSP: {moved}." if moved else "No block has a DSP form.")
        self.graph._run_snippets("main_after_init")
        return self.graph

    def _define(
        self, sheet: Sheet, settings: Mapping[str, object], given: Mapping[str, object]
    ) -> None:
        scope = Scope(sheet.document, self.graph)
        self._scopes |= {sheet.prefix + block.name: scope for block in sheet.blocks}
        _embedded.run_modules(scope, sheet.blocks)
        values = _variables.define(scope, sheet.blocks, settings, given)
        for block in sheet.blocks:
            if block.id in _variables.FROZEN:
                self._say(
                    f"{sheet.prefix}{block.name} keeps its first value, {values[block.name]!r}."
                )
        if sheet is self._top:
            self.graph.variables = values
            self.graph._snippets = _embedded.snippets(scope, sheet.blocks, self._say)
        for outer, inner in sheet.inner:
            arguments = {
                block.name: _variables.plain_argument(block)
                ._replace(parameter=block.name)
                .value(scope, outer)
                for block in inner.blocks
                if block.id == "parameter" and block.name in outer.parameters
            }
            self._define(inner, {}, arguments)

    def _add(self, name: str, lane: str | None) -> None:
        block = self._blocks[name]
        with blaming(block):
            if lane is not None and _gui.is_gui(block.id):
                row = [self._discarder(End(name, lane))]
            else:
                row = self._make(name, block, self._scopes[name])
            self._rows[name, lane] = row
            for part in row:
                part.set_block_alias(name)
        self.graph.blocks.setdefault(name, row[0])

    def _discarder(self, display: End) -> Any:
        source = next(source for source, sink in self._wires if sink == display)
        block, port = self._point(source, -1)
        sizes = block._port_sizes(True)[1]
        if port >= len(sizes):
            raise self._blocks[source.block].error(f"it has no output {port}")
        return blocks.null_sink(sizes[port])

    def _make(self, name: str, block: Block, scope: Scope) -> list[Any]:
        if block.id == "epy_block":
            return [_embedded.python_block(scope, block)]
        if block.id in _radios.MODELS:
            return self._radio(name, block, scope)
        if block.id in ("audio_sink", "audio_source"):
            return self._sound(name, block, scope)
        if block.id == "sidecore_chain":
            return list(scope.value(block, "blocks"))
        if kind := native(block.id):
            names = [name for name in inspect.signature(kind).parameters if block.get(name, "")]
            given = {name: scope.value(block, name) for name in names}
            if given.get("backend", "auto") == "auto":
                given["backend"] = self._options.backend
            return [kind(**given)]
        if block.id not in BLOCKS:
            raise block.error("it has no ports, but the file connects it")

        recipe = Recipe(BLOCKS[block.id], block, scope)
        made = self._offloaded(name, recipe, scope) or recipe.make(scope)
        if block.id in _CLOCKS:
            pace, rate = _CLOCKS[block.id]
            size = 4 if pace is Pace.SINK else Argument("", "size", None).value(scope, block)
            if (per_second := scope.value(block, rate)) > 0:
                self._clocks.append(Clock(pace, made, size, per_second))
        elif block.id == "blocks_wavfile_source" and self._options.input is None:
            self._clocks.append(Clock(Pace.RECORDING, made, 4, made.sample_rate()))
        elif _is_eventful(block.id):
            self._clocks.append(Clock(Pace.EVENTS, made))
        return [made]

    def _offloaded(self, name: str, recipe: Recipe, scope: Scope) -> Any:
        twin = getattr(dsp, recipe.constructor.rpartition(".")[2] + "_dsp", None)
        if twin is None or not self._options.offload:
            return None
        if any(end.block == name and not end.is_stream for wire in self._wires for end in wire):
            self._say(f"{name} stays on the CPU: its DSP form has no message ports.")
            return None
        try:
            made = recipe.make(
                scope, functools.partial(twin, scale="auto", backend=self._options.backend)
            )
        except CompanionError as error:
            # A mistake in the file shows again when the float block is made.
            self._say(f"{name} stays on the CPU: {describe(error.__cause__ or error)}")
            return None
        self._moved.append(name)
        return made

    def _file(self, option: str, file: Any) -> str:
        self._files[option] += 1
        return _stand_ins.numbered(file, self._files[option])

    def _radio(self, name: str, block: Block, scope: Scope) -> list[Any]:
        radio, options = _radios.Radio(scope, block), self._options
        say, size = self._about(name), _radios.SIZES[radio.type]
        file = options.input if radio.is_source else options.output
        if file is None:
            row = [radio.open(options.device, self._say)]
        elif radio.channels > 1:
            raise block.error("a recording stands in for only one channel", "nchan")
        elif radio.is_source:
            row = _stand_ins.recorded_source(radio, file, options, say)
        else:
            row = _stand_ins.recorded_sink(radio, self._file("output", file), say)
        if not radio.is_source:
            self._clocks.append(Clock(Pace.SINK, row[0], size, radio.rate))
        else:
            pace = Pace.DEVICE if file is None else Pace.RECORDING
            self._clocks.append(Clock(pace, row[-1], size, radio.rate))
        return row

    def _sound(self, name: str, block: Block, scope: Scope) -> list[Any]:
        options, rate = self._options, scope.value(block, "samp_rate")
        card = rate, scope.text(block, "device_name"), scope.value(block, "ok_to_block", "True")
        ports = [
            int(end.port)
            for wire in self._wires
            for end in wire
            if end.block == name and end.is_stream
        ]
        channels = max(ports, default=0) + 1
        row: list[Any]
        if block.id == "audio_source":
            if options.input is not None and block.id in self._input_ids:
                pace = Pace.RECORDING
                row = _stand_ins.recorded_sound(options.input, rate, channels, self._about(name))
            else:
                pace, row = Pace.DEVICE, [audio.source(*card)]
        elif options.audio is None:
            pace, row = Pace.SINK, [audio.sink(*card)]
        else:
            file = self._file("audio", options.audio)
            self._about(name)(f"the sound goes to {file}.")
            form = blocks.FORMAT_WAV, blocks.FORMAT_PCM_16
            pace, row = Pace.SINK, [blocks.wavfile_sink(file, channels, round(rate), *form)]
        self._clocks.append(Clock(pace, row[-1], 4, rate))
        return row

    def _about(self, name: str) -> _stand_ins.Say:
        return lambda note: self._say(f"{name}: {note}")

    def _point(self, end: End, side: int) -> Point:
        if (end.block, end.port) in self._rows:
            return self._rows[end.block, end.port][side], 0
        return self._rows[end.block, None][side], int(end.port) if end.is_stream else 0

    def _connect(self) -> None:
        graph, options = self.graph, self._options
        edges: list[Edge] = [
            ((a, 0), (b, 0)) for row in self._rows.values() for a, b in zip(row, row[1:])
        ]
        for source, sink in self._wires:
            (sender, _), (receiver, _) = edge = self._point(source, -1), self._point(sink, 0)
            if source.is_stream and sink.is_stream:
                edges.append(edge)
            elif source.is_stream or sink.is_stream:
                problem = f"a stream and a message port are connected: it and {source.block}"
                raise self._blocks[sink.block].error(problem)
            elif self._is_stand_in(sink.block):
                self._say(f"{sink.block}: a recording heeds no commands from {source.block}.")
            else:
                with blaming(self._blocks[sink.block]):
                    port = "cmd" if self._blocks[sink.block].id in _radios.MODELS else sink.port
                    graph.msg_connect(sender, source.port, receiver, port)
        graph._ending = _timing.bound(
            edges, self._clocks, options.seconds, options.input is not None
        )
        wired = {end.block for wire in self._wires for end in wire}
        try:
            for edge in edges:
                graph.connect(*edge)
            for (name, _), row in self._rows.items():
                if name not in wired:
                    graph.connect(row[0])
        except (ValueError, TypeError) as error:
            raise CompanionError(f"{self._top.document.file}: {error}") from None
        if not self._rows:
            graph._is_empty = True
            self._say("Without a window it has nothing to run.")

    def _is_stand_in(self, name: str) -> bool:
        id = self._blocks[name].id
        file = self._options.input if id.endswith("source") else self._options.output
        return id in _radios.MODELS and file is not None
