"""One station: beside a real access point, on every back end, and from Python."""

import json
import os
import re
import signal

import numpy as np
import pytest
from air.ofdm import transmit
from frames import with_fcs
from sidecore import gr, program, wifi
from sidecore.station import BROADCAST, Burst, Done, Medium, Received, Station, data_frame
from stations import integers, numbered
from support import CHECKOUT, children, example

ACCESS_POINT, CLIENT = "e8:de:27:90:6e:42", "e4:90:7e:15:2a:16"


def sent(events):
    """Each transmission's start, and what a receiver makes of it."""
    bursts = [event for event in events if isinstance(event, Burst)]
    floats = [(burst.samples @ [1, 1j] / 8192).astype(np.complex64) for burst in bursts]
    return [(b.at, wifi.receiver().process(x)[0]) for b, x in zip(bursts, floats)]


def frame_from(sender, receiver, length=200):
    frame = bytearray(data_frame(receiver, bytes(length)))
    frame[10:16] = bytes.fromhex(sender.replace(":", ""))
    return with_fcs(bytes(frame))


def heard(psdu, mbps, before=1000, after=3000):
    return integers(np.pad(transmit(psdu, mbps, 5), (before, after)))


@pytest.mark.parametrize("mbps", [6, 18, 24, 48])
def test_it_answers_and_writes_durations_as_a_real_access_point_does(recordings, mbps):
    path = recordings / f"wifi-a/cabled-{mbps:02}mbps"
    listed = json.loads(path.with_suffix(".frames.json").read_text())
    data, ack = listed[:2]
    x = np.fromfile(path.with_suffix(".ci16"), np.int16).reshape(-1, 2)

    # The access point's own frame, with the idle time put back.
    length = len(transmit(bytes(data["length"]), mbps, 1)) // 80 * 80
    air = integers(np.zeros(length + 4000))
    air[1000 : 1000 + length] = x[data["sample"] :][:length]
    events = Station(CLIENT).hear(air)
    ((at, reply),) = sent(events)
    assert abs(at - (1000 + length + 320)) <= 18
    assert reply["psdu"] == with_fcs(bytes.fromhex("d4000000" + ACCESS_POINT.replace(":", "")))
    assert [e.frame["psdu"].hex() for e in events if isinstance(e, Received)] == [data["psdu"]]

    station = Station(ACCESS_POINT, attempts=1)
    ((_, reply),) = sent(station.hear(heard(frame_from(CLIENT, ACCESS_POINT), mbps)))
    assert (reply["psdu"].hex(), reply["rate_mbps"]) == (ack["psdu"], ack["rate_mbps"])
    station.send(data_frame(CLIENT, bytes(100)), mbps)
    ((_, own),) = sent(station.hear(integers(np.zeros(9000))))
    assert own["psdu"][2:16].hex() == data["psdu"][4:32]


def test_duplicates_are_known_among_as_many_senders_as_simulate_allows():
    station, frames = numbered(1), []
    for sender in range(250):
        frames.append(frame_from(f"02:00:00:00:01:{sender:02x}", station.address, 0)[:-4])
    again = [bytes([frame[0], frame[1] | 8]) + frame[2:] for frame in frames]
    for frame in frames + again:
        station.hear(heard(with_fcs(frame), 54, before=300, after=1200))
    assert station.counts()["received"] == station.counts()["duplicate"] == 250


def test_pacing_times_each_ack_and_shows_a_station_that_falls_behind(backend):
    station = numbered(1, backend=backend)
    air = np.tile(heard(frame_from(CLIENT, station.address), 24), (5, 1))
    latencies, delays = station.pace(air, 1e12)
    assert len(latencies) == station.counts()["ack_bursts"] == 5 and station.now() == len(air)
    assert np.all(latencies > 0) and np.all(np.diff(delays) > 0)


def story(between=lambda: None, **settings):
    """A station's events while it acknowledges two frames and tries one of its own."""
    station = numbered(1, **settings)
    air = heard(frame_from(CLIENT, station.address), 24)
    events = station.hear(air[:1500])
    station.send(data_frame(CLIENT, bytes(50)))
    between()
    events += station.hear(np.concatenate([air[1500:], air]))
    rows = [{**vars(e), "samples": getattr(e, "samples", np.zeros(0)).tobytes()} for e in events]
    return rows, station


