"""``zeromq``, and PMTs as bytes: against GNU Radio, and against plain sockets."""

import errno
import functools
import random
import struct
import subprocess

import numpy as np
import pytest
from sidecore import blocks, gr, pmt, zeromq
from sockets import ANY, graph_of, library, running
from support import connected, noise, script, until

PAIRS = [("pub", "sub"), ("push", "pull"), ("rep", "req")]
WAYS = [("sidecore", "gnuradio"), ("gnuradio", "sidecore")]
X = noise(30_000)


def values(p):
    """A value of every type, from the module ``p``."""
    meta = p.dict_add(p.make_dict(), p.intern("a"), p.from_long(1))
    meta = p.dict_add(meta, p.intern("b"), p.cons(p.PMT_T, p.PMT_NIL))
    kinds = ["u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64"]
    uniform = [(kind, [1, 2, 127]) for kind in kinds] + [("u8", []), ("s16", [-300])]
    uniform += [("f32", [0.1, -2]), ("f64", [0.1]), ("c32", [0.1 - 2j, 3]), ("c64", [0.1 + 2j])]
    return [
        *[
            p.PMT_NIL,
            p.PMT_T,
            p.PMT_F,
            p.intern(""),
            p.intern("fréquence"),
            p.from_uint64(2**64 - 2),
        ],
        *map(p.from_long, [0, -2, 2**31 - 1, 2**31, -(2**31), -(2**31) - 1, -(2**63)]),
        *[p.from_double(0.1), p.from_complex(0.1 - 2j), meta, p.list2(meta, p.PMT_F)],
        *[p.make_tuple(meta, p.PMT_T), p.make_vector(2, meta)],
        *[getattr(p, f"init_{kind}vector")(len(x), x) for kind, x in uniform],
        p.cons(meta, p.init_u8vector(2, [1, 2])),
    ]


def bundle(p):
    return functools.reduce(p.cons, values(p))


def tag(side, offset, value):
    made = side.gr.tag_t()
    made.offset, made.key, made.value = offset, side.pmt.intern("key"), value
    made.srcid = side.pmt.intern("me")
    return made


