"""Flowgraphs with messages deliver them all, and end."""

import threading

import numpy as np
import pytest
from sidecore import blocks, gr, pdu, pmt
from support import connected, until
from written import ends, finishes, packets, ramp, relay, written


def kept(graph, block, port):
    debug = blocks.message_debug()
    graph.msg_connect(block, port, debug, "store")
    return debug


def played(graph, block, port, *stages):
    play = pdu.pdu_to_tagged_stream(gr.types.float_t)
    graph.msg_connect((block, pmt.intern(port)), (play, "pdus"))
    graph.connect(play, *stages)


def countdown(message):
    """Counts a PDU's first number down to 0."""
    numbers = pmt.to_python(pmt.cdr(message)) - np.float32(1)
    return pmt.cons(pmt.PMT_NIL, pmt.to_pmt(numbers)) if numbers[0] >= 0 else None


@pytest.mark.parametrize("_", range(5))
def test_fan_out_heads_and_messages_all_end_with_nothing_lost(_):
    graph, source = gr.top_block(), blocks.vector_source_f(np.arange(100), True)
    short, long, middle = blocks.vector_sink_f(), blocks.vector_sink_f(), relay()
    graph.connect(source, blocks.head(4, 5), short)
    collect = packets(graph, source, blocks.head(4, 100_000), length=1000)
    graph.msg_connect(collect, "pdus", middle, "in")
    played(graph, middle, "out", long)
    debug = kept(graph, collect, "pdus")
    finishes(graph)
    assert (short.data(), debug.num_messages()) == ([0, 1, 2, 3, 4], 100)
    np.testing.assert_array_equal(long.array(), np.arange(100_000) % 100)


@pytest.mark.parametrize("_", range(40))
def test_a_loop_of_messages_ends_when_it_falls_quiet(_):
    graph, sink, there, back = gr.top_block(), blocks.vector_sink_f(), relay(countdown), relay()
    graph.msg_connect(packets(graph, ramp(20), length=1), "pdus", there, "in")
    graph.msg_connect(there, "out", back, "in")
    graph.msg_connect(back, "out", there, "in")
    played(graph, back, "out", sink)
    finishes(graph)
    assert sorted(sink.data()) == sorted(n for start in range(20) for n in range(start))


def test_a_head_ends_the_strobe_that_feeds_it():
    graph, sink, middle = gr.top_block(), blocks.vector_sink_f(), relay()
    strobe = blocks.message_strobe(pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(2, [1, 2])), 1)
    graph.msg_connect(strobe, "strobe", middle, "in")
    played(graph, middle, "out", blocks.head(4, 5), sink)
    kept(graph, strobe, "strobe")
    finishes(graph)
    assert sink.data() == [1, 2, 1, 2, 1]


def endless_stream(graph):
    return packets(graph, blocks.null_source(4), length=10_000), "pdus"


def endless_strobe(graph):
    return blocks.message_strobe(pmt.PMT_T, 1), "strobe"


def endless_loop(graph):
    there, back = relay(), relay()
    graph.msg_connect(there, "out", back, "in")
    graph.msg_connect(back, "out", there, "in")
    there._post("in", pmt.PMT_T)
    return back, "out"


def endless_loop_through_a_stream(graph):
    play = pdu.pdu_to_tagged_stream(gr.types.float_t)
    collect = pdu.tagged_stream_to_pdu(gr.types.float_t)
    graph.connect(play, collect)
    graph.msg_connect(collect, "pdus", play, "pdus")
    play._post("pdus", pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1])))
    return collect, "pdus"


@pytest.mark.parametrize(
    "endless", [endless_stream, endless_strobe, endless_loop, endless_loop_through_a_stream]
)
def test_stop_ends_it(endless):
    graph, seen = gr.top_block(), []
    graph.msg_connect(*endless(graph), relay(lambda _: seen.append(None)), "in")
    graph.start()
    until(lambda: len(seen) > 3)
    graph.stop()
    waiter = threading.Thread(target=graph.wait, daemon=True)
    waiter.start()
    waiter.join(30)
    assert not waiter.is_alive()


def test_a_stop_drains_the_packets_on_their_way_back_to_a_stream():
    graph, sink, go = gr.top_block(), blocks.vector_sink_f(), threading.Event()
    source = blocks.null_source(4)
    slow = relay(lambda message: go.wait() and message)
    collect = packets(graph, source, length=100)
    graph.msg_connect(collect, "pdus", slow, "in")
    played(graph, slow, "out", sink)
    graph.start()
    until(lambda: collect.nitems_read(0))
    graph.stop()
    go.set()
    ends(graph)
    assert len(sink.array()) == source.nitems_written(0) // 100 * 100


