"""Hierarchies, and changing connections while running."""

import threading

import numpy as np
import pytest
from sidecore import blocks, dsp, gr, pmt
from support import connected, noise, through, until
from written import copy, ends, finishes, packets, ramp, relay, written


def box(*stages, size=4, name="box"):
    block = gr.hier_block2(name, gr.io_signature(1, 1, size), gr.io_signature.make(1, 1, size))
    block.connect(block, *stages, block)
    return block


def test_dsp_blocks_inside_and_outside_share_one_chain():
    def firs():
        return [dsp.fir_ccf_dsp([0.5, 0.25]) for _ in range(3)]

    def nested():
        first, second, third = firs()
        return first, box(box(second, size=8), box(size=8), size=8), third

    def explained(stages):
        return connected(blocks.null_source(8), *stages, blocks.null_sink(8)).explain()

    assert explained(nested()) == explained(firs())
    np.testing.assert_array_equal(through(noise(1000), *nested()), through(noise(1000), *firs()))


def test_messages_pass_in_through_and_out():
    def mailbox(inner=None):
        block = gr.hier_block2("mail", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        block.message_port_register_hier_in("in")
        block.message_port_register_hier_out(pmt.intern("out"))
        block.msg_connect(block, "in", *((inner, "in") if inner else (block, "out")))
        if inner:
            block.msg_connect(inner, "out", block, "out")
        return block

    graph, debug = gr.top_block(), blocks.message_debug()
    first, second = mailbox(mailbox(relay())), mailbox()
    graph.msg_connect(packets(graph, ramp(30)), "pdus", first, "in")
    graph.msg_connect(first, "out", second, "in")
    graph.msg_connect(second, "out", debug, "store")
    first._post("in", pmt.PMT_T)
    finishes(graph)
    assert (debug.num_messages(), debug.get_message(0)) == (4, pmt.PMT_T)


def test_a_hierarchy_with_no_ports_runs_when_connected_alone():
    whole = gr.hier_block2("whole", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
    whole.connect(ramp(3), sink := blocks.vector_sink_f())
    connected(whole).run()
    assert sink.data() == [0, 1, 2]


def hollow():
    return gr.hier_block2("hollow", gr.io_signature(1, 1, 4), gr.io_signature(1, 1, 4))


@pytest.mark.parametrize(
    ("stages", "words"),
    [
        (lambda: (ramp(1), box()), "output 0 of box is not connected. Connect it to a sink"),
        (lambda: (box(), blocks.null_sink(4)), "input 0 of box is not connected. Connect a source"),
        (lambda: (ramp(1), hollow(), blocks.null_sink(4)), "input 0 of hollow is not connected in"),
        (lambda: (ramp(1), box(size=8)), "items of size 4, and of size 8"),
        (lambda: (ramp(1), (box(), 1)), "box has no input 1: it has 1 input ports"),
        (lambda: (blocks.vector_source_i([1]), box(), blocks.vector_sink_f()), "emits int items"),
        (lambda: (box(blocks.null_sink(4)),), "null_sink has no output 0"),
        (lambda: (b := box(written(copy)), b), "would make a loop"),
    ],
)
def test_a_wrong_or_missing_connection_is_named(stages, words):
    with pytest.raises(ValueError, match=words):
        connected(*stages()).run()


def counter():
    def work(self, inputs, outputs):
        outputs[0][:10] = np.arange(self.next, self.next + 10)
        self.next += 10
        return 10

    return written(work, None, next=0)


@pytest.mark.parametrize("inside", [False, True])
def test_rewiring_loses_nothing_and_a_waiter_waits_on(inside):
    source, first, second = counter(), blocks.vector_sink_f(), blocks.vector_sink_f()
    graph = owner = gr.top_block()
    if inside:
        owner = gr.hier_block2("sinks", gr.io_signature(1, 1, 4), gr.io_signature(0, 0, 0))
        graph.connect(source, owner)
    owner.connect(feed := owner if inside else source, first)
    graph.start()
    waiter = threading.Thread(target=graph.wait)
    waiter.start()
    until(first.data)
    owner.lock()
    owner.disconnect(feed, first)
    owner.connect(feed, second)
    owner.unlock()
    until(second.data)
    assert waiter.is_alive()
    graph.stop()
    waiter.join()
    assert first.data() + second.data() == list(range(source.next))


def test_a_lock_with_no_change_does_not_disturb_the_run():
    starts = []
    block = written(copy, start=lambda self: starts.append(self))
    graph = connected(blocks.null_source(4), block, blocks.null_sink(4))
    graph.start()
    graph.lock()
    graph.unlock()
    graph.stop()
    ends(graph)
    assert len(starts) == 1
    with pytest.raises(RuntimeError, match="not locked"):
        graph.unlock()


def test_a_handler_may_rewire_its_own_flowgraph():
    source, sink = counter(), blocks.vector_sink_f()

    def rewire(_):
        graph.lock()
        graph.connect(source, sink)
        graph.unlock()

    graph = connected(source, blocks.null_sink(4))
    graph.connect(control := relay(rewire))
    control._post("in", pmt.PMT_T)
    graph.start()
    until(sink.data)
    graph.stop()
    ends(graph)


def test_a_file_goes_on_across_a_change():
    source, tap = counter(), blocks.vector_sink_f()
    with open("out", "wb") as old:
        old.write(b"old!")
    graph = connected(source, blocks.file_sink(4, "out"))
    graph.start()
    until(lambda: source.next)
    graph.lock()
    graph.connect(source, tap)
    graph.unlock()
    until(tap.data)
    graph.stop()
    ends(graph)
    np.testing.assert_array_equal(np.fromfile("out", np.float32), np.arange(source.next))
