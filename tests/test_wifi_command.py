"""``sidecore wifi rx`` and ``sidecore wifi tx``."""

import gzip
import os
import re
import signal
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from air.ofdm import transmit
from frames import PSDUS, RATES, good, pcap, printed, stream, tshark, wifi_command, with_fcs
from sidecore import recordings, wifi
from support import COMMAND, noise, snr_db, until

X, STARTS = stream()
BARE = [psdu[:-4] for psdu in PSDUS]
DAMAGED = PSDUS[0][:-1] + b"?"
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


@pytest.fixture(autouse=True)
def files(clean_room):
    X.tofile("in.cf32")
    Path("in.pcap").write_bytes(pcap(PSDUS))


def started(line):
    return subprocess.Popen([COMMAND, "wifi", *line.split()], **PIPES)


def next_packet(file):
    length = struct.unpack("<IIII", file.read(16))[2]
    packet = file.read(length)
    return packet[struct.unpack_from("<H", packet, 2)[0] :]


def test_json_has_a_line_for_each_frame_with_these_keys():
    frames = printed(wifi_command("rx in.cf32 --json"))
    keys = ["sample", "rate_mbps", "length", "fcs_ok", "snr_db", "cfo_hz", "format", "mcs"]
    keys += ["streams", "short_gi", "bandwidth_mhz", "ampdu_index", "psdu"]
    assert [list(frame) for frame in frames] == [keys] * 8
    assert [(frame["rate_mbps"], frame["psdu"]) for frame in frames] == list(zip(RATES, PSDUS))


def test_a_plain_run_lists_its_frames_and_ends_with_a_summary():
    integers = np.rint(X.view(np.float32) * 32768).astype(np.int16)
    integers[-6:] = [32767, 0, 0, -32768, 32767, 32767]
    integers.tofile("in.ci16")
    done = wifi_command("rx in.ci16", text=True)
    assert [int(line.split()[2]) for line in done.stdout.splitlines()] == RATES
    rms = 10 * np.log10(2 * np.mean((integers / 32768) ** 2))
    assert done.stderr.splitlines() == [
        f"input:      {len(X):,} samples at 20 MS/s, {len(X) / 20e3:.3f} ms",
        f"level:      rms {rms:.1f} dBFS, peak 0.0 dBFS",
        "clipping:   3 samples clipped",
        "detections: 8",
        "lost:       0 at long training, 0 at SIGNAL, 0 to another frame, 0 at the input's end",
        "skipped:    0 802.11b, 0 802.11n, 0 802.11ac",
        "frames:     8 good, 0 with a bad FCS",
    ]


@pytest.mark.parametrize(
    ("gain", "first"),
    [
        (0, "the level is zero"),
        (10, "the level is very low"),
        (1e6, "Lower the radio's gain"),
        (1e4, ""),
    ],
)
def test_a_run_that_finds_nothing_says_what_to_try(gain, first):
    np.clip(noise(50_000).view("f4") * gain, -32768, 32767).astype("i2").tofile("in.ci16")
    done = wifi_command("rx in.ci16", text=True)
    advice = done.stderr.partition("What to try:\n")[2]
    assert (done.returncode, done.stdout) == (0, "") and first in advice.splitlines()[0]
    assert all(word in advice for word in ["level", "--sample-rate", "--swap-iq"])


@pytest.mark.parametrize("name", ["-", "fifo"])
def test_a_pcap_streams_frame_by_frame_and_ctrl_c_ends_with_the_summary(name):
    os.mkfifo("fifo")
    with started(f"rx - --format cf32 --pcap {name}") as process:
        with process.stdout if name == "-" else open(name, "rb") as packets:
            assert struct.unpack("<IHHiIII", packets.read(24))[::6] == (0xA1B2C3D4, 127)
            for psdu in PSDUS[:3]:
                process.stdin.write(transmit(psdu, 24).astype(np.complex64).tobytes())
                process.stdin.flush()
                assert next_packet(packets) == psdu
            process.send_signal(signal.SIGINT)
            assert packets.read() == b""
        assert process.wait(30) == 130 and b"3 good" in process.stderr.read()


def test_standard_input_is_not_replaced_either():
    X.tofile("samples")
    with open("samples", "rb") as samples:
        done = wifi_command("rx - --pcap samples", stdin=samples)
    assert done.returncode == 1 and b"the recording itself" in done.stderr
    assert Path("samples").read_bytes() == X.tobytes()


def test_a_live_capture_grows_on_disk():
    with started("rx - --format cf32 --pcap live.pcap --json") as process:
        process.stdin.write(X.tobytes())
        process.stdin.flush()
        until(lambda: Path("live.pcap").exists() and PSDUS[7] in Path("live.pcap").read_bytes())
        process.terminate()
        assert process.wait(30) == 143 and len(process.stdout.readlines()) == 8
    assert tshark("live.pcap", "wlan.fcs.status") == [["1"]] * 8


