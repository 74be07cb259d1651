"""The Wi-Fi blocks' message ports."""

import numpy as np
import pytest
from frames import PSDUS, stream
from sidecore import blocks, gr, pmt, wifi
from sockets import running
from support import connected, until

X, _ = stream()


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def test_frames_leave_as_pdus_and_are_kept_only_while_nobody_listens():
    receiver, got = wifi.receiver(), blocks.message_debug()
    graph = connected(blocks.vector_source_c(X), receiver)
    graph.msg_connect(receiver, "frames", got, "store")
    graph.run()
    assert receiver.frames() == []
    pdus = [pmt.to_python(got.get_message(i)) for i in range(got.num_messages())]
    assert [bytes(vector) for _, vector in pdus] == list(PSDUS)

    connected(blocks.vector_source_c(X), receiver).run()
    assert [{**fields, "psdu": bytes(vector)} for fields, vector in pdus] == receiver.frames()


class relay(gr.basic_block):
    def __init__(self, copies):
        gr.basic_block.__init__(self, "relay", None, None)
        self.message_port_register_in(pmt.intern("in"))
        self.message_port_register_out(pmt.intern("out"))
        self.set_msg_handler(pmt.intern("in"), self.repeat)
        self.copies = copies

    def repeat(self, message):
        for _ in range(self.copies):
            self.message_port_pub(pmt.intern("out"), message)


@pytest.mark.parametrize("copies", [None, 300])
def test_a_repeater_sends_every_frame_and_ends(copies):
    first, transmitter, second = wifi.receiver(), wifi.transmitter(54), wifi.receiver()
    graph = connected(blocks.vector_source_c(X), first)
    graph.connect(transmitter, second)
    if copies:
        graph.msg_connect(first, "frames", between := relay(copies), "in")
        graph.msg_connect(between, "out", transmitter, "frames")
    else:
        graph.msg_connect(first, "frames", transmitter, "frames")
    graph.run()
    expected = [psdu for psdu in PSDUS for _ in range(copies or 1)]
    assert [frame["psdu"] for frame in second.frames()] == expected


def test_a_message_that_is_no_frame_is_skipped_with_a_warning():
    transmitter, sink = wifi.transmitter(), blocks.vector_sink_c()
    expected = wifi.transmitter().process([b"one", b"two"])
    for message in [pmt.PMT_T, pdu(b"one"), pdu(b""), pdu(bytes(4096)), pmt.cdr(pdu(b"two"))]:
        transmitter._post(pmt.intern("frames"), message)
    with pytest.warns(gr.SidecoreWarning) as caught, running(connected(transmitter, sink)):
        until(lambda: len(sink.array()) >= len(expected))
    assert np.array_equal(sink.array(), expected)
    assert "not a PDU of a u8vector" in str(caught[0].message)
    assert "3 messages were skipped" in str(caught[1].message)
