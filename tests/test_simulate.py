"""Stations in the simulated medium, against the standard's times and Bianchi's model."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import sigmf
from frames import tshark, wifi_command
from scipy.optimize import brentq
from sidecore.station import Burst, Done, Medium, Received, data_frame
from stations import DIFS, SIFS, SLOT, airtime, numbered, simulate, starts


def bianchi(stations, length=1500, mbps=54, window=16, stages=6):
    """Mb/s and the chance of a collision, by equations 7, 9, 13 and 14 of G. Bianchi's
    "Performance analysis of the IEEE 802.11 distributed coordination function" (2000)."""

    def attempt(p):
        return 2 / (1 + window + p * window * sum((2 * p) ** stage for stage in range(stages)))

    p = brentq(lambda p: 1 - (1 - attempt(p)) ** (stations - 1) - p, 0, 1)
    idle, alone = (1 - attempt(p)) ** stations, stations * attempt(p) * (1 - p)
    collision = airtime(length + 28, mbps) + DIFS
    success = collision + SIFS + airtime(14, min(mbps, 24))
    return alone * 8 * length / (idle * SLOT + alone * success + (1 - idle - alone) * collision), p


@pytest.mark.parametrize("stations", [1, 2, 5, 10])
def test_saturation_throughput_is_within_5_percent_of_bianchis(stations):
    run = simulate(f"--stations {stations} --rate 54 --length 1500 --seconds 0.4")
    mbps, p = bianchi(stations)
    share = run["collisions"] / run["attempts"]
    print(
        f"{stations}: {run['throughput_mbps']} of {mbps:.2f} Mb/s, {share:.3f} of {p:.3f} collide"
    )
    assert run["throughput_mbps"] == pytest.approx(mbps, rel=0.05)
    assert share == pytest.approx(p, abs=0.06)
    assert abs(run["retries"] + run["given_up"] - run["collisions"]) <= stations
    assert run["out_of_order"] == run["late_replies"] == 0
    assert min(each["delivered"] for each in run["per_station"][1:]) > 0


@pytest.mark.parametrize("mbps", [6, 24, 54])
def test_on_the_recorded_air_every_ack_starts_a_sifs_after_its_frame(mbps):
    options = f"--stations 1 --rate {mbps} --length 100 --seconds 0.02 --multipath 50 --seed {mbps}"
    run = simulate(f"{options} --record air.sigmf-meta --pcap air.pcap")
    recording = sigmf.fromfile("air.sigmf-meta")
    assert recording.get_global_field("core:sample_rate") == 20e6
    found = starts(recording.read_samples()) / 20
    gaps = found[1::2] - found[:-1:2] - airtime(128, mbps)
    print(f"{len(gaps)} ACKs, {gaps.min():.2f} to {gaps.max():.2f} µs after their frames")
    assert len(gaps) >= run["delivered"] - 1 > 40 and np.all(abs(gaps - SIFS) <= 0.9)

    rows = tshark("air.pcap", "wlan.fc.type_subtype", "wlan.fcs.status", "_ws.malformed")
    assert len(rows) >= len(found) - 1
    assert rows == ([["0x0020", "1", ""], ["0x001d", "1", ""]] * len(rows))[: len(rows)]


def test_acks_keep_their_time_at_the_antenna_through_delay_echoes_and_noise():
    gaps = []
    for seed in range(12):
        one, two = numbered(1, queue=8), numbered(2)
        for mbps in [6, 9, 12, 18, 24, 36, 48, 54]:
            one.send(data_frame(two.address, bytes(40 + seed)), mbps)
        medium = Medium([one, two], path_loss=88, delay=1e-6, multipath=50e-9, ppm=40, seed=seed)
        bursts = [event for event in medium.run(4e-3) if isinstance(event, Burst)]
        for data, ack in zip(bursts, bursts[1:]):
            if ack.purpose == "ack":
                gaps.append((ack.at - (data.at + len(data.samples) - 1)) / 20 - 1)
    print(f"{len(gaps)} ACKs, {min(gaps):.2f} to {max(gaps):.2f} µs after their frames")
    assert len(gaps) > 80 and np.all(abs(np.array(gaps) - SIFS) <= 0.9)


@pytest.mark.parametrize("attempts", [2, 7])
def test_a_lossy_medium_loses_only_what_is_given_up_and_repeats_nothing(attempts):
    receiver, *senders = [numbered(n, attempts=attempts, queue=16) for n in range(1, 4)]
    medium, events = Medium([receiver, *senders], frame_loss=0.1), []
    waiting = {sender: list(range(200)) for sender in senders}
    while any(numbers or sender.room() < 16 for sender, numbers in waiting.items()):
        for sender, numbers in waiting.items():
            while numbers and sender.room():
                sender.send(data_frame(receiver.address, struct.pack("<I60x", numbers.pop(0))))
        events += medium.run(1e-3)
    for sender in senders:
        psdus = [event.frame["psdu"] for event in events if isinstance(event, Received)]
        own = [psdu for psdu in psdus if psdu[10:16].hex(":") == sender.address]
        arrived = [struct.unpack_from("<I", psdu, 24)[0] for psdu in own]
        done = [e for e in events if isinstance(e, Done) and e.station == sender.address]
        given_up = {number for number, e in enumerate(done) if e.outcome == "given_up"}
        lost = set(range(200)) - set(arrived)
        assert arrived == sorted(set(arrived)) and len(done) == 200
        assert lost <= given_up and {done[number].attempts for number in given_up} <= {attempts}
        assert bool(lost) == (attempts == 2)
    assert receiver.counts()["duplicate"] > 5


def test_rts_and_cts_rescue_hidden_stations():
    options = "--stations 2 --rate 12 --length 1500 --seconds 0.2"
    heard, hidden, rescued = (
        simulate(f"{options} {more}")["throughput_mbps"]
        for more in ["", "--hidden", "--hidden --rts"]
    )
    print(f"{heard} Mb/s in range, {hidden} hidden, {rescued} with RTS/CTS")
    assert hidden < 0.5 * heard and rescued > 0.85 * heard


@pytest.mark.parametrize(("bandwidth", "slot"), [(10, 13), (5, 21)])
def test_narrow_channels_have_the_standards_own_times(bandwidth, slot):
    slower = 20 // bandwidth
    run = simulate(f"--stations 1 --length 200 --seconds {0.05 * slower} --bandwidth {bandwidth}M")
    cycle = slower * (airtime(228, 54) + 2 * SIFS + airtime(14, 24)) + (2 + 7.5) * slot
    assert run["throughput_mbps"] == pytest.approx(8 * 200 / cycle, rel=0.03)


def test_without_acks_nothing_is_tried_again():
    run = simulate("--stations 1 --length 100 --seconds 0.05 --no-ack --frame-loss 0.2")
    assert run["retries"] == run["per_station"][0]["counts"]["ack_bursts"] == 0
    assert run["delivered"] / run["attempts"] == pytest.approx(0.8, abs=0.06)


def test_the_same_seed_gives_the_same_run_and_the_table_has_its_figures():
    options = "--stations 3 --seconds 0.01 --multipath 50"
    run = simulate(f"{options} --record air.cf32")
    assert Path("air.cf32").stat().st_size == 8 * 200_000
    assert simulate(options) == run != simulate(f"{options} --seed 1")
    last = wifi_command(f"simulate {options}", text=True).stdout.splitlines()[-1].split()
    assert last[:3] == ["all", f"{run['throughput_mbps']:.2f}", str(run["delivered"])]


def test_a_radio_that_is_too_slow_is_warned_of_and_its_late_replies_counted():
    done = wifi_command("simulate --stations 1 --seconds 0.02 --delay 100us --json", text=True)
    assert "cannot meet a SIFS of 16 µs" in done.stderr
    assert json.loads(done.stdout)["late_replies"] > 3


def test_a_medium_that_clips_says_so_once():
    done = wifi_command("simulate --stations 1 --seconds 0.002 --path-loss 50", text=True)
    assert "clipped at the stations" in done.stderr
    one, two = numbered(1), numbered(2)
    medium = Medium([one, two], path_loss=50)
    one.send(data_frame(two.address, bytes(100)))
    with pytest.warns(Warning, match="clipped at the stations") as warned:
        medium.run(1e-3), medium.run(1e-3)
    assert len(warned) == 1


def test_in_full_duplex_every_failure_is_counted_as_a_collision():
    run = simulate("--stations 4 --full-duplex --seconds 0.04")
    # But for each station's first, in which its canceller learns.
    assert run["collisions"] >= run["retries"] - 5 > 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--stations 0", "from 1 to 250"),
        ("--length 5000", "the payload is 5000 bytes"),
        ("--rate 11", "the rate is 11 Mb/s"),
        ("--frame-loss 10", "the frame loss is 10"),
        ("--sifs 16", "the SIFS is 16 s"),
        ("--pcap notes.txt", "would be lost"),
        ("--record notes.txt --pcap notes.txt", "a name of its own"),
        ("--record ./air.cf32 --pcap air.cf32", "a name of its own"),
        ("--record air.sigmf-meta --pcap air.sigmf-data", "a name of its own"),
        ("--record notes.txt --pcap nowhere/air.pcap", "nowhere/air.pcap"),
    ],
)
def test_a_mistake_is_named_and_loses_nothing(options, words):
    Path("notes.txt").write_text("kept")
    done = wifi_command(f"simulate --seconds 0.001 {options}", text=True)
    assert done.returncode == 1 and words in done.stderr
    assert Path("notes.txt").read_text() == "kept"