def test_a_reader_that_leaves_ends_the_run():
    np.tile(X, 100).tofile("long.cf32")
    with started("rx long.cf32 --json") as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(30) == 141 and b"detections:" in process.stderr.read()


def test_tx_gives_each_frame_and_a_sifs(backend):
    done = wifi_command(f"tx in.pcap out.cf32 --rate 18 --seed 1 --backend {backend}")
    assert (done.returncode, done.stdout) == (0, b"") and b"8 sent at 18 Mb/s" in done.stderr
    expected, _ = stream(rates=[18] * 8, gap=319, snr_db=np.inf)
    assert snr_db(expected, np.fromfile("out.cf32", np.complex64)) > 50


@pytest.mark.parametrize(
    ("name", "sending", "receiving"),
    [
        ("out.ci16", "--rate 54 --gap 0", ""),
        ("out.cu8", "--rate 48", ""),
        ("out", "--rate 6 --format ci8", "--format ci8"),
        ("out.wav", "--rate 36 --sample-rate 25M", ""),
        ("out.sigmf", "--rate 54 --sample-rate 61.44M --offset -15M", "--offset -15M"),
        ("out.sigmf-meta", "--rate 4.5 --bandwidth 10M", "--bandwidth 10"),
        (
            "out.cf32",
            "--rate 13.5 --bandwidth 5M --sample-rate 8M",
            "--bandwidth 5M --sample-rate 8M",
        ),
    ],
)
def test_what_tx_writes_rx_reads(name, sending, receiving):
    done = wifi_command(f"tx in.pcap {name} {sending}")
    assert done.returncode == 0 and b"warning" not in done.stderr
    frames = printed(wifi_command(f"rx {name} --json {receiving}"))
    assert good(frames) == PSDUS
    assert {frame["rate_mbps"] for frame in frames} == {float(sending.split()[1])}


def test_tx_notes_the_rate_and_the_frequency():
    wifi_command("tx in.pcap out.sigmf --rate 6 --sample-rate 40M --frequency 2437M")
    source = recordings.source("out.sigmf")
    assert (source.sample_rate, source.frequency) == (40e6, 2437e6)


def test_tx_sends_a_pipes_frames_as_they_come():
    with started("tx - - --rate 54") as process:
        process.stdin.write(pcap([]))
        for psdu in PSDUS[:2]:
            process.stdin.write(pcap([psdu])[24:])
            process.stdin.flush()
            x = np.frombuffer(process.stdout.read(8 * (len(transmit(psdu, 54)) + 319)), "c8")
            assert good(wifi.receiver().process(x)) == [psdu]
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130 and b"2 sent" in process.stderr.read()


def test_ctrl_c_leaves_the_last_frame_whole():
    options = "--rate 54 --gap 0 --sample-rate 61.44M"
    whole = wifi_command(f"tx - - {options}", input=pcap(PSDUS[:1])).stdout
    with started(f"tx - - {options}") as process:
        process.stdin.write(pcap(PSDUS[:1]))
        process.stdin.flush()
        first = process.stdout.read(8)
        process.send_signal(signal.SIGINT)
        assert first + process.stdout.read() == whole and process.wait(30) == 130


@pytest.mark.parametrize("gain", [30, 30_000])
def test_integers_read_as_floats_are_recognised(gain):
    integers = np.clip(noise(50_000).view("f4") * gain, -32768, 32767).astype("i2")
    done = wifi_command("rx -", input=integers.tobytes())
    assert b"--format" in done.stderr.partition(b"What to try:\n")[2].splitlines()[0]


def test_ctrl_c_does_not_wait_for_every_long_gap():
    Path("in.pcap").write_bytes(pcap(PSDUS * 200))
    with started("tx in.pcap - --rate 54 --gap 50000 --format ci16") as process:
        first = process.stdout.read(4)
        process.send_signal(signal.SIGINT)
        length = len(first) + len(process.stdout.read(400_000_000))
        assert length < 400_000_000 and process.wait(30) == 130
        sent = int(re.search(rb"(\d+) sent", process.stderr.read())[1])
    assert length == 4 * sum(len(transmit(psdu, 54)) + 999_999 for psdu in (PSDUS * 20)[:sent])


def radiotap(frames, flags):
    """With a second word of present bits, so that the time needs padding before it."""
    header = struct.pack("<BBHII4xQB", 0, 0, 25, 0x8000_0003, 0, 2**64 - 1, flags)
    return pcap([header + frame for frame in frames], 127)


