"""Message and tag blocks, blocks written in Python, and hierarchies."""

import time

import numpy as np

from . import case, signal


def run_until(graph, condition):
    """GNU Radio does not always end a flowgraph with messages by itself."""
    graph.start()
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.005)
    graph.stop()
    graph.wait()


def stored(p, debug):
    return [p.pmt.write_string(debug.get_message(n)) for n in range(debug.num_messages())]


def python_block(p, base, *arguments, **methods):
    return type("mine", (getattr(p.gr, base),), methods)("mine", *arguments)


@case("blocks.stream_to_tagged_stream")
def packets(p, make):
    return p.through(make(8, 1, 64, "length"), signal("c"))


@case("blocks.tag_gate")
def gates(p, make):
    picky = make(4)
    picky.set_single_key("length")
    cut = [p.blocks.stream_to_tagged_stream(4, 1, 64, "length"), picky]
    return [p.through(stages, signal("f")) for stages in (make(4), make(4, True), cut)]


@case("blocks.tags_strobe")
def strobed_tags(p, make):
    graph, sink = p.gr.top_block(), p.blocks.vector_sink_f()
    stages = [make(4, p.pmt.from_long(3), 300, p.pmt.intern("k")), p.blocks.head(4, 1000), sink]
    graph.connect(*stages)
    graph.run()
    return p.stream(sink, "f")


@case("blocks.tag_debug")
def kept_tags(p, make):
    graph, debug = p.gr.top_block(), make(4, "title", "b")
    debug.set_display(False)
    debug.set_save_all(True)
    sources = [p.source(signal("f"), 1, [3, 900], key) for key in "ab"]
    for port, source in enumerate(sources):
        graph.connect(source, (debug, port))
    graph.run()
    return [[tag.offset for tag in debug.current_tags()], debug.num_tags(), debug.key_filter()]


@case("blocks.message_strobe", "blocks.message_debug")
def strobed_messages(p, _):
    strobe, debug = p.blocks.message_strobe(p.pmt.to_pmt({"a": 1}), 2), p.blocks.message_debug()
    graph = p.gr.top_block()
    graph.msg_connect((strobe, "strobe"), (debug, "store"))
    run_until(graph, lambda: debug.num_messages() >= 3)
    return [stored(p, debug)[:3], strobe.period()]


@case("pdu.tagged_stream_to_pdu")
def to_pdus(p, make):
    graph, debug, collect = p.gr.top_block(), p.blocks.message_debug(), make(p.gr.types.float_t)
    source = p.source(signal("f", 35), 1, [0, 13, 14])
    stages = [source, p.blocks.stream_to_tagged_stream(4, 1, 10, "packet_len"), collect]
    graph.connect(*stages)
    graph.msg_connect(collect, "pdus", debug, "store")
    run_until(graph, lambda: debug.num_messages() == 3)
    return stored(p, debug)


@case("pdu.pdu_to_tagged_stream")
def from_pdus(p, make):
    graph, play, sink = p.gr.top_block(), make(p.gr.types.complex_t, "n"), p.blocks.vector_sink_c()
    graph.connect(play, sink)
    for length, metadata in ((5, {"snr": 2.5, "id": 7}), (300, {}), (1, {"id": 9})):
        pdu = p.pmt.cons(p.pmt.to_pmt(metadata), p.pmt.to_pmt(signal("c", length)))
        play.to_basic_block()._post(p.pmt.intern("pdus"), pdu)
    run_until(graph, lambda: len(sink.data()) == 306)
    return p.stream(sink, "c")


@case("gr.sync_block")
def history_and_tags(p, _):
    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0][3:] - inputs[0][:-3]
        for tag in self.get_tags_in_window(0, 0, len(outputs[0]), p.pmt.intern("in0")):
            self.add_item_tag(0, tag.offset, p.pmt.intern("seen"), tag.value)
        assert self.nitems_read(0) == self.nitems_written(0)
        return len(outputs[0])

    block = python_block(p, "sync_block", [np.float32], [np.float32], work=work)
    block.set_history(4)
    return p.through(block, signal("f", 30_000), tags=(0, 7, 8191, 8192, 29_999))


