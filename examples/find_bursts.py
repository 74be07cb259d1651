"""A Python block inside a hierarchy: it tags bursts, and reports them as messages."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sidecore import blocks, dsp, gr, pmt


class rising_edges(gr.sync_block):
    """Passes floats on, and marks each one that rises above ``level``."""

    def __init__(self, level: float) -> None:
        gr.sync_block.__init__(self, "rising_edges", in_sig=[np.float32], out_sig=[np.float32])
        self.level = level
        self.set_history(2)
        self.message_port_register_out("edges")

    def work(self, input_items: list[NDArray[Any]], output_items: list[NDArray[Any]]) -> int:
        above = input_items[0] > self.level
        for index in np.flatnonzero(above[1:] & ~above[:-1]):
            offset = self.nitems_written(0) + int(index)
            self.add_item_tag(0, offset, pmt.intern("burst"), pmt.PMT_T)
            self.message_port_pub("edges", pmt.from_uint64(offset))
        output_items[0][:] = input_items[0][1:]
        return len(output_items[0])


class burst_finder(gr.hier_block2):
    """Complex samples in, their power out, and a message for each burst."""

    def __init__(self) -> None:
        samples, power = (gr.io_signature(1, 1, n) for n in (gr.sizeof_gr_complex, gr.sizeof_float))
        gr.hier_block2.__init__(self, "burst_finder", samples, power)
        self.message_port_register_hier_out("bursts")
        edges = rising_edges(0.1)
        self.connect(self, dsp.complex_to_mag_squared_dsp(), edges, self)
        self.msg_connect((edges, "edges"), (self, "bursts"))


signal = np.zeros(80_000, np.complex64)
for start in (10_000, 40_000, 70_000):
    signal[start : start + 2_000] = 0.9

graph, finder, log = gr.top_block(), burst_finder(), blocks.message_debug()
# The filter and the finder's first block run as one DSP chain.
decimate = dsp.fir_filter_ccf_dsp(4, [0.5, 0.25, 0.125, 0.125])
graph.connect(blocks.vector_source_c(signal), decimate, finder, blocks.null_sink(gr.sizeof_float))
graph.msg_connect((finder, "bursts"), (log, "store"))
graph.run()
for index in range(log.num_messages()):
    print("burst at", log.get_message(index))