@pytest.mark.parametrize("full_duplex", [False, True])
def test_every_back_end_gives_the_same_events_and_samples(backend, full_duplex):
    expected, station = story(backend="cpu", full_duplex=full_duplex)
    assert station.counts()["ack_bursts"] and station.counts()["data_bursts"]
    assert story(backend=backend, full_duplex=full_duplex)[0] == expected


@pytest.mark.parametrize("aggregate", [1, 64])
def test_the_cpu_takes_over_in_mid_frame_and_nothing_changes(aggregate):
    before = set(children())

    def kill():
        (firmware,) = set(children()) - before
        os.kill(firmware, signal.SIGKILL)

    with pytest.warns(gr.SidecoreWarning, match="The CPU has taken over"):
        recovered, _ = story(kill, backend="process", aggregate=aggregate)
    assert recovered == story(backend="cpu", aggregate=aggregate)[0]


def test_a_running_station_can_be_tapped_and_changed():
    one, two = numbered(1), numbered(2)
    medium = Medium([one, two])
    medium.run(1e-4)
    evm = two.tap("evm")
    two.insert("equalise", program.look("complex16", takes=52))
    one.send(data_frame(two.address, bytes(500)))
    (done,) = [event for event in medium.run(1e-3) if isinstance(event, Done)]
    assert (done.station, done.outcome, done.attempts) == (one.address, "acknowledged", 1)
    errors = evm.read()
    assert len(errors) == 20 and -33 < 20 * np.log10(errors.mean()) < -27
    with pytest.raises(ValueError, match="has no fixed rates"):
        two.plan().undo().cost  # noqa: B018


def test_a_full_queue_pushes_back_and_does_not_grow():
    station = numbered(1, queue=3)
    assert [station.send(data_frame(BROADCAST, b"x")) for _ in range(1000)].count(True) == 3
    station.hear(integers(np.zeros(20_000)))
    assert (station.counts()["sent"], station.room()) == (3, 3)


def test_a_slow_radio_is_told_what_it_needs():
    with pytest.warns(gr.SidecoreWarning) as caught:
        slow = numbered(1, delay=500e-6)
    advice = re.search(r"cannot meet a SIFS of 16 µs.* of ([\d.]+) µs or", str(caught[0].message))
    slow.hear(heard(frame_from(CLIENT, slow.address), 54))
    assert (slow.counts()["late_reply"], slow.counts()["received"]) == (1, 1)

    with pytest.warns(gr.SidecoreWarning, match="needs a slot of"):
        pair = [numbered(n, delay=500e-6, sifs=float(advice[1]) * 1e-6) for n in (1, 2)]
    pair[0].send(data_frame(pair[1].address, bytes(1000)))
    Medium(pair).run(20e-3)
    assert (pair[0].counts()["acknowledged"], pair[1].counts()["late_reply"]) == (1, 0)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: Station("02:00"), "is no address"),
        (lambda: Station(BROADCAST), "a group's address"),
        (lambda: numbered(1, sifs=16), "the SIFS is 16 s"),
        (lambda: numbered(1, access=program.stock("wifi-rx")), "take and emit bytes"),
        (lambda: numbered(1).send(b"short"), "the frame has"),
        (lambda: numbered(1).send(data_frame(CLIENT, bytes(3000))), "at most 2342"),
        (lambda: numbered(1).send(data_frame(CLIENT, b""), 11), "the rate is 11"),
        (lambda: Medium([]), "at least one station"),
        (lambda: Medium([numbered(1)] * 2), "given twice"),
        (lambda: Medium([numbered(1), numbered(1)]), "two stations have the address"),
        (lambda: Medium([numbered(1), numbered(2, bandwidth=10e6)]), "another bandwidth"),
        (lambda: Medium([numbered(1)], frame_loss=10), "the frame loss is 10"),
        (lambda: Medium([numbered(1)]).hide(numbered(1), numbered(2)), "of this medium"),
    ],
)
def test_a_mistake_is_named(mistake, words):
    with pytest.raises(ValueError, match=words):
        mistake()


def test_tdma_carries_more_than_backoff_and_never_collides():
    figures = re.findall(r"([\d.]+) Mb/s, (\d+) attempts failed", example("tdma.py"))
    (backoff, failures), (tdma, none) = [(float(mbps), int(count)) for mbps, count in figures]
    assert tdma > 1.2 * backoff > 25 and failures > 0 == none


@pytest.mark.parametrize("page", ["station.md", "aggregates.md"])
def test_the_manuals_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", (CHECKOUT / "docs" / page).read_text(), re.S)
    assert examples
    for code in examples:
        exec(code, {})
