"""A stalled flowgraph names the stuck block, and a waiting one is left alone."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sidecore import blocks, channels, dsp, filter, gr, pdu, pmt
from support import connected, until
from written import copy, ends, finishes, packets, ramp, relay, written

TIMEOUT = 0.5


def impatient(*stages):
    graph = connected(*stages)
    graph.set_stall_timeout(TIMEOUT)
    return graph


def refusing():
    block = written(lambda *_: 0)
    block.set_block_alias("culprit")
    return block


def both(self, inputs, outputs):
    outputs[0][:] = inputs[0] + inputs[1]
    return len(outputs[0])


def endless_input():
    return impatient(blocks.null_source(4), written(copy), refusing(), blocks.null_sink(4))


def short_input():
    return impatient(ramp(10), refusing(), blocks.null_sink(4))


def between_dsp_blocks():
    before, after = (dsp.fir_fff_dsp([1], backend="process") for _ in range(2))
    return impatient(blocks.null_source(4), before, refusing(), after, blocks.null_sink(4))


def beside_a_healthy_branch():
    source = blocks.null_source(4)
    graph = impatient(source, refusing(), blocks.null_sink(4))
    graph.connect(source, blocks.null_sink(4))
    return graph


def behind_messages():
    play = pdu.pdu_to_tagged_stream(gr.types.float_t)
    graph = impatient(play, refusing(), blocks.null_sink(4))
    graph.msg_connect(packets(graph, blocks.null_source(4), length=100), "pdus", play, "pdus")
    return graph


def beside_blocks_that_it_is_not_connected_to():
    stuck = refusing()
    graph = impatient(blocks.null_source(4), stuck, blocks.null_sink(4))
    graph.connect(relay())
    graph.msg_connect(
        blocks.message_strobe(pmt.PMT_T, 10), "strobe", blocks.message_debug(), "store"
    )
    return graph


def unequal_branches():
    source, add = blocks.null_source(4), written(both, [np.float32] * 2)
    add.set_block_alias("culprit")
    graph = impatient(source, add, blocks.null_sink(4))
    graph.connect(source, dsp.fir_filter_fff_dsp(10, [1]), (add, 1))
    return graph


def failure(build):
    with pytest.raises(RuntimeError) as caught:
        finishes(build())
    return str(caught.value)


STUCK = [
    endless_input,
    short_input,
    between_dsp_blocks,
    beside_a_healthy_branch,
    behind_messages,
    beside_blocks_that_it_is_not_connected_to,
    unequal_branches,
]


@pytest.fixture(scope="module")
def pool():
    """Most of each test is waiting, so they wait together."""
    with ThreadPoolExecutor(len(STUCK)) as threads:
        yield threads


# A stream may stand still for a while before the messages behind it do.
@pytest.mark.filterwarnings("ignore:.*so far it is stuck")
def test_the_stuck_block_is_named(pool):
    messages = dict(zip(STUCK, pool.map(failure, STUCK)))
    for build, message in messages.items():
        assert "stalled for 0.5 s: culprit (mine) is stuck" in message, build.__name__
    assert "with 10 items waiting at input 0, and takes none" in messages[short_input]
    assert "at input 0 and none at input 1. The branches" in messages[unequal_branches]


def slow_source():
    due = time.monotonic() + 3 * TIMEOUT

    def work(self, inputs, outputs):
        return 0 if time.monotonic() < due else 1

    return [written(work, None), blocks.head(4, 3)]


def slow_pipe():
    def write():
        with open("pipe", "wb", buffering=0) as pipe:
            pipe.write(bytes(4))
            time.sleep(3 * TIMEOUT)
            pipe.write(bytes(8))

    os.mkfifo("pipe")
    threading.Thread(target=write).start()
    return [blocks.file_source(4, "pipe")]


def throttled():
    return [ramp(3), blocks.throttle(4, 0.8 / TIMEOUT)]


def test_waiting_is_no_stall(pool):
    def length(stages):
        sink, first = blocks.vector_sink_f(), filter.fir_filter_fff(1, [1])
        finishes(
            impatient(
                *stages(), first, blocks.stream_to_vector(4, 3), blocks.vector_to_stream(4, 3), sink
            )
        )
        return len(sink.data())

    assert list(pool.map(length, [slow_source, slow_pipe, throttled])) == [3] * 3


def test_a_block_that_stays_in_one_call_is_named_in_a_warning():
    def work(self, inputs, outputs):
        until(lambda: caught)
        return len(inputs[0])

    with pytest.warns(gr.SidecoreWarning, match="mine: it is stuck in one call") as caught:
        finishes(impatient(ramp(3), written(work, outputs=None)))


def test_with_no_timeout_it_waits_and_can_still_be_stopped():
    graph = endless_input()
    graph.set_stall_timeout(None)
    graph.start()
    time.sleep(2 * TIMEOUT)
    graph.stop()
    ends(graph)
    with pytest.raises(ValueError, match="above 0, or None"):
        graph.set_stall_timeout(0)


def rejoining(*branch):
    """Ones, added to what ``branch`` makes of them."""
    source, add, sink = (
        blocks.vector_source_c(np.ones(300_000)),
        blocks.add_cc(),
        blocks.vector_sink_c(),
    )
    graph = connected(source, add, sink)
    graph.connect(source, blocks.keep_one_in_n(8, 200), *branch, blocks.repeat(8, 200), (add, 1))
    return graph, sink


def strobed(graph, block):
    """``graph``, in which messages never stop coming to ``block``."""
    block.message_port_register_in("tick")
    graph.msg_connect(blocks.message_strobe(pmt.PMT_T, 100), "strobe", block, "tick")
    return graph


def test_a_long_filter_that_keeps_more_than_a_buffer_holds_does_not_stall_the_branch_beside_it(
    pool,
):
    taps = np.full(500, 0.002)
    assert filter.fir_filter_ccf(1, taps).method() == "overlap-save"
    ticking = written(copy, [np.complex64], [np.complex64])
    runs = [
        rejoining(filter.fir_filter_ccf(1, taps)),
        rejoining(filter.freq_xlating_fir_filter_ccf(1, taps, 0, 1)),
        rejoining(filter.fir_filter_ccf(1, taps), ticking),
        rejoining(filter.fir_filter_ccf(1, taps)),
    ]
    strobed(runs[2][0], ticking)
    runs[3][0].set_stall_timeout(None)
    list(pool.map(finishes, [graph for graph, _ in runs]))
    expected = 1 + np.repeat(np.convolve(np.ones(1500), taps)[:1500], 200)
    for _, sink in runs:
        np.testing.assert_allclose(sink.array(), expected, atol=1e-5)


def test_nor_does_a_channel_with_long_echoes():
    graph, sink = rejoining(channels.channel_model(taps=np.full(500, 0.002)))
    finishes(graph)
    assert sink.array()[-2000] == pytest.approx(2, abs=1e-3)


def test_a_stream_that_stands_still_while_messages_come_is_named_in_a_warning():
    def work(self, inputs, outputs):
        return len(inputs[0]) if caught else 0

    gate = written(work, outputs=None)
    with pytest.warns(gr.SidecoreWarning, match="mine: for 0.5 s .* 10 items waiting") as caught:
        finishes(strobed(impatient(ramp(10), blocks.copy(4), gate), gate))
    assert len(caught) == 1


def test_a_stream_that_waits_for_its_messages_to_be_handled_gives_no_warning(recwarn):
    play, graph = pdu.pdu_to_tagged_stream(gr.types.float_t), gr.top_block()
    graph.set_stall_timeout(TIMEOUT)
    graph.connect(play, blocks.throttle(4, 100), blocks.null_sink(4))
    graph.msg_connect(packets(graph, blocks.null_source(4), length=20), "pdus", play, "pdus")
    graph.start()
    time.sleep(4 * TIMEOUT)
    graph.stop()
    ends(graph)
    assert not recwarn.list