@pytest.mark.gnuradio
def test_every_type_of_pmt_has_gnuradios_bytes():
    theirs = library("gnuradio").pmt
    for ours, reference in zip(values(pmt), values(theirs)):
        expected = theirs.serialize_str(reference)
        assert pmt.serialize_str(ours) == expected
        assert pmt.equal(pmt.deserialize_str(expected), ours)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "needs 1 more bytes"),
        (b"\x63", "99 is no type"),
        (b"\x02\xff\xffab", "needs 65535 more"),
        (b"\x0a\x0b\xff\xff\xff\xff\x01\x00", "needs 68719476720 more"),
        (b"\x0a\x0c", "12 is no type of uniform"),
        (b"\x08\xff\xff\xff\xff\x06", "needs 1 more"),
        (b"\x08\xff\xff\xff\xff" + b"\x06" * 2**20, "over 1048576 values"),
        (b"\x07" * 10**6, "over 1000 levels"),
        (b"\x07\x06" * 10**6 + b"\x06", "over 1000 levels"),
        (b"\x09\x06\x06", "not a list of pairs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_pmt_is_refused(data, cause):
    with pytest.raises(ValueError, match=cause):
        pmt.deserialize_str(data)


@pytest.mark.gnuradio
@pytest.mark.parametrize(("sender", "receiver"), WAYS)
@pytest.mark.parametrize(
    ("sink", "source", "options"),
    [
        *[(*pair, {"pass_tags": tags}) for pair in PAIRS for tags in (True, False)],
        ("pub", "sub", {"pass_tags": True, "key": "band"}),
    ],
)
def test_samples_and_tags_cross_to_and_from_gnuradio(sender, receiver, sink, source, options):
    """The stream repeats, since a subscriber joins it anywhere."""
    a, b = library(sender), library(receiver)
    x, offsets = X[:10_000], [0, 1, 1, *range(1000, 10_000, 250), 9999]
    tags = [
        tag(a, offset + lap * len(x), value)
        for lap in range(3)
        for offset, value in zip(offsets, values(a.pmt) * 2)
    ]
    publishes = sink == "pub"
    sink = getattr(a.zeromq, f"{sink}_sink")(8, 1, ANY, 10, hwm=0, **options)
    source = getattr(b.zeromq, f"{source}_source")(8, 1, sink.last_endpoint(), 10, hwm=0, **options)
    got = b.blocks.vector_sink_c()

    def sending():
        return graph_of(a, a.blocks.vector_source_c(np.tile(x, 3).tolist(), False, 1, tags), sink)

    with running(graph_of(b, source, b.blocks.head(8, 3 * len(x)), got)):
        until(lambda: not publishes or sending().run() or got.data())
        with running(sending()):
            until(lambda: len(got.data()) == 3 * len(x))

    data = np.array(got.data(), np.complex64)
    (start,) = np.flatnonzero(x == data[0])
    assert np.array_equal(data, np.tile(np.roll(x, -start), 3))
    expected = [
        ((offset - start) % len(x) + lap * len(x), "key", b.pmt.serialize_str(value), "me")
        for lap in range(3 * options["pass_tags"])
        for offset, value in zip(offsets, values(b.pmt) * 2)
    ]
    found = [(t.offset, str(t.key), b.pmt.serialize_str(t.value), str(t.srcid)) for t in got.tags()]
    assert sorted(found) == sorted(expected)


@pytest.mark.gnuradio
@pytest.mark.parametrize(("sender", "receiver"), WAYS)
@pytest.mark.parametrize(("sink", "source"), PAIRS)
def test_messages_cross_to_and_from_gnuradio(sender, receiver, sink, source):
    a, b = library(sender), library(receiver)
    sink = getattr(a.zeromq, f"{sink}_msg_sink")(ANY, 10)
    source = getattr(b.zeromq, f"{source}_msg_source")(sink.last_endpoint(), 10)
    sending, receiving, got = a.gr.top_block(), b.gr.top_block(), b.blocks.message_debug()
    strobe = a.blocks.message_strobe(bundle(a.pmt), 10)
    sending.msg_connect(strobe, "strobe", sink, "in")
    receiving.msg_connect(source, "out", got, "store")
    with running(receiving), running(sending):
        until(lambda: got.num_messages() >= 3)
    expected = b.pmt.serialize_str(bundle(b.pmt))
    assert [b.pmt.serialize_str(got.get_message(i)) for i in range(3)] == [expected] * 3


@pytest.fixture
def raw():
    """Makes pyzmq's sockets, each bound to a port of its own."""
    import zmq

    context, made = zmq.Context(), []

    def make(kind):
        made.append(context.socket(getattr(zmq, kind)))
        made[-1].rcvtimeo = made[-1].sndtimeo = 30_000
        made[-1].bind(ANY)
        return made[-1], made[-1].last_endpoint.decode()

    yield make
    context.destroy(linger=0)


def header(count=0, offset=0, magic=0x5FF0, version=1):
    return struct.pack("=HBQQ", magic, version, offset, count)


def tag_bytes(offset, value=b"\x00"):
    return struct.pack("=Q", offset) + b"\x02\x00\x01k" + value + b"\x01"


def floats(*numbers):
    return struct.pack(f"={len(numbers)}f", *numbers)


def pulled(raw, messages):
    """What a ``pull_source`` with tags makes of ``messages``."""
    peer, address = raw("PUSH")
    source, sink = zeromq.pull_source(4, 1, address, pass_tags=True), blocks.vector_sink_f()
    with running(connected(source, sink)):
        for message in [*messages, [header() + floats(-77)]]:
            peer.send_multipart(message)
        until(lambda: -77 in sink.array()[-1:])
    return sink.array().tolist()[:-1], [t.offset for t in sink.tags()], source.stats()


@pytest.mark.gnuradio
@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ([b""], "no header"),
        ([header(magic=0x5FF1) + floats(1), floats(2)], "no header.* pass_tags"),
        ([header(version=2) + floats(1)], "version 2"),
        ([header()[:15]], "cut short"),
        ([header(2**64 - 1) + floats(1)], "claims 18446744073709551615 tags in 23 bytes"),
        ([header(1) + tag_bytes(0, b"\x0a\x08\xff\xff\xff\xff\x01\x00")], "needs 17179869180"),
        ([header(1) + tag_bytes(0, b"\x0c\0\0\0\1" * 10**5)], "over 1000 levels"),
        ([header() + b"12345"], "5 bytes are not whole items of 4"),
        ([header(1, 5) + tag_bytes(4)], "a tag is on none of its items"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_message_is_named_counted_and_skipped(raw, message, cause):
    last = 2**64 - 1
    good = [header(2, last - 1) + tag_bytes(last) + tag_bytes(last - 1) + floats(7, 8), floats(9)]
    with pytest.warns(gr.SidecoreWarning, match=cause):
        data, offsets, stats = pulled(raw, [good, message, good])
    assert (data, offsets, stats["malformed"]) == ([7, 8, 9] * 2, [0, 1, 3, 4], 1)


@pytest.mark.gnuradio
def test_damaged_messages_never_stop_the_stream(raw):
    rng, messages = random.Random(6), []
    whole = [pmt.serialize_str(value) for value in values(pmt)] + [b"\x07\x06" * 1000 + b"\x06"]
    for _ in range(5000):
        message = bytearray(header(1) + tag_bytes(0, rng.choice(whole)) + floats(1, 2))
        for _ in range(rng.randrange(3)):
            place = rng.randrange(len(message))
            message[place : place + rng.randrange(3)] = rng.choice([b"", b"\xff", rng.randbytes(1)])
        messages.append([message])
    with pytest.warns(gr.SidecoreWarning, match="malformed"):
        data, offsets, stats = pulled(raw, messages)
    assert len(data) + 1 == stats["items"] and max(offsets) < len(data)
    assert min(stats["packets"], stats["malformed"]) > 1000
    assert stats["packets"] + stats["malformed"] > 5000


@pytest.mark.gnuradio
def test_a_message_source_skips_what_is_no_pmt(raw):
    peer, address = raw("PUSH")
    graph, source, got = gr.top_block(), zeromq.pull_msg_source(address), blocks.message_debug()
    graph.msg_connect(source, "out", got, "store")
    with pytest.warns(gr.SidecoreWarning, match="malformed"), running(graph):
        for message in [floats(0, 0), b"", b"\x02\x00\x02ok"]:
            peer.send(message)
        until(got.num_messages)
    assert (str(got.get_message(0)), source.stats()["malformed"]) == ("ok", 2)


@pytest.mark.gnuradio
def test_a_subscriber_takes_only_its_topics(raw):
    peer, address = raw("XPUB")
    source, sink = zeromq.sub_source(4, 1, address, key="fm"), blocks.vector_sink_f()
    assert peer.recv() == b"\1fm"
    for message in [[b"am", floats(1)], [b"fm12"], [b"fm2", floats(2)], [b"fm", floats(3)]]:
        peer.send_multipart(message)
    with pytest.warns(gr.SidecoreWarning, match="a key and a body"):
        connected(source, blocks.head(4, 2), sink).run()
    assert sink.array().tolist() == [2, 3]


@pytest.mark.gnuradio
def test_a_request_is_repeated_when_its_peer_leaves_without_answering(raw):
    import zmq

    source, sink = zeromq.req_source(4, 1, ANY, bind=True), blocks.vector_sink_f()
    with running(connected(source, sink)), zmq.Context() as context:
        for answers in (False, True):
            with context.socket(zmq.REP) as peer:
                peer.rcvtimeo = 30_000
                peer.connect(source.last_endpoint())
                assert struct.unpack("=I", peer.recv())[0] > 0
                if answers:
                    peer.send(floats(5))
                    assert until(lambda: sink.array().tolist()) == [5]


@pytest.mark.parametrize(("sink", "source"), PAIRS[1:])
@pytest.mark.parametrize("bind", [True, False])
def test_a_long_stream_of_vectors_crosses_small_queues_whole(sink, source, bind):
    x, vlen = np.tile(X, 20), 3
    options = {"pass_tags": True, "hwm": 2}
    make = getattr(zeromq, f"{sink}_sink"), getattr(zeromq, f"{source}_source")
    bound = make[not bind](8, vlen, ANY, bind=True, **options)
    other = make[bind](8, vlen, bound.last_endpoint(), bind=False, **options)
    sender, receiver = (bound, other) if bind else (other, bound)
    offsets, got = [*range(0, len(x) // vlen, 997)], blocks.vector_sink_c(vlen)
    tags = [tag(library("sidecore"), offset, pmt.from_long(offset)) for offset in offsets]
    graph = connected(blocks.vector_source_c(x, False, vlen, tags), sender)
    graph.connect(receiver, blocks.head(8 * vlen, len(x) // vlen), got)
    graph.run()
    assert np.array_equal(got.array().ravel(), x)
    assert [(t.offset, pmt.to_long(t.value)) for t in got.tags()] == list(zip(offsets, offsets))
    assert sender.stats() == receiver.stats()


def test_a_finite_stream_is_delivered_though_its_process_exits_at_once():
    source, count = zeromq.pull_source(8, 4096, ANY, hwm=2, bind=True), 1000
    sender = script(f"""
        import os
        from sidecore import zeromq
        tb = gr.top_block()
        sink = zeromq.push_sink(8, 4096, "{source.last_endpoint()}", bind=False)
        tb.connect(blocks.null_source(32768), blocks.head(32768, {count}), sink)
        tb.run()
        os._exit(0)
    """)
    with running(connected(source, blocks.null_sink(32768))):
        assert sender.communicate(timeout=60) == ("", "")
        until(lambda: source.stats()["items"] == count)


def test_messages_wait_for_a_late_peer_and_then_the_graph_ends():
    """There are more than the runtime lets wait, so the first graph's source has to pause."""
    count, got = 30_000, blocks.message_debug()
    first, relayed = zeromq.push_msg_sink(ANY), zeromq.push_msg_sink(ANY)
    sending, relay, receiving = gr.top_block(), gr.top_block(), gr.top_block()
    for number in range(count):
        first._post(pmt.intern("in"), pmt.from_long(number))
    sending.connect(first)
    relay.msg_connect(zeromq.pull_msg_source(first.last_endpoint()), "out", relayed, "in")
    with running(sending), running(relay):
        until(lambda: first.stats()["packets"] > 8192)
        receiving.msg_connect(zeromq.pull_msg_source(relayed.last_endpoint()), "out", got, "store")
        with running(receiving):
            until(lambda: got.num_messages() == count)
    assert [pmt.to_long(got.get_message(i)) for i in range(count)] == list(range(count))


def test_a_stop_does_not_wait_for_absent_peers():
    graph = gr.top_block()
    sinks = [zeromq.push_sink(8, 1, ANY, -1), zeromq.rep_sink(8, 1, ANY, 10**6)]
    silent, taken = zeromq.pub_sink(8, 1, ANY), blocks.vector_sink_c()
    source = blocks.vector_source_c(X[:100])
    for sink in [*sinks, taken]:
        graph.connect(source, sink)
    graph.connect(zeromq.sub_source(8, 1, silent.last_endpoint(), -1), blocks.null_sink(8))
    graph.connect(zeromq.req_source(8, 1, ANY, -1, bind=True), blocks.null_sink(8))
    graph.connect(messages := zeromq.push_msg_sink(ANY))
    messages._post(pmt.intern("in"), pmt.PMT_T)
    with pytest.warns(gr.SidecoreWarning, match="no peer took them: 1"), running(graph):
        until(lambda: len(taken.array()) == 100)
    assert [sink.stats()["dropped"] for sink in [*sinks, messages]] == [100, 100, 1]


def test_a_forked_child_connects_again_or_says_why_it_cannot():
    child = script(f"""
        import os, warnings
        from sidecore import zeromq
        warnings.simplefilter("ignore", DeprecationWarning)
        bound = zeromq.push_sink(1, 1, "{ANY}")
        idle = zeromq.pull_source(1, 1, "{ANY}", bind=True)
        sender = zeromq.push_sink(1, 1, idle.last_endpoint(), bind=False)
        def send(sink):
            tb = gr.top_block()
            tb.connect(blocks.vector_source_b([1, 2]), sink)
            tb.run()
        if os.fork() == 0:
            send(sender)
            try:
                send(bound)
            except RuntimeError as error:
                print(error, flush=True)
            raise SystemExit
        tb, got = gr.top_block(), blocks.vector_sink_b()
        tb.connect(idle, blocks.head(1, 2), got)
        tb.run()
        print(os.wait()[1], list(got.data()))
    """)
    try:
        out, errors = child.communicate(timeout=60)
    except subprocess.TimeoutExpired:
        child.kill()
        raise
    assert errors == "" and "before this process was forked" in out and out.endswith("0 [1, 2]\n")


def test_without_libzmq_the_error_names_the_package(monkeypatch):
    monkeypatch.setenv("SIDECORE_LIBZMQ", "./absent.so")
    code = f"from sidecore import zeromq; print('imported'); zeromq.pub_sink(1, 1, '{ANY}')"
    out, errors = script(code).communicate(timeout=60)
    assert out == "imported\n" and "apt install libzmq5" in errors


def test_a_port_in_use_and_a_bad_address_are_named():
    sink = zeromq.pub_sink(8, 1, ANY)
    with pytest.raises(OSError, match=f'cannot bind "{sink.last_endpoint()}"') as caught:
        zeromq.push_sink(8, 1, sink.last_endpoint())
    assert caught.value.errno == errno.EADDRINUSE
    for address in ["", "127.0.0.1:0", "tcp://127.0.0.1", "ftp://127.0.0.1:0", "tcp://\0"]:
        with pytest.raises(ValueError, match=r"pub_sink: cannot bind .* An address is like tcp://"):
            zeromq.pub_sink(8, 1, address)
