"""Stations of 802.11n and ac in the simulated medium: aggregates and their Block Acks."""

import struct

import numpy as np
import pytest
from frames import printed, tshark, wifi_command
from sidecore.station import Burst, Done, Medium, Received, data_frame
from sidecore.wifi import Mode
from stations import DIFS, SIFS, SLOT, airtime, newer_airtime, numbered, simulate, starts


@pytest.mark.parametrize(
    ("options", "mode", "mpdus"),
    [
        ("--mcs 7", (260, 1, False, False), 1),
        ("--mcs 7 --aggregate 64", (260, 1, False, False), 28),
        ("--mcs 15 --bandwidth 40M --short-gi --aggregate 16", (1080, 2, False, True), 16),
        (
            "--mcs 9 --streams 2 --bandwidth 80M --short-gi --aggregate 64",
            (3120, 2, True, True),
            42,
        ),
    ],
)
def test_throughput_is_what_the_standards_times_come_to(options, mode, mpdus):
    length, reply = (1528, 14) if mpdus == 1 else (1536 * mpdus - 2 * (not mode[2]), 32)
    cycle = DIFS + 7.5 * SLOT + newer_airtime(length, *mode) + SIFS + airtime(reply, 24)
    # Whole cycles, and time for the last one's backoff to be long.
    cycles = 100 if mpdus == 1 else 10
    seconds = (cycles * cycle + 50) / 1e6
    run = simulate(f"--stations 1 --path-loss 70 --seconds {seconds} {options}")
    print(f"{run['throughput_mbps']} of {8 * 1500 * mpdus / cycle:.1f} Mb/s")
    assert run["throughput_mbps"] == pytest.approx(8 * 1500 * mpdus / cycle, rel=0.03)
    assert run["retries"] == run["out_of_order"] == run["late_replies"] == 0


def test_on_the_recorded_air_every_block_ack_starts_a_sifs_after_its_aggregate():
    options = "--mcs 4 --short-gi --aggregate 4 --length 98 --seconds 0.01 --multipath 25"
    simulate(f"--stations 1 {options} --record air.cf32")
    found = starts(np.fromfile("air.cf32", np.complex64)) / 20
    gaps = found[1::2] - found[:-1:2] - newer_airtime(4 * 132, 156, 1, False, True)
    print(f"{len(gaps)} Block Acks, {gaps.min():.2f} to {gaps.max():.2f} µs after their aggregates")
    assert len(gaps) > 25 and np.all(abs(gaps - SIFS) <= 0.9)


@pytest.mark.parametrize(
    ("options", "width", "fields", "values"),
    [
        ("--mcs 12", "40M", ["radiotap.mcs.index", "radiotap.mcs.bw"], ["12", "1"]),
        ("--mcs 5 --streams 2", "80M", ["radiotap.vht.mcs.0", "radiotap.vht.nss.0"], ["5", "2"]),
    ],
)
def test_tshark_reads_the_modes_and_the_block_acks(options, width, fields, values):
    files = "--record one.ci16 --record two.ci16 --pcap air.pcap"
    lossy = "--aggregate 8 --frame-loss 0.1 --attempts 1 --rts --seconds 0.005"
    simulate(f"--stations 1 --bandwidth {width} {options} {lossy} {files}")
    common = ["wlan.fc.type_subtype", "wlan.fcs.status", "_ws.malformed", "wlan.ba.control.ba_type"]
    assert {tuple(row) for row in tshark("air.pcap", *common, *fields)} == {
        ("0x0028", "1", "", "", *values),
        *((kind, "1", "", "", "", "") for kind in ["0x001b", "0x001c"]),
        *((kind, "1", "", "0x0002", "", "") for kind in ["0x0018", "0x0019"]),
    }
    frames = printed(wifi_command(f"rx one.ci16 two.ci16 --bandwidth {width} --json"))
    assert sum(frame["fcs_ok"] for frame in frames) == len(tshark("air.pcap", "frame.number"))


