"""``latency="low"``, deadlines, and what is left to do after a frame's last sample."""

import os
import signal

import numpy as np
import pytest
from frames import PSDUS, good, printed, stream, wifi_command
from sidecore import dsp, gr, program, wifi
from support import children, is_alive, noise, script, through
from tail import SYMBOL, frame, integers

RECEIVER = program.stock("wifi-rx")
TAPS = np.hanning(31) / 16


def traffic():
    """Every rate, and long frames from hopeless to clean, where decoders would differ if at all."""
    long = [frame(1_500, 54, snr, snr)[1] for snr in range(12, 24)]
    return np.concatenate([integers(stream()[0]), *long, np.zeros(program.WIFI_PADDING)])


X = traffic()


def test_the_bits_are_the_same(backend):
    records = RECEIVER.run(X, "cpu")
    verdicts = [frame["fcs_ok"] for frame in program.wifi_frames(records)]
    assert verdicts[:8] == [True] * 8 and {True, False} == set(verdicts[8:])
    assert np.array_equal(RECEIVER.run(X, backend, latency="low"), records)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("backend", ["cpu", "process"])
def test_blocks_give_the_same_in_flowgraphs(backend):
    x = noise(30_001)
    for make in [
        lambda **more: dsp.fir_ccf_dsp(TAPS, interp=3, **more),
        lambda **more: dsp.fir_filter_ccf_dsp(4, TAPS, scale="auto", **more),
    ]:
        assert np.array_equal(through(x, make(backend=backend, latency="low")), through(x, make()))
    sent = wifi.transmitter(54, backend=backend, latency="low").process(PSDUS)
    assert np.array_equal(sent, wifi.transmitter(54).process(PSDUS))
    frames = wifi.receiver(backend=backend, latency="low").process(sent)
    assert frames == wifi.receiver().process(sent) and good(frames) == PSDUS


def test_a_buffer_holds_one_symbol():
    paced = RECEIVER.open("process", latency="low").pace(X, 20e6)
    assert len(paced.latencies) == -(-len(X) // SYMBOL)
    assert np.array_equal(paced.output, RECEIVER.run(X, "cpu"))


@pytest.mark.parametrize("cut", [1_000, len(X) - 9_000])
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_a_failed_firmware_changes_no_bit(how, cut):
    # The later cut is after a checkpoint, and inside a frame.
    channel = RECEIVER.open("process", latency="low")
    before = channel.process(X[:cut])
    os.kill(*children(), how)
    with pytest.warns(gr.SidecoreWarning, match="CPU has taken over"):
        after = channel.pace(X[cut:], 20e6).output
    assert np.array_equal(np.concatenate([before, after]), RECEIVER.run(X, "cpu"))


def sleeps(process):
    with open(f"/proc/{process}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("voluntary"))


def test_sharing_one_core_both_sides_sleep_and_wait_for_no_time_slice():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        channel = RECEIVER.open("process", latency="low")
        assert np.array_equal(channel.process(X), RECEIVER.run(X, "cpu"))
        assert sleeps(*children()) > 10
    finally:
        os.sched_setaffinity(0, cores)


@pytest.mark.parametrize(
    "run",
    [
        """
        graph = gr.top_block()
        fir = dsp.fir_ccf_dsp([0.5], backend="process", latency="low")
        graph.connect(blocks.vector_source_c([0.5] * 99, True), fir, blocks.null_sink(8))
        graph.start()
        print(flush=True)
        graph.wait()
        """,
        """
        from sidecore import program
        channel = program.stock("wifi-rx").open("process", latency="low")
        print(flush=True)
        channel.pace([0j] * 1_000, 1)
        """,
    ],
    ids=["flowgraph", "paced"],
)
def test_ctrl_c_ends_both_spinners(run):
    with script(run) as child:
        child.stdout.readline()
        (firmware,) = children(child.pid)
        os.killpg(child.pid, signal.SIGINT)
        child.communicate(timeout=30)
    assert not is_alive(firmware)


@pytest.mark.parametrize("latency", ["normal", "low"])
def test_missed_deadlines_are_counted(latency):
    for deadline, share in [(1e-9, 1), (100, 0), (None, 0)]:
        channel = RECEIVER.open("process", latency=latency, deadline=deadline)
        paced = channel.pace(X, 20e6)
        assert paced.missed == channel.missed_deadlines() == share * len(paced.latencies)

    fir = dsp.fir_ccf_dsp(TAPS, backend="process", latency=latency, deadline=1e-9)
    with pytest.warns(gr.SidecoreWarning, match="missed the deadline"):
        through(noise(800), fir)
    assert fir.stats()["missed_deadlines"] >= (10 if latency == "low" else 1)


def test_the_command_takes_both():
    stream()[0].tofile("frames.cf32")
    done = wifi_command("rx frames.cf32 --json --backend process --latency low --deadline 1e-9")
    assert good(printed(done)) == PSDUS and b"missed the deadline" in done.stderr


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match=r'latency is "fast"\. Use normal or low'):
        wifi.receiver(latency="fast")
    for seconds in [0, -1, float("nan"), float("inf")]:
        with pytest.raises(ValueError, match="deadline"):
            RECEIVER.open("cpu", deadline=seconds)
        with pytest.raises(ValueError, match="rate"):
            RECEIVER.open("cpu").pace(X, seconds)