@pytest.mark.parametrize("through_a_stream", [False, True])
def test_a_sender_pauses_for_a_slow_receiver(through_a_stream):
    graph, go = gr.top_block(), threading.Event()
    collect = packets(graph, ramp(3_000_000), length=25)
    if through_a_stream:
        slow = written(lambda _, inputs, __: go.wait() and len(inputs[0]), outputs=None)
        played(graph, collect, "pdus", slow)
    else:
        graph.msg_connect(collect, "pdus", relay(lambda _: go.wait() and None), "in")
    graph.start()
    try:
        until(lambda: collect.nitems_read(0) >= 8192 * 25)
        # Unchecked, it would get through all of its input in this time.
        go.wait(0.5)
        assert collect.nitems_read(0) < 1_000_000
    finally:
        graph.stop()
        go.set()
        ends(graph)


def test_a_thread_can_publish_and_anybody_can_post():
    graph, sender = gr.top_block(), relay()
    debug = kept(graph, sender, "out")
    sender.message_port_pub("out", pmt.intern("nobody hears this"))
    debug.to_basic_block()._post(pmt.intern("store"), pmt.from_long(0))
    graph.start()
    send = lambda: [sender.message_port_pub("out", pmt.from_long(n)) for n in range(1, 100)]  # noqa: E731
    threading.Thread(target=send).start()
    until(lambda: debug.num_messages() == 100)
    graph.stop()
    ends(graph)
    assert [pmt.to_long(debug.get_message(n)) for n in range(100)] == list(range(100))


def test_a_block_connected_alone_handles_its_messages_until_the_stop(capfd):
    debug = blocks.message_debug()
    graph = connected(debug)
    graph.start()
    debug._post("print", pmt.intern("hello"))
    debug._post("print_pdu", pmt.cons(pmt.to_pmt({"a": 1}), pmt.to_pmt(bytes(range(17)))))
    graph.stop()
    ends(graph)
    assert capfd.readouterr().out.splitlines() == [
        "******* MESSAGE DEBUG PRINT ********",
        "hello",
        "*" * 36,
        "***** VERBOSE PDU DEBUG PRINT ******",
        "((a . 1))",
        "pdu length =         17 bytes",
        "pdu vector contents = ",
        "0000: 00 01 02 03 04 05 06 07 08 09 0a 0b 0c 0d 0e 0f ",
        "0010: 10 ",
        "*" * 36,
    ]


def test_what_is_no_pdu_is_counted():
    graph, sink = gr.top_block(), blocks.vector_sink_f()
    wrong = iter([pmt.PMT_T, pmt.cons(pmt.PMT_NIL, pmt.to_pmt(b"odd"))])
    spoil = relay(lambda message: next(wrong, message))
    graph.msg_connect(packets(graph, ramp(3), length=1), "pdus", spoil, "in")
    played(graph, spoil, "out", sink)
    with pytest.warns(gr.SidecoreWarning, match="2 messages were not PDUs"):
        finishes(graph)
    assert sink.data() == [2]


def test_a_packet_with_no_length_is_an_error():
    with pytest.raises(RuntimeError, match='item 0, but it has no tag "packet_len"'):
        connected(ramp(3), pdu.tagged_stream_to_pdu(gr.types.float_t)).run()


def test_ports_are_listed_and_a_wrong_one_is_named():
    graph, strobe, debug = gr.top_block(), blocks.message_strobe(pmt.PMT_T, 1), relay()
    assert pmt.to_python(strobe.message_ports_in()) == ["set_msg"]
    assert pmt.to_python(strobe.message_ports_out()) == ["strobe"]
    debug.set_block_alias("second")
    with pytest.raises(
        ValueError, match=r"second \(relay\) has no message input 'x': it has \['in"
    ):
        graph.msg_connect(strobe, "strobe", debug, "x")
    graph.msg_connect(strobe, "strobe", debug, "in")
    graph.msg_disconnect((strobe, "strobe"), (debug, "in"))
    with pytest.raises(ValueError, match="'strobe' of message_strobe is not connected"):
        graph.msg_disconnect(strobe, "strobe", debug, "in")