@pytest.mark.parametrize("attempts", [2, 7])
def test_at_10_percent_loss_only_what_is_given_up_is_lost_and_nothing_repeats_or_reorders(attempts):
    receiver, *senders = [numbered(n, attempts=attempts, aggregate=32) for n in range(1, 4)]
    medium, events = Medium([receiver, *senders], frame_loss=0.1, multipath=25e-9), []
    waiting = {sender: list(range(600)) for sender in senders}
    while any(numbers or sender.room() < 64 for sender, numbers in waiting.items()):
        for sender, numbers in waiting.items():
            while numbers and sender.room():
                frame = data_frame(receiver.address, struct.pack("<I96x", numbers.pop(0)), tid=0)
                sender.send(frame, Mode("ht", 5))
        events += medium.run(1e-3)
    events += medium.run(3e-3)
    psdus = [event.frame["psdu"] for event in events if isinstance(event, Received)]
    for sender in senders:
        own = [psdu for psdu in psdus if psdu[10:16].hex(":") == sender.address]
        arrived = [struct.unpack_from("<I", psdu, 26)[0] for psdu in own]
        done = [e for e in events if isinstance(e, Done) and e.station == sender.address]
        given_up = {number for number, e in enumerate(done) if e.outcome == "given_up"}
        lost = set(range(600)) - set(arrived)
        assert arrived == sorted(set(arrived)) and len(done) == 600
        assert lost <= given_up and bool(lost) == (attempts == 2)
    counts = receiver.counts()
    damaged = counts["bad_fcs"] / (counts["bad_fcs"] + counts["received"] + counts["duplicate"])
    print(f"{damaged:.3f} of the MPDUs were damaged, and {counts['duplicate']} came again")
    assert damaged == pytest.approx(0.1, abs=0.03) and counts["duplicate"] > 5


def test_two_streams_cross_a_channel_of_your_own_and_a_single_antenna_counts_them():
    one, two = (numbered(n, bandwidth=40e6, antennas=2, aggregate=2) for n in (1, 2))
    single = numbered(3, bandwidth=40e6)
    medium = Medium([one, two, single])
    medium.set_path(one, two, 75, 1e-6, [[[1, 0.3j], [0, 0.5]], [[0.2, 0], [-1j, 0.4]]])
    for body in [b"first", b"second"]:
        one.send(data_frame(two.address, body, tid=3), Mode("vht", 7, streams=2, short_gi=True))
    events = medium.run(5e-4)
    frames = [event.frame for event in events if isinstance(event, Received)]
    found = [(it["psdu"][26:-4], it["mcs"], it["streams"], it["ampdu_index"]) for it in frames]
    assert found == [(b"first", 7, 2, 0), (b"second", 7, 2, 1)]
    data, reply = (event for event in events if isinstance(event, Burst))
    end = data.at + len(data.samples) / 2 - 2
    assert reply.purpose == "block_ack" and (reply.at - end) / 40 == pytest.approx(
        1 + SIFS, abs=0.3
    )
    assert (one.counts()["acknowledged"], single.counts()["too_many_streams"]) == (2, 1)


def test_rts_and_cts_protect_aggregates_from_a_hidden_station():
    options = "--stations 2 --mcs 7 --aggregate 8 --hidden --seconds 0.05"
    hidden, rescued = (simulate(f"{options} {more}") for more in ["", "--rts"])
    print(f"{hidden['throughput_mbps']} Mb/s, and {rescued['throughput_mbps']} with RTS/CTS")
    assert rescued["throughput_mbps"] > max(45, 1.5 * hidden["throughput_mbps"])
    assert hidden["out_of_order"] == rescued["out_of_order"] == 0


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulate --aggregate 8", "802.11a has no aggregates"),
        ("simulate --mcs 7 --aggregate 65", "from 1 to 64"),
        ("simulate --mcs 8 --antennas 1", "the station has one antenna"),
        ("simulate --mcs 7 --full-duplex", "full duplex is for 802.11a"),
        ("simulate --mcs 7 --bandwidth 10M", "have 20, 40 or 80"),
        ("simulate --record one.cf32 --record two.cf32", "than the stations have antennas"),
        ("link a0 --radio soapy: --frequency 5.9G --mcs 8", "a station on a radio has one antenna"),
    ],
)
def test_what_cannot_be_is_refused_by_name(line, words):
    done = wifi_command(f"{line} --seconds 0.001", text=True)
    assert done.returncode == 1 and words in done.stderr
