"""``sidecore wifi rx`` and ``sidecore wifi tx`` with 802.11n and ac."""

import os
import re
import signal
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from frames import PSDUS, assert_tshark_agrees, data_frame, good, pcap, printed, wifi_command
from sidecore import blocks, recordings, wifi
from support import COMMAND, connected

TWO = wifi.Mode("ht", 12)


@pytest.fixture(autouse=True)
def files(clean_room):
    Path("in.pcap").write_bytes(pcap(PSDUS))


def two_antennas():
    x = wifi.transmitter(TWO, aggregate=3).process(PSDUS)
    for name, row in zip("ab", x):
        row.tofile(f"{name}.cf32")
    return x


@pytest.mark.parametrize(
    ("names", "sending", "width", "expected"),
    [
        ("a.ci16", "--mcs 7 --short-gi", 20, ("ht", 7, 1, True, 20)),
        ("a.cf32 b.ci16", "--mcs 15 --aggregate 3", 40, ("ht", 15, 2, False, 40)),
        ("a.sigmf b.sigmf", "--mcs 9 --streams 2 --short-gi", 80, ("vht", 9, 2, True, 80)),
        ("a.ci16", "--mcs 8 --vht --aggregate 8", 40, ("vht", 8, 1, False, 40)),
        ("a.ci16", "--rate 54", 80, ("legacy", None, 1, False, 20)),
    ],
)
def test_what_tx_writes_rx_reads_and_tshark_shows(names, sending, width, expected):
    done = wifi_command(f"tx in.pcap {names} {sending} --bandwidth {width}M")
    assert re.fullmatch(rb"frames: 8 sent at .*\n", done.stderr)
    line = f"rx {names} --bandwidth {width}M --json --pcap out.pcap --frequency 5210M"
    frames = printed(wifi_command(line))
    assert good(frames) == PSDUS == wifi.read_pcap("out.pcap")
    keys = ["format", "mcs", "streams", "short_gi", "bandwidth_mhz"]
    assert {tuple(frame[key] for key in keys) for frame in frames} == {expected}
    assert_tshark_agrees("out.pcap", frames, width * 1e6)


def test_the_text_has_a_line_for_each_mpdu_and_the_summary_counts_them():
    x = two_antennas()
    done = wifi_command("rx a.cf32 b.cf32", text=True)
    assert [line.partition("FCS good  ")[2] for line in done.stdout.splitlines()] == [
        f"HT MCS 12, 20 MHz, 2 streams, MPDU {number % 3}" for number in range(8)
    ]
    assert f"input:      {x.shape[1]:,} samples on each of 2 antennas at 20 MS/s" in done.stderr
    assert "aggregates: 3 whole, 8 MPDUs, 0 bad delimiters\n" in done.stderr


def test_json_has_the_channel_on_any_number_of_cores():
    expected = wifi.receiver(antennas=2, csi=True).process(two_antennas())
    frames = printed(wifi_command("rx a.cf32 b.cf32 --json --csi --cores 2"))
    assert good(frames) == PSDUS
    for ours, theirs in zip(frames, expected):
        assert ours["subcarriers"] == [tone for tone in range(-28, 29) if tone]
        np.testing.assert_allclose(np.dot(ours["csi"], [1, 1j]), theirs["csi"], atol=1e-4)


def test_an_oversized_aggregate_is_counted_and_the_option_is_named():
    two_antennas()
    done = wifi_command("rx a.cf32 b.cf32 --max-aggregate 300", text=True)
    assert done.stdout == "" and "reasons:    3 with too many bytes\n" in done.stderr
    assert "--max-aggregate" in done.stderr.partition("What to try:\n")[2].splitlines()[0]


def test_two_antennas_integers_enter_as_they_are():
    for name, row in zip("ab", two_antennas()):
        np.append(np.rint(row.view("f4") * 32768), [32767, 0]).astype("i2").tofile(f"{name}.ci16")
    done = wifi_command("rx a.ci16 b.ci16 --json")
    assert good(printed(done)) == PSDUS and b"2 samples clipped" in done.stderr


def test_the_shorter_antenna_ends_the_run_with_a_warning():
    x = two_antennas()
    x[1, :-500].tofile("b.cf32")
    done = wifi_command("rx a.cf32 b.cf32 --json")
    # The last aggregate is cut off in its second MPDU.
    assert [frame["psdu"] for frame in printed(done)] == PSDUS[:7]
    assert f"b.cf32 has {x.shape[1] - 500:,}, so the rest".encode() in done.stderr


def test_a_files_aggregates_are_full_and_hold_long_frames():
    psdus = [data_frame(number, 11_454 if number == 7 else 40) for number in range(3_000)]
    Path("in.pcap").write_bytes(pcap(psdus))
    done = wifi_command("tx in.pcap - --mcs 8 --vht --aggregate 700")
    assert (
        done.stdout == wifi.transmitter(wifi.Mode("vht", 8), aggregate=700).process(psdus).tobytes()
    )


