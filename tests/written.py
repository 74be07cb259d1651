"""Blocks written in Python, for the tests of flowgraphs."""

import threading

import numpy as np
from sidecore import blocks, gr, pdu, pmt

FLOATS = [np.float32]


def written(work, inputs=FLOATS, outputs=FLOATS, base=gr.sync_block, **methods):
    """A block called ``mine``, whose ``work`` or ``general_work`` is ``work``."""
    methods["general_work" if base is gr.basic_block else "work"] = work
    return type("mine", (base,), methods)("mine", inputs, outputs)


def copy(self, inputs, outputs):
    outputs[0][:] = inputs[0]
    return len(outputs[0])


class relay(gr.basic_block):
    """Sends on what ``change`` makes of each message, unless that is ``None``."""

    def __init__(self, change=lambda message: message):
        gr.basic_block.__init__(self, name="relay", in_sig=None, out_sig=None)
        self.change = change
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.handle)

    def handle(self, message):
        if (changed := self.change(message)) is not None:
            self.message_port_pub(pmt.intern("out"), changed)


def packets(graph, *stages, length=10):
    """Connects ``stages`` of floats, and gives the block that sends their output as PDUs."""
    collect = pdu.tagged_stream_to_pdu(gr.types.float_t)
    graph.connect(*stages, blocks.stream_to_tagged_stream(4, 1, length, "packet_len"), collect)
    return collect


def ramp(length):
    return blocks.vector_source_f(np.arange(length))


def ends(graph, seconds=30):
    """Waits for a flowgraph that has to end by itself."""
    late = threading.Event()
    timer = threading.Timer(seconds, lambda: (late.set(), graph.stop()))
    timer.start()
    try:
        graph.wait()
    finally:
        timer.cancel()
    assert not late.is_set(), "it had to be stopped"


def finishes(graph):
    graph.start()
    ends(graph)
