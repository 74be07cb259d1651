"""One flowgraph on two machines. The board filters and decimates on its DSP, and sends the rest.

board_and_laptop.py board tcp://BOARD:5555     on the board, where BOARD is its own IP address
board_and_laptop.py laptop tcp://BOARD:5555    on the laptop
board_and_laptop.py                            both, over loopback
"""

import sys

import numpy as np
from sidecore import blocks, dsp, filter, gr, zeromq

RATE, DECIMATION, KEPT = 2e6, 10, 100_000
SIZE = gr.sizeof_gr_complex


def board(tb: gr.top_block, address: str) -> str:
    # A radio's source goes here.
    tone = 0.5 * np.exp(2j * np.pi * 20e3 / RATE * np.arange(KEPT * DECIMATION))
    channel = dsp.fir_filter_ccf_dsp(DECIMATION, filter.firdes.low_pass(1, RATE, 80e3, 20e3))
    sink = zeromq.push_sink(SIZE, 1, address, pass_tags=True)
    tb.connect(blocks.vector_source_c(tone), channel, sink)
    return sink.last_endpoint()


def laptop(tb: gr.top_block, address: str) -> blocks.vector_sink_c:
    # GNU Radio's own pull_source would do as well.
    source, sink = zeromq.pull_source(SIZE, 1, address, pass_tags=True), blocks.vector_sink_c()
    tb.connect(source, blocks.head(SIZE, KEPT), sink)
    return sink


role, address = sys.argv[1:] or ("both", "tcp://127.0.0.1:0")
tb = gr.top_block()
if role != "laptop":
    address = board(tb, address)
received = None if role == "board" else laptop(tb, address)
tb.run()
if received is not None:
    peak = np.abs(np.fft.fft(received.array())).argmax()
    print(f"the tone is at {np.fft.fftfreq(KEPT, DECIMATION / RATE)[peak] / 1e3:.1f} kHz")