@case("gr.sync_block")
def vectors_and_an_output_multiple(p, _):
    def work(self, inputs, outputs):
        assert len(outputs[0]) % 7 == 0
        outputs[0][:] = inputs[0][:, :2].real
        return len(outputs[0])

    block = python_block(p, "sync_block", [(np.complex64, 4)], [(np.float32, 2)], work=work)
    block.set_output_multiple(7)
    return p.through(block, signal("c"), out="f", vlen=(4, 2))


@case("gr.sync_block")
def policies(p, _):
    def work(self, inputs, outputs):
        outputs[0][:], outputs[1][:] = inputs[1], inputs[0]
        return len(outputs[0])

    results = []
    for policy in (p.gr.TPP_DONT, p.gr.TPP_ALL_TO_ALL, p.gr.TPP_ONE_TO_ONE):
        block = python_block(p, "sync_block", [np.int16] * 2, [np.int16] * 2, work=work)
        block.set_tag_propagation_policy(policy)
        results.append(p.through(block, signal("s"), signal("s", 900, 2), out="ss"))
    return results


@case("gr.decim_block")
def decimating(p, _):
    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0].reshape(-1, 4).max(axis=1)
        return len(outputs[0])

    block = python_block(p, "decim_block", [np.float32], [np.float32], 4, work=work)
    return p.through(block, signal("f", 50_003))


@case("gr.interp_block")
def interpolating(p, _):
    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0].repeat(3)
        return len(outputs[0])

    return p.through(
        python_block(p, "interp_block", [np.uint8], [np.uint8], 3, work=work), signal("b", 20_000)
    )


@case("gr.basic_block")
def a_rate_of_its_own(p, _):
    def general_work(self, inputs, outputs):
        groups = len(outputs[0]) // 2
        outputs[0][:] = inputs[0][: 5 * groups].reshape(-1, 5)[:, :2].ravel()
        self.consume(0, 5 * groups)
        return 2 * groups

    methods = {"general_work": general_work, "forecast": lambda _, n, ports: [n // 2 * 5] * ports}
    block = python_block(p, "basic_block", [np.int32], [np.int32], **methods)
    block.set_output_multiple(2)
    block.set_relative_rate(2, 5)
    return p.through(block, signal("i", 20_003))


@case("gr.basic_block")
def outputs_that_differ_in_length(p, _):
    def general_work(self, inputs, outputs):
        x = inputs[0][: len(outputs[0])]
        for port, part in enumerate([x[x > 1], x[x <= 1]]):
            outputs[port][: len(part)] = part
            self.produce(port, len(part))
        self.consume_each(len(x))
        return -2

    block = python_block(
        p, "basic_block", [np.float32], [np.float32] * 2, general_work=general_work
    )
    return p.through(block, signal("f"), out="ff", tags=None)


@case("blocks.head")
def a_native_blocks_way_with_tags(p, make):
    silent, late = make(4, 500), p.filter.fir_filter_fff(2, [1.0])
    silent.set_tag_propagation_policy(p.gr.TPP_DONT)
    late.declare_sample_delay(10)
    return [p.through(silent, signal("f")), p.through(late, signal("f"))]


@case("gr.hier_block2")
def nested(p, make):
    one, two = p.gr.io_signature(1, 1, 4), p.gr.io_signaturev(2, 2, [4, 4])
    outer, inner = make("outer", one, two), make("inner", one, one)
    fir, gate = p.filter.fir_filter_fff(2, [1.0]), p.blocks.tag_gate(4)
    inner.connect(inner, fir, inner)
    outer.connect(outer, inner, outer)
    outer.connect(outer, gate, (outer, 1))
    return p.through(outer, signal("f"), out="ff")
