"""Programs on several firmware cores."""

import ctypes
import functools
import operator
import os
import re
import signal
import struct
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from sidecore import dsp, program, wifi
from sidecore.program import Accelerator, Turns, link
from support import children, noise, until

ROOT = Path(__file__).parent.parent
RECEIVER = program.stock("wifi-rx")
TAPS = np.array([9_000, -7_000, 5_000, 3_000, -1_000], "<i2")

CUTS = {
    "Viterbi as the accelerator": {"data */wifi_decode": Accelerator()},
    "tones and bits apart": {"data */wifi_de[mcs]*": 1, "data */p*": 1, "data */wifi_ch*": 1},
    "to and fro": {"*/fft": 1, "*/wifi_track": 2, "*/wifi_decode": 1, "*/wifi_check_fcs": 2},
    "transforms by turns": {"data */fft": Turns(2), "*/wifi_decode": 1},
    "all on a further core": 1,
}


def fir(taps=TAPS):
    parameters = struct.pack("<III", 2, 1, 15) + taps.tobytes()
    return link("fir", parameters, "complex16", "complex16")


def firs(count, taps=TAPS):
    return functools.reduce(operator.rshift, count * [fir(taps)])


def integers(count, columns=2):
    return np.random.default_rng(7).integers(-30_000, 30_000, (count, columns), np.int16)


def in_pieces(channel, items, pieces=12):
    cuts = np.sort(np.random.default_rng(3).integers(0, len(items), pieces))
    return np.concatenate([channel.process(piece) for piece in np.split(items, cuts)])


def frames(count=12):
    random, rates = np.random.default_rng(5), [6, 9, 12, 18, 24, 36, 48, 54]
    psdus = [wifi.with_fcs(random.bytes(random.integers(1, 2_500))) for _ in range(count)]
    requests = [program.wifi_request(psdu, rates[n % 8]) for n, psdu in enumerate(psdus)]
    samples = program.stock("wifi-tx").run(b"".join(requests), "cpu")
    return psdus, np.pad(samples, [(0, program.WIFI_PADDING), (0, 0)])


def start(laid_out, **options):
    """A channel, and its firmware's process."""
    before = set(children())
    channel = laid_out.open("process", **options)
    (firmware,) = set(children()) - before
    return channel, int(firmware)


def further_cores(firmware):
    tasks = Path(f"/proc/{firmware}/task").iterdir()
    return [task for task in tasks if task.name != str(firmware)]


@pytest.mark.parametrize("layout", [[0, 0, 1, 1], [1, 0, 1, 0], [3, 2, 1, Accelerator()]])
def test_a_fir_chain_is_scipys_however_it_is_laid_out_and_cut(layout):
    x = expected = integers(100_000)
    for _ in range(4):
        expected = np.rint(lfilter(TAPS / 2**15, 1, expected.astype(float), axis=0))
    channel = firs(4).laid_out(layout).open("process", on_fault="raise")
    assert np.array_equal(in_pieces(channel, x), expected)


def test_samples_that_clip_on_a_further_core_are_counted():
    loud, x = firs(2, np.array([32_000, 32_000], "<i2")), integers(50_000)
    one, two = loud.open("cpu"), loud.laid_out([0, 1]).open("process")
    assert np.array_equal(one.process(x), two.process(x))
    assert two.clipped() == one.clipped() > 10_000


def test_an_fm_receiver_on_two_cores_gives_the_bits_of_one():
    x = np.exp(1j * np.cumsum(noise(200_000).real)) / 2
    one, two = (dsp.wfm_rcv_dsp(480e3, 10, backend="process", cores=cores) for cores in (1, 2))
    assert np.array_equal(one.process(x), two.process(x))


@pytest.mark.parametrize("cut", CUTS)
def test_the_receiver_gives_every_frame_at_every_rate(cut):
    psdus, samples = frames()
    records = in_pieces(RECEIVER.laid_out([CUTS[cut]]).open("process", on_fault="raise"), samples)
    assert [frame["psdu"] for frame in program.wifi_frames(records)] == psdus
    assert np.array_equal(records, RECEIVER.run(samples, "cpu"))


@pytest.mark.parametrize("cut", CUTS)
def test_the_receiver_gives_one_cores_records_for_real_recordings(recordings, cut):
    names = sorted(recordings.glob("wifi-[an]/[ac]*.ci16"))
    samples = np.concatenate([np.fromfile(name, np.int16) for name in names]).reshape(-1, 2)
    expected = RECEIVER.run(samples, "cpu")
    assert sum(frame["fcs_ok"] for frame in program.wifi_frames(expected)) > 20
    channel = RECEIVER.laid_out([CUTS[cut]]).open("process", on_fault="raise")
    assert np.array_equal(in_pieces(channel, samples, 200), expected)


