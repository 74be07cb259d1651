"""``sidecore wifi link``: Linux's own network stack on top of stations."""

import contextlib
import json
import os
import signal
import subprocess

import numpy as np
import pytest
from air.ofdm import transmit
from frames import printed, tshark, wifi_command, with_fcs
from sidecore import wifi
from support import COMMAND, noise, until

OWN, PEER = "02:00:00:00:00:01", "02:00:00:00:00:02"


def run(namespace, line, check=True):
    command = ["ip", "netns", "exec", namespace, *line.split()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def namespaces():
    """Three new ones. Nothing here touches the machine's own network."""
    names = [f"sidecore-{os.getpid()}-{part}" for part in ["a", "b", "air"]]
    try:
        for name in names:
            made = subprocess.run(["ip", "netns", "add", name], capture_output=True, text=True)
            if made.returncode or not os.access("/dev/net/tun", os.R_OK | os.W_OK):
                pytest.skip(f"needs root, for network namespaces and TAP devices: {made.stderr}")
        yield names
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name], capture_output=True)


@contextlib.contextmanager
def started(namespace, *command):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(["ip", "netns", "exec", namespace, *command], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def linked(namespaces, options="", ending=signal.SIGINT):
    """A link between the first two, which are 10.0.0.1 and 10.0.0.2. Its counts come at the end."""
    *ends, air = namespaces
    line, counts = f"wifi link a0 b0 --address {OWN},{PEER} --json {options}", []
    with started(air, COMMAND, *line.split()) as link:
        for number, (end, device) in enumerate(zip(ends, ["a0", "b0"]), 1):
            assert link.stderr.readline().startswith(
                f"{device} is station 02:00:00:00:00:0{number}"
            )
            run(air, f"ip link set {device} netns {end}")
            run(end, f"ip address add 10.0.0.{number}/24 dev {device}")
            run(end, f"ip link set {device} up")
        yield counts
        link.send_signal(ending)
        output, errors = link.communicate(timeout=60)
        assert (link.returncode, errors) == (128 + ending, "")
        counts += map(json.loads, output.splitlines())


def test_ping_and_iperf3_cross_and_tshark_finds_nothing_malformed(namespaces):
    a, b, _ = namespaces
    with linked(namespaces, "--multipath 50 --record air.ci16 --pcap air.pcap") as counts:
        assert " 0% packet loss" in run(a, "ping -c 5 -i 0.05 -s 1400 -w 30 10.0.0.2")
        with started(b, "iperf3", "--server", "--one-off", "--bind", "10.0.0.2"):
            until(lambda: "5201" in run(b, "ss -ltn"))
            result = json.loads(run(a, "iperf3 --client 10.0.0.2 --bytes 500K --window 32K --json"))
    received = result["end"]["sum_received"]
    print(f"iperf3: {received['bits_per_second'] / 1e6:.1f} Mb/s by the wall's clock")
    assert received["bytes"] > 300_000
    assert counts[0]["acknowledged"] > 200 and counts[0]["given_up"] == 0

    # The bytes that iperf3 makes up are no protocol.
    fields = "wlan.fcs.status", "_ws.malformed", "frame.protocols"
    rows = tshark("air.pcap", *fields, options=["-d", "tcp.port==5201,data"])
    assert {(status, malformed) for status, malformed, _ in rows} == {("1", "")}
    assert {"arp", "icmp", "tcp"} <= {name for row in rows for name in row[2].split(":")}
    frames = printed(wifi_command("rx air.ci16 --json"))
    assert sum(frame["fcs_ok"] for frame in frames) == len(rows) > 400


def test_ping_crosses_in_aggregates_of_802_11ac_and_a_hangup_keeps_the_capture(namespaces):
    options = "--mcs 7 --streams 2 --bandwidth 80M --aggregate 16 --frame-loss 0.05 --pcap air.pcap"
    with linked(namespaces, options, signal.SIGHUP) as counts:
        run(namespaces[0], "ping -c 1 -w 30 10.0.0.2")
        # Each is six fragments.
        assert " 0% packet loss" in run(namespaces[0], "ping -c 3 -A -s 8000 -W 20 10.0.0.2")
    assert counts[0]["aggregates"] > 0 and counts[1]["block_ack_bursts"] > 0
    rows = tshark("air.pcap", "_ws.malformed", "radiotap.vht.mcs.0", "icmp.type")
    assert {row[0] for row in rows} == {""} and ["", "7", "8"] in rows and ["", "7", "0"] in rows


def test_a_flood_waits_in_the_kernels_queue_and_an_oversized_packet_is_counted(namespaces):
    a, *_ = namespaces
    with linked(namespaces, "--rate 6") as counts:
        run(a, "ip link set a0 mtu 4000 txqueuelen 10")
        run(a, "ping -c 1 -w 30 10.0.0.2")
        assert "100% packet loss" in run(a, "ping -c 1 -W 0.2 -s 3000 10.0.0.2", check=False)
        run(a, "ping -c 100 -l 100 -W 0.2 -s 1000 10.0.0.2", check=False)
        (device,) = json.loads(run(a, "ip -json -statistics link show a0"))
    assert device["stats64"]["tx"]["dropped"] > 0
    assert counts[0]["unsendable"] == 1 and counts[0]["refused"] == 0
    assert counts[0]["packets_out"] <= counts[0]["acknowledged"] + counts[0]["sent"] + 4


@pytest.mark.parametrize(
    ("before", "device", "words"),
    [
        ("setpriv --bounding-set -net_admin", "a0", "takes the capability CAP_NET_ADMIN"),
        ("", "lo", "another kind of interface has that name"),
        ("", "b0", "in use already"),
        ("", "a-name-that-is-too-long", "Use 1 to 15 letters"),
    ],
)
def test_where_a_device_cannot_be_made_the_error_says_why(namespaces, before, device, words):
    command = [*before.split(), COMMAND, "wifi", "link", "b0", device, "--seconds", "1"]
    with started(namespaces[2], *command) as link:
        assert words in link.communicate(timeout=60)[1] and link.returncode == 1


def test_without_the_tun_device_the_error_says_so(namespaces):
    # `ip netns exec` gives it mounts of its own.
    line = f"mount -t tmpfs none /dev/net && exec {COMMAND} wifi link a0 b0 --seconds 1"
    with started(namespaces[2], "sh", "-c", line) as link:
        assert "there is no /dev/net/tun" in link.communicate(timeout=60)[1]


def over_radio(namespace, radio, options, gain=1, **arguments):
    """Runs a station on a radio that plays a frame for it, 50,000 samples in."""
    header = bytes.fromhex(f"08000000{OWN}{PEER}ffffffffffff0000".replace(":", ""))
    frame = transmit(with_fcs(header + bytes.fromhex("aaaa0300000088b5") + bytes(100)), 24, 9)
    tape = np.pad(gain * frame, (50_000, 150_000))
    name = radio(tape + 0.02 * noise(len(tape)), duplex=1, mute=len(tape), **arguments)
    line = f"wifi link a0 --address {OWN} --frequency 5.9G --seconds 1 --json {options}"
    with started(namespace, COMMAND, *line.split(), "--radio", f"soapy:{name}") as link:
        output, errors = link.communicate(timeout=60)
    return json.loads(output or "{}"), errors, 50_000 + len(frame) // 80 * 80


@pytest.mark.parametrize(
    ("options", "after", "arguments"),
    [
        ("--delay 2us", 320, {}),
        ("--delay 2us --advance 1us", 300, {"overruns": "777"}),
        ("--sifs 1.2ms", 24_000, {}),
    ],
)
def test_a_radio_is_told_to_send_the_ack_a_sifs_after_the_frame(
    namespaces, radio, options, after, arguments
):
    counts, _, end = over_radio(namespaces[2], radio, options, **arguments)
    assert (counts["received"], counts["late_reply"], counts["overruns"]) == (1, 0, len(arguments))
    assert radio.log("time") == [f"time 0 {5 * 10**9 + 50 * (end + after)}"]
    assert radio.log("end") == ["end 561"]
    ack = with_fcs(bytes.fromhex("d4000000" + PEER.replace(":", "")))
    assert [frame["psdu"] for frame in wifi.receiver().process(radio.sent())] == [ack]


def test_late_replies_are_counted_whether_the_station_or_the_radio_notices(namespaces, radio):
    counts, errors, _ = over_radio(namespaces[2], radio, "")
    assert "A radio with a delay of 1000 µs cannot meet a SIFS of 16 µs" in errors
    assert counts["late_reply"] == 1
    counts, _, _ = over_radio(namespaces[2], radio, "--delay 2us", needs=1000)
    assert (counts["late_reply"], counts["ack_bursts"], radio.log("time")) == (1, 1, [])
    counts, errors, _ = over_radio(namespaces[2], radio, "--no-ack")
    assert (counts["late_reply"], counts["received"]) == (0, 1) and "SIFS" not in errors


def test_a_radio_that_clips_is_warned_of(namespaces, radio):
    counts, errors, _ = over_radio(namespaces[2], radio, "--no-ack", gain=4)
    assert f"{counts['clipped']} of the radio's samples clipped" in errors and counts["clipped"] > 9


def test_a_radio_without_a_clock_is_refused(namespaces, radio):
    assert "cannot transmit at a given time" in over_radio(namespaces[2], radio, "", clock=0)[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a0", "nobody to talk to"),
        ("a0 b0 --radio soapy:", "name one TAP device"),
        ("a0 b0 --gain 30", "are for a radio"),
        (f"a0 b0 --address {OWN}", "one address for each"),
        ("a0 --radio soapy: --pcap air.pcap", "cannot be used with"),
    ],
)
def test_a_mistake_is_named_before_any_device_is_made(line, words):
    done = wifi_command(f"link {line}", text=True)
    assert done.returncode in (1, 2) and words in done.stderr