QOS = bytes.fromhex("8801") + bytes(24)
CAPTURES = {
    "with an FCS": (pcap(PSDUS), PSDUS),
    "without": (pcap(BARE), PSDUS),
    "big-endian, in nanoseconds": (pcap(BARE, order=">", magic=0xA1B23C4D), PSDUS),
    "said to have an FCS": (pcap([DAMAGED], 105 | 0x2400_0000), [DAMAGED]),
    "radiotap with an FCS": (radiotap([*PSDUS, DAMAGED], 0x10), [*PSDUS, DAMAGED]),
    "radiotap without": (radiotap(BARE, 0), PSDUS),
    "radiotap with no flags": (pcap([b"\0\0\x08\0\0\0\0\0" + PSDUS[0]], 127), PSDUS[:1]),
    "padded": (radiotap([QOS + b"..body", BARE[0]], 0x20), [with_fcs(QOS + b"body"), PSDUS[0]]),
}


@pytest.mark.parametrize("kind", CAPTURES)
def test_captures_of_every_kind_are_read(kind):
    Path("in.pcap").write_bytes(CAPTURES[kind][0])
    assert wifi.read_pcap("in.pcap") == CAPTURES[kind][1]


def test_wiresharks_pcapng_with_two_link_types_is_sent():
    Path("other.pcap").write_bytes(radiotap(BARE, 0))
    subprocess.run(["mergecap", "-a", "-w", "both.pcapng", "in.pcap", "other.pcap"], check=True)
    sent = wifi_command("tx both.pcapng - --rate 54")
    assert good(printed(wifi_command("rx - --json", input=sent.stdout))) == PSDUS * 2


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "it is empty"),
        (b"0800 0000", "neither pcap nor pcapng"),
        (gzip.compress(pcap(PSDUS)), "gunzip"),
        (pcap([])[:10], "cut short"),
        (pcap([]), "holds no frame"),
        (pcap(PSDUS)[:-1], "cut short after packet 7"),
        (pcap(PSDUS, 1), "link type 1 "),
        (pcap(PSDUS, snap=150), "packet 3 had 174 bytes, of which only 150"),
        (pcap([*PSDUS, bytes(4_092)]), "packet 9 has 4,096 bytes"),
        (pcap([b""]), "packet 1 holds no frame"),
        (pcap([b"\0\0\xff\0\0\0\0\0"], 127), "damaged radiotap header"),
        (b"\n\r\r\n" + bytes(40), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_capture_is_named_and_the_output_is_spared(contents, cause):
    Path("in.pcap").write_bytes(contents)
    done = wifi_command("tx in.pcap in.cf32 --rate 6", text=True)
    assert done.returncode == 1 and re.fullmatch(f"error: in.pcap.*{cause}.*\n", done.stderr)
    assert Path("in.cf32").read_bytes() == X.tobytes()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rx missing.cf32 --pcap in.pcap", "missing.cf32"),
        ("rx in.cf32 --pcap in.cf32", "the recording itself"),
        ("rx in.pcap --format ci16 --pcap in.cf32", "not named as a capture"),
        ("tx in.pcap other.PCAP --rate 6", "writes samples, not a capture"),
        ("rx in.cf32 --pcap - --json", "cannot share standard output"),
        ("rx in.cf32 --pcap nowhere/out.pcap", "nowhere/out.pcap"),
        ("rx in.cf32 --pcap out.pcap --sample-rate 2.4M", "needs from 18 to"),
        ("rx in.cf32 --pcap out.pcap --firmware missing", "missing"),
        ("rx in.cf32 --bandwidth 30M", "20, 40 or 80 MHz"),
        ("tx in.pcap out.cf32", "--rate"),
        ("tx in.pcap out.cf32 --rate 11", "6, 9, 12"),
        ("tx in.pcap out.cf32 --rate 6 --gap 1ms", "microseconds"),
        ("tx in.pcap out.cf32 --rate 6 --seed 128", "from 1 to 127"),
        ("tx in.pcap out.cf32 --rate 6 --offset 5M", "the offset is 5 MHz"),
        ("tx in.pcap in.pcap --rate 6", "the capture itself"),
        ("tx in.cf32 in.pcap --rate 6", "neither pcap nor pcapng"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(line, cause):
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    done = wifi_command(line, text=True)
    assert done.returncode in (1, 2) and cause in done.stderr
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


@pytest.mark.parametrize("kind", ["pcap", "pcapng"])
def test_any_damage_to_a_capture_gives_frames_or_an_error(kind):
    Path("in.pcap").write_bytes(radiotap([QOS, BARE[0][:30]], 0x20))
    subprocess.run(["editcap", "-F", kind, "-a", "1:a comment", "in.pcap", "whole"], check=True)
    whole, refused = Path("whole").read_bytes(), 0
    for place in range(len(whole)):
        for new in [b"", b"\0", b"\xff"]:
            Path("damaged").write_bytes(whole[:place] + (new and new + whole[place + 1 :]))
            try:
                assert all(0 < len(psdu) < 4_096 for psdu in wifi.read_pcap("damaged"))
            except ValueError as error:
                refused += str(error).startswith("damaged: ")
    assert refused > len(whole) // 2