@pytest.mark.parametrize("bits", [0, 100])
@pytest.mark.parametrize("place", [Accelerator(), Turns(2), Turns(3)])
def test_accelerators_decode_a_stream_or_frames_as_one_core_does(place, bits):
    coding = struct.pack("<I4b8I", 1, 109, 79, 0, 0, 1, 0, 1, 0, bits, 6 * (bits > 0), 0, 0)
    decoder, soft = link("viterbi", coding, "real16", "byte"), integers(200_000, 1).ravel()
    expected = decoder.run(soft, "cpu")
    assert len(expected) > 90_000
    channel = decoder.laid_out([place]).open("process", on_fault="raise")
    assert np.array_equal(in_pieces(channel, soft), expected)


def test_a_swap_may_change_the_layout_in_mid_frame():
    _, samples = frames()
    channel, records = RECEIVER.open("process", on_fault="raise", cores=4), []
    for piece, cut in zip(np.array_split(samples, 3 * len(CUTS)), 3 * list(CUTS.values())):
        channel.swap(RECEIVER.laid_out([cut]))
        records.append(channel.process(piece))
    assert np.array_equal(np.concatenate(records), RECEIVER.run(samples, "cpu"))


def test_the_cpu_takes_over_from_several_cores_in_mid_frame():
    _, samples = frames(80)
    channel, firmware = start(RECEIVER.laid_out([CUTS["to and fro"]]))
    first = channel.process(samples[:-50_001])
    os.kill(firmware, signal.SIGKILL)
    with pytest.warns(match="CPU has taken over"):
        rest = channel.process(samples[-50_001:])
    assert np.array_equal(np.concatenate([first, rest]), RECEIVER.run(samples, "cpu"))


@pytest.mark.parametrize("cut", CUTS)
def test_taps_and_changes_are_one_cores_even_when_the_cpu_takes_over(cut):
    def run(channel, firmware=None):
        taps, output = [channel.tap(wire) for wire in ["data */fft", "decode"]], []
        for index, piece in enumerate(np.array_split(frames()[1], 9)):
            if index == 2:
                channel.insert("equalise", program.look("complex16", takes=52))
            if index == 4:
                channel.tweak({"synchronise.early": 4})
            if index == 7 and firmware:
                os.kill(firmware, signal.SIGKILL)
            output.append(channel.process(piece))
        return [values.tobytes() for values in [*output, *(tap.read() for tap in taps)]]

    expected = run(RECEIVER.open("cpu"))
    assert all(expected[-2:])
    with pytest.warns(match="CPU has taken over"):
        assert run(*start(RECEIVER.laid_out([CUTS[cut]]))) == expected


def test_a_hang_on_a_further_core_is_a_fault_like_any_other():
    channel, firmware = start(firs(2).laid_out([0, 1]))
    core, x = int(further_cores(firmware)[0].name), integers(50_000)
    # Only a debugger can stop one thread. It then has to collect that thread's end.
    attach, any_thread = 16, 0x4000_0000
    if ctypes.CDLL(None).ptrace(attach, core, None, None) != 0:
        pytest.skip("this system does not let a process trace its child")
    os.waitpid(core, any_thread)
    collector = threading.Thread(target=os.waitpid, args=(core, any_thread), daemon=True)
    collector.start()
    with pytest.warns(match="hangs.*CPU has taken over"):
        assert np.array_equal(channel.process(x), firs(2).run(x, "cpu"))
    collector.join()


def test_the_documented_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/cores.md").read_text(), re.S)
    exec(example, {})


def test_a_further_core_does_its_stage_and_then_sleeps():
    channel, firmware = start(firs(2, np.ones(2_000, "<i2")).laid_out([0, 1]))
    (core,) = further_cores(firmware)

    def state():
        fields = (core / "stat").read_text().rpartition(")")[2].split()
        return fields[0], int(fields[11]) + int(fields[12])

    deadline = time.monotonic() + 30
    while state()[1] < 2:
        assert time.monotonic() < deadline
        channel.process(integers(100_000))
    until(lambda: state()[0] == "S")


def test_a_firmware_with_one_core_runs_it_all_there():
    x = integers(1_000)
    assert np.array_equal(firs(2).laid_out([0, 1]).run(x, "cpu"), firs(2).run(x, "cpu"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: firs(2).laid_out([0]), "places 1 links, and the program has 2"),
        (lambda: firs(2).laid_out([0, 16]), "at most 16"),
        (lambda: firs(2).laid_out([0, -1]), "no firmware has"),
        (lambda: firs(2).laid_out([0, 2]).open("process", cores=2), "cores=3"),
        (lambda: firs(2).open("process", cores=0), "cores"),
        (lambda: firs(2).laid_out([0, Turns(2)]).open("process"), "cannot run"),
        (lambda: RECEIVER.laid_out([Turns(2)]), "machine cannot take turns"),
        (lambda: RECEIVER.laid_out([{"data */viterbi": 1}]), "matches no"),
        (lambda: RECEIVER.laid_out([{"data 6/*": 1}]), "has to start with its link"),
    ],
)
def test_a_layout_that_cannot_run_is_refused_with_the_reason(make, message):
    with pytest.raises((ValueError, RuntimeError), match=message):
        make()
