"""``network``: UDP and TCP, against GNU Radio and against plain sockets."""

import errno
import random
import socket
import struct

import numpy as np
import pytest
from sidecore import blocks, gr, network
from sockets import HOST, graph_of, library, running
from support import connected, example, noise, until

HEADERS = {0: 0, 1: 8, 2: 16}
X = noise(5000)


@pytest.fixture
def peer():
    with socket.socket(type=socket.SOCK_DGRAM) as made:
        made.bind((HOST, 0))
        made.settimeout(30)
        yield made


def numbered(number, *values):
    return struct.pack(f"=Q{len(values)}f", number, *values)


def received(peer, source, datagrams):
    """What ``source`` makes of ``datagrams``, which are all sent before it starts."""
    for datagram in [*datagrams, b""]:
        peer.sendto(datagram, (HOST, source.port()))
    sink = blocks.vector_sink_f()
    connected(source, sink).run()
    return sink.array().tolist()


@pytest.mark.gnuradio
@pytest.mark.parametrize("header", HEADERS)
def test_gnuradio_sends_over_udp_and_its_eof_ends_the_stream(header):
    theirs = library("gnuradio")
    x = X[: 20 * (1472 - HEADERS[header]) // 8]
    source, sink = network.udp_source(8, 1, 0, header, 1472), blocks.vector_sink_c()
    sender = theirs.network.udp_sink(8, 1, HOST, source.port(), header, 1472, True)
    graph_of(theirs, theirs.blocks.vector_source_c(x.tolist()), sender).run()
    del sender
    connected(source, sink).run()
    assert np.array_equal(sink.array(), x)
    counts = {"malformed": 0, "missed": 0, "late": 0, "dropped": 0}
    assert source.stats() == {"packets": 20, "items": len(x), **counts}


@pytest.mark.gnuradio
@pytest.mark.parametrize("header", HEADERS)
def test_gnuradio_receives_over_udp_and_stays_in_step_after_a_short_datagram(header, peer):
    theirs, port = library("gnuradio"), peer.getsockname()[1]
    peer.close()
    each = (1472 - HEADERS[header]) // 8
    x = X[: 3 * each + each // 2]
    source = theirs.network.udp_source(8, 1, port, header, 1472, False, False, False)
    sink = theirs.blocks.vector_sink_c()
    once = np.pad(x, (0, 4 * each - len(x))) if header else x
    with running(graph_of(theirs, source, sink)):
        # Its socket opens some time after the start.
        until(lambda: f":{port:04X} " in open("/proc/net/udp").read())  # noqa: SIM115
        for _ in range(2):
            sender = network.udp_sink(8, 1, HOST, port, header, 1472, False)
            connected(blocks.vector_source_c(x), sender).run()
        until(lambda: len(sink.data()) >= 2 * len(once))
    assert np.array_equal(sink.data(), np.tile(once, 2))


def test_datagrams_have_the_documented_bytes(peer):
    sender = network.udp_sink(1, 1, *peer.getsockname(), 2, 20, True)
    connected(blocks.vector_source_b(b"abcde"), sender).run()
    assert [peer.recv(99) for _ in range(6)] == [
        struct.pack("=QH6x", 1, 20) + b"abcd",
        struct.pack("=QH6x", 2, 17) + b"e",
        *[bytes(3), b"", b"", b""],
    ]


@pytest.mark.parametrize("header", HEADERS)
@pytest.mark.parametrize("length", [0, 1, 183, 5000])
def test_a_stream_of_any_length_crosses_whole_and_ends(header, length):
    source, sink = network.udp_source(8, 1, 0, header), blocks.vector_sink_c()
    sender = network.udp_sink(8, 1, "localhost", source.port(), header, 1472, True)
    for run in (1, 2):
        graph = connected(source, sink)
        graph.connect(blocks.vector_source_c(X[:length]), sender)
        graph.run()
        assert np.array_equal(sink.array(), np.tile(X[:length], run))


def test_ipv6_loopback():
    try:
        source, sink = network.udp_source(8, 1, 0, ipv6=True), blocks.vector_sink_c()
    except OSError:
        pytest.skip("this machine has no IPv6")
    sender = network.udp_sink(8, 1, "::1", source.port(), send_eof=True)
    connected(blocks.vector_source_c(X), sender).run()
    connected(source, sink).run()
    assert np.array_equal(sink.array(), X)


def test_missed_repeated_and_overtaken_datagrams_are_counted(peer):
    source = network.udp_source(4, 1, 0, 1, 12)
    with pytest.warns(gr.SidecoreWarning) as caught:
        values = received(peer, source, [numbered(n, n) for n in [5, 6, 6, 8, 7, 9, 13]])
    assert values == [5, 6, 8, 9, 13]
    assert (source.stats()["missed"], source.stats()["late"]) == (4, 2)
    assert "datagrams missed: 4; late or repeated datagrams skipped: 2" in str(caught[-1].message)


def test_zeros_fill_a_gap_but_a_false_number_costs_little(peer):
    source = network.udp_source(4, 1, 0, 1, 12, notify_missed=False, source_zeros=True)
    numbers = [1, 4, 2**23, 5, 2**63, 6, 2**64 - 1000, 7]
    values = received(peer, source, [numbered(n, 1 + i) for i, n in enumerate(numbers)])
    assert values == [1, 0, 0, 2, 3, 4, 5, 6, 7, 8]


def test_zeros_flow_while_nothing_comes():
    sink = blocks.vector_sink_f()
    connected(network.udp_source(4, 1, 0, source_zeros=True), blocks.head(4, 10**5), sink).run()
    assert np.array_equal(sink.array(), np.zeros(10**5))


def test_a_sender_that_starts_again_is_not_late(peer):
    source = network.udp_source(4, 1, 0, 1, 12)
    with socket.socket(type=socket.SOCK_DGRAM) as earlier:
        earlier.bind((HOST, 0))
        for number in (1, 2):
            earlier.sendto(numbered(number, number), (HOST, source.port()))
    assert received(peer, source, [numbered(1, 3)]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "datagram", "cause"),
    [
        (0, b"12345", "5 bytes, which are not"),
        (1, b"123", "fewer than its header's 8"),
        (1, numbered(1, *range(5)), "28 bytes, and payloadsize is 24"),
        (2, struct.pack("=QH6xf", 1, 24, 1), "20 bytes, and its header says 24"),
    ],
)
def test_a_malformed_datagram_is_named_counted_and_skipped(peer, header, datagram, cause):
    source = network.udp_source(4, 1, 0, header, 24)
    good = struct.pack("=QH6x", 2, 20)[: HEADERS[header]] + struct.pack("=f", 7)
    with pytest.warns(gr.SidecoreWarning, match=cause):
        assert received(peer, source, [datagram, good]) == [7]
    assert source.stats()["malformed"] == 1


@pytest.mark.filterwarnings("ignore::sidecore.gr.SidecoreWarning")
@pytest.mark.parametrize("header", HEADERS)
def test_every_random_datagram_is_accounted_for(peer, header):
    rng, source = random.Random(header), network.udp_source(4, 1, 0, header, 32)
    datagrams = [b"\1" + rng.randbytes(rng.randrange(40)) for _ in range(150)]
    values, stats = received(peer, source, datagrams), source.stats()
    assert stats["packets"] + stats["malformed"] + stats["late"] == 150
    assert len(values) == stats["items"] and stats["malformed"] > 50


def test_listeners_are_on_loopback_unless_told_otherwise():
    def address(kind, port):
        with open(f"/proc/net/{kind}") as table:
            local = [line.split()[1].split(":") for line in list(table)[1:]]
        return {
            socket.inet_ntoa(struct.pack("=I", int(a, 16))) for a, p in local if int(p, 16) == port
        }

    for kind, block, expected in [
        ("udp", network.udp_source(1, 1, 0), HOST),
        ("udp", network.udp_source(1, 1, 0, host="127.0.0.2"), "127.0.0.2"),
        ("tcp", network.tcp_source(1, "", 0), HOST),
        ("tcp", network.tcp_sink(1, 1, "", 0, 2), HOST),
    ]:
        assert address(kind, block.port()) == {expected}


def test_a_port_in_use_is_named_and_a_finished_run_frees_it():
    source = network.udp_source(1, 1, 0)
    with pytest.raises(OSError, match=f"listen for UDP on {HOST}:{source.port()}") as caught:
        network.udp_source(1, 1, source.port())
    assert caught.value.errno == errno.EADDRINUSE
    with running(connected(source, blocks.null_sink(1))):
        pass
    assert network.udp_source(1, 1, source.port()).port() == source.port()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: network.udp_source(8, 1, 0, 3), "udp_source: header_type is 3. Use 0"),
        (lambda: network.udp_source(8, 2, 0, 1), "payloadsize is 1472.* Use 1464"),
        (lambda: network.udp_source(8, 1, 0, 2, 8), "payloadsize is 8.* Use 24"),
        (lambda: network.udp_source(1, 1, 0, 0, 70000), "Use 65507"),
        (lambda: network.udp_source(8, 10000, 0), "fits no datagram"),
        (lambda: network.udp_source(8, 1, 65536), "port is 65536"),
        (lambda: network.udp_sink(8, 1, HOST, 0), "udp_sink: the port is 0"),
        (lambda: network.tcp_sink(8, 1, HOST, 0, 3), "sinkmode is 3"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.gnuradio
def test_tcp_to_and_from_gnuradio():
    theirs = library("gnuradio")
    source, sink = network.tcp_source.tcp_source(8, HOST, 0), blocks.vector_sink_c()
    sender = theirs.network.tcp_sink(8, 1, HOST, source.port(), 1)
    graph_of(theirs, theirs.blocks.vector_source_c(X.tolist()), sender).run()
    connected(source, blocks.head(8, len(X)), sink).run()
    assert np.array_equal(sink.array(), X)

    sender, sink = network.tcp_sink(8, 1, HOST, 0, 2), theirs.blocks.vector_sink_c()
    source = theirs.network.tcp_source.tcp_source(8, HOST, sender.port(), False)
    connected(blocks.vector_source_c(X), sender).run()
    graph_of(theirs, source, sink).run()
    assert np.array_equal(sink.data(), X)


def test_tcp_keeps_items_whole_however_the_bytes_are_cut():
    x = noise(300 * 1001)
    source, sink = network.tcp_source(8 * 1001, HOST, 0), blocks.vector_sink_c(1001)
    graph = connected(source, sink)
    sender = network.tcp_sink(8, 7, HOST, source.port())
    graph.connect(blocks.vector_source_c(np.append(x, x[:7]), False, 7), sender)
    with pytest.warns(gr.SidecoreWarning, match="ends 56 bytes into an item"):
        graph.run()
    assert np.array_equal(sink.array().ravel(), x)


def test_a_stop_does_not_wait_for_a_tcp_peer_that_reads_nothing():
    size = 1 << 24
    with socket.create_server((HOST, 0)) as server:
        sender = network.tcp_sink(size, 1, *server.getsockname())
        graph = connected(blocks.null_source(size), sender)
        with pytest.warns(gr.SidecoreWarning, match="dropped"), running(graph):
            connection, _ = server.accept()
            assert connection.recv(1) == b"\0"
        connection.close()


def test_the_example_spans_two_flowgraphs():
    assert "the tone is at 20.0 kHz" in example("board_and_laptop.py")