def test_ctrl_c_leaves_whole_an_aggregate_that_no_wire_holds():
    psdus = [data_frame(number, 10_000) for number in range(45)]
    Path("in.pcap").write_bytes(pcap(psdus * 8))
    line = "wifi tx in.pcap - --mcs 9 --bandwidth 80M --short-gi --aggregate 45 --format ci16"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([COMMAND, *line.split()], **pipes) as process:
        first = process.stdout.read(4)
        process.send_signal(signal.SIGINT)
        # The full pipe holds it up, or it could finish before it has noticed the signal.
        time.sleep(0.5)
        samples = first + process.stdout.read()
        assert process.wait(30) == 130
        sent = int(re.search(rb"(\d+) sent", process.stderr.read())[1])
    x = np.frombuffer(samples, "i2").astype("f4").view("c8")
    assert good(wifi.receiver(bandwidth=80e6).process(x)) == (psdus * 8)[:sent]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rx a.cf32 missing.cf32 --pcap in.pcap", "missing.cf32"),
        ("rx a.cf32 in.pcap", "use --pcap"),
        ("rx a.cf32 fast.sigmf --sample-rate 20M --bandwidth 10M", "need 20, 40 or 80"),
        ("rx slow.sigmf fast.sigmf --pcap in.pcap", "of fast.sigmf is 40 MS/s. Both antennas"),
        ("rx - -", "cannot share standard input"),
        ("rx a.cf32 soapy:", "two radios share no clock"),
        ("rx a.cf32 --csi", "--json"),
        ("rx a.cf32 --max-aggregate 0", "from 1 to 1048575"),
        ("rx a.cf32 --cores 0", "cores is 0"),
        ("rx fast.sigmf --bandwidth 80M", "One of 40 MHz would fit"),
        ("tx in.pcap a.cf32 --mcs 1 --rate 6", "cannot be used with"),
        ("tx in.pcap a.cf32 --rate 6 --short-gi", "cannot be used with"),
        ("tx in.pcap a.cf32 --rate 6 --aggregate 2", "802.11a has no aggregates"),
        ("tx in.pcap a.cf32 --mcs 16", "HT has 0 to 15"),
        ("tx in.pcap a.cf32 --mcs 9 --vht", "no MCS 9 at 20 MHz"),
        ("tx in.pcap a.cf32 --mcs 1 --bandwidth 10M", "have 20, 40 or 80"),
        ("tx in.pcap a.cf32 --mcs 1 --aggregate 0", "aggregate is 0"),
        ("tx in.pcap a.cf32 --mcs 8", "Add OUT2"),
        ("tx in.pcap a.cf32 b.cf32 --mcs 7", "nothing for OUT2"),
        ("tx in.pcap new.cf32 ./new.cf32 --mcs 8", "Name two files"),
        ("tx in.pcap new.sigmf-meta new.sigmf-data --mcs 8", "Name two files"),
        ("tx in.pcap - /dev/stdout --mcs 8", "Name two files"),
        ("tx in.pcap a.cf32", "or --mcs"),
        ("tx in.pcap a.cf32 nowhere/b.cf32 --mcs 8", "nowhere/b.cf32"),
        ("tx long.pcap a.cf32 b.cf32 --mcs 8 --aggregate 2", "packet 9 has 4,096 bytes"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(line, cause):
    for name in ["a.cf32", "b.cf32"]:
        np.ones(8, "c8").tofile(name)
    for name, rate in [("slow.sigmf", 20e6), ("fast.sigmf", 40e6)]:
        connected(blocks.vector_source_c([1] * 8), recordings.sink(name, sample_rate=rate)).run()
    Path("long.pcap").write_bytes(pcap([*PSDUS, bytes(4_092)]))
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    done = wifi_command(line, text=True)
    assert done.returncode in (1, 2) and cause in done.stderr
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


@pytest.mark.parametrize("kind", ["cf32", "ci16"])
def test_one_program_may_serve_both_pipes_in_long_turns(kind):
    def relay():
        # From `tx` to `rx`: all of one antenna, and only then the other.
        with open("a", "rb") as a, open("b", "rb") as b, open("c", "wb") as c, open("d", "wb") as d:
            while turn := a.read(4 << 20):
                c.write(turn)
                c.flush()
                d.write(b.read(len(turn)))
                d.flush()

    for name in "abcd":
        os.mkfifo(name)
    threading.Thread(target=relay, daemon=True).start()
    sending = f"wifi tx in.pcap a b --mcs 12 --gap 10000 --format {kind}"
    with subprocess.Popen([COMMAND, *sending.split()], stderr=subprocess.DEVNULL) as sender:
        try:
            assert good(printed(wifi_command(f"rx c d --json --format {kind}"))) == PSDUS
            assert sender.wait(10) == 0
        finally:
            sender.kill()


def test_the_advice_fits_a_cut_frame_and_a_wider_channel():
    x = wifi.transmitter(wifi.Mode("ht", 0)).process([data_frame(0, 900)])
    x[:5_000].tofile("cut.cf32")
    advice = wifi_command("rx cut.cf32", text=True).stderr.partition("What to try:")[2]
    assert advice.strip() == "- the input ends inside a frame. Record for longer."
    wifi_command("tx in.pcap wide.sigmf --mcs 7 --bandwidth 40M")
    advice = wifi_command("rx wide.sigmf", text=True).stderr.partition("What to try:")[2]
    assert "--bandwidth" in advice.strip().splitlines()[0]
