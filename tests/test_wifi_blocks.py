"""``wifi.receiver`` and ``wifi.transmitter``, in flowgraphs and on arrays."""

import os
import signal
from pathlib import Path

import numpy as np
import pytest
from air import dsss
from air.ofdm import transmit
from frames import PSDUS, RATES, data_frame, good, stream, tshark
from scipy.signal import resample_poly
from sidecore import blocks, dsp, gr, wifi
from support import children, connected, example, feed_in_pieces, noise, snr_db, until

X, STARTS = stream()


def shifted(x, turns):
    return (x * np.exp(2j * np.pi * turns * np.arange(len(x)))).astype(np.complex64)


def piped(x, receiver, cuts, between=lambda index: None):
    """The frames of ``x``, which comes in pieces, each taken in before the next."""
    feed_in_pieces(x, [receiver], cuts, between)
    return receiver.frames()


def test_an_array_gives_frames_with_the_jsons_fields(backend):
    receiver = wifi.receiver(backend=backend)
    frames = receiver.process(shifted(stream(snr_db=25)[0], 100e3 / 20e6))
    assert frames == [
        {
            "sample": pytest.approx(start, abs=2),
            "rate_mbps": mbps,
            "length": len(psdu),
            "fcs_ok": True,
            "snr_db": pytest.approx(25, abs=2),
            "cfo_hz": pytest.approx(100e3, abs=1e3),
            "format": "legacy",
            "mcs": None,
            "streams": 1,
            "short_gi": False,
            "bandwidth_mhz": 20,
            "ampdu_index": None,
            "psdu": psdu,
        }
        for start, mbps, psdu in zip(STARTS, RATES, PSDUS)
    ]
    stats = receiver.stats()
    assert (stats["samples"], stats["good"], stats["backend"]) == (len(X), 8, backend)
    assert stats["rms"] == pytest.approx(np.sqrt(np.mean(abs(X) ** 2)), rel=0.01)


@pytest.mark.parametrize("level", [1e-30, 1e-6, 1e4, 1e30])
@pytest.mark.parametrize("up", [1, 2])
def test_floats_at_any_level_decode_from_their_first_frame(level, up):
    x = resample_poly(stream(rates=[54] * 8)[0], up, 1) * level
    assert good(wifi.receiver(up * 20e6).process(x)) == PSDUS


@pytest.mark.parametrize(("up", "offset"), [(1, 0), (3, 12e6)])
def test_levels_may_vary_by_40_db_from_frame_to_frame(up, offset):
    psdus = [data_frame(number, 300) for number in range(400)]
    gains = 10 ** np.random.default_rng(1).choice([0, -0.7, -1.3, -2], len(psdus))
    x = resample_poly(stream(psdus, [54] * 400, gains, snr_db=35)[0], up, 1)
    receiver = wifi.receiver(up * 20e6, offset)
    assert good(receiver.process(shifted(x, offset / up / 20e6))) == psdus


def test_a_level_far_below_the_last_frames_is_followed():
    x, _ = stream(rates=[54] * 8, gains=[1e4, 1e-3, 1e3, 1, 1e-4, 1e-8, 1e8, 1], snr_db=np.inf)
    assert good(wifi.receiver().process(x)) == PSDUS


@pytest.mark.filterwarnings("ignore::sidecore.gr.SidecoreWarning")
@pytest.mark.parametrize("spike", [np.nan, np.inf, 3e38, 1e30, -1e6, 300j])
@pytest.mark.parametrize("length", [1, 150])
def test_a_spike_costs_at_most_the_frame_that_it_hits(spike, length):
    x = np.concatenate([np.full(length, spike), np.zeros(160), X]).astype(np.complex64)
    for start in STARTS[[2, 5]] + length + 160:
        x[start - 300 : start - 300 + length] = spike
    x[STARTS[3] + 900 :][:length] = spike
    assert set(good(wifi.receiver().process(x))) >= set(PSDUS) - {PSDUS[3]}


def test_nan_is_counted_and_reported():
    receiver = wifi.receiver()
    with pytest.warns(gr.SidecoreWarning, match="2 of .* held NaN"):
        assert good(receiver.process(np.concatenate([[np.nan] * 2, X]))) == PSDUS
    assert receiver.stats()["nan_in"] == 2


@pytest.mark.parametrize("sample_rate", [20e6, 25e6])
def test_frames_are_the_same_however_the_stream_is_cut(sample_rate):
    x, _ = stream(gains=[1, 1e-3, 50, 0.1, 1e-4, 1e-2, 1, 1e3])
    x = resample_poly(x, sample_rate // 5e6, 4).astype(np.complex64)
    whole = wifi.receiver(sample_rate).process(x)
    assert good(whole) == PSDUS
    cuts = sorted({1, 2, 65, *np.random.default_rng(2).integers(1, len(x), 60).tolist()})
    assert piped(x, wifi.receiver(sample_rate, backend="process"), cuts) == whole


@pytest.mark.parametrize("mbps", [6, 54])
@pytest.mark.parametrize(("up", "down"), [(1, 1), (2, 1), (384, 125)])
def test_a_frame_that_ends_on_the_last_sample_is_delivered(mbps, up, down):
    x = resample_poly(transmit(PSDUS[0], mbps)[:-1], up, down)
    assert good(wifi.receiver(20e6 * up / down).process(x)) == PSDUS[:1]


@pytest.mark.parametrize("mbps", [6, 54])
def test_a_frame_that_ends_before_a_pause_is_delivered(mbps, backend):
    psdus, receiver = [b"\0" * 4, *PSDUS[:3]], wifi.receiver(backend=backend)
    pieces = [np.concatenate([np.zeros(203), transmit(psdu, mbps)[:-1]]) for psdu in psdus]

    def has_come(index):
        assert good(receiver.frames(timeout=30)) == [psdus[index]]

    cuts = np.cumsum([len(piece) for piece in pieces[:-1]])
    assert piped(np.concatenate(pieces).astype(np.complex64), receiver, cuts, has_come) == []


@pytest.mark.parametrize("into", [100, 250, 370, 1_000])
@pytest.mark.parametrize("backend", ["process", pytest.param("qemu", marks=pytest.mark.images)])
def test_killing_the_firmware_in_the_middle_of_a_frame_changes_nothing(backend, into):
    x, starts = stream(PSDUS * 3, RATES * 3, np.geomspace(1e-3, 1e3, 24))
    x = shifted(resample_poly(x, 5, 4), 0.1)
    receiver = wifi.receiver(25e6, 2.5e6, backend=backend)

    def kill(piece):
        if piece == 0:
            os.kill(*children(), signal.SIGKILL)

    with pytest.warns(gr.SidecoreWarning, match="CPU has taken over"):
        survived = piped(x, receiver, [(starts[18] + into) * 5 // 4], kill)
    assert survived == wifi.receiver(25e6, 2.5e6).process(x) and good(survived) == PSDUS * 3
    assert receiver.stats()["recoveries"] == 1


@pytest.mark.parametrize(("bandwidth", "up"), [(10e6, 1), (5e6, 1), (10e6, 2), (5e6, 4)])
def test_narrow_channels_have_their_own_rates_and_hertz(bandwidth, up):
    x = resample_poly(shifted(X, 30e3 / bandwidth), up, 1)
    frames = wifi.receiver(up * bandwidth, bandwidth=bandwidth).process(x)
    assert good(frames) == PSDUS
    assert [frame["rate_mbps"] for frame in frames] == [r * bandwidth / 20e6 for r in RATES]
    assert [frame["cfo_hz"] for frame in frames] == pytest.approx([30e3] * 8, abs=300)
    assert [frame["sample"] for frame in frames] == pytest.approx(up * STARTS, abs=2 * up)


def test_a_neighbouring_channel_is_filtered_out():
    ours, theirs = (resample_poly(x, 5, 2) for x in (X, 10 * np.resize(X[::-1], len(X))))
    x = shifted(ours, -12.5 / 50) + shifted(theirs, 12.5 / 50)
    assert good(wifi.receiver(50e6, -12.5e6).process(x)) == PSDUS


def test_swapped_input_may_be_off_centre_too():
    x = shifted(resample_poly(X, 2, 1), 0.2)
    assert good(wifi.receiver(40e6, 8e6, swap_iq=True).process(x.imag + 1j * x.real)) == PSDUS


def test_the_shifter_the_resampler_and_the_receiver_are_one_program():
    receiver = wifi.receiver(25e6, 2e6, backend="process")
    x = shifted(resample_poly(X, 5, 4), 2 / 25)
    graph = connected(blocks.vector_source_c(x), dsp.dc_blocker_cc_dsp(512), receiver)
    assert [line.split()[0] for line in graph.explain().splitlines() if " DSP  " in line] == [
        "dc_blocker_cc_dsp",
        "wifi_dc",
        "rotator_cc_dsp",
        "resampler",
        "wifi_receiver",
    ]
    assert "5 DSP blocks in 1 program: 1 crossing to the DSP and 1 back" in graph.explain()
    snrs = {row["block"]: row["snr_db"] for row in graph.check_precision()}
    assert snrs.pop("wifi_dc") > 30 and np.isnan(snrs.pop("wifi_receiver"))
    assert len(snrs) == 3 and min(snrs.values()) > 70
    graph.run()
    assert good(receiver.frames()) == PSDUS and receiver.frames() == []


def test_every_detection_is_accounted_for():
    whole, damaged = transmit(PSDUS[0], 12), transmit(PSDUS[0][:-1] + b"?", 12)
    no_signal = whole.copy()
    no_signal[320:400] = whole[480:560] * 1j
    silence = np.zeros(1_000)
    pieces = [whole, damaged, whole[:160], dsss.transmit(PSDUS[0], 11), no_signal]
    x = np.concatenate([part for piece in pieces for part in (piece, silence)])
    x = np.concatenate([x, 0.1 * whole[:900], whole, silence, transmit(PSDUS[7], 6)[:900]])
    receiver = wifi.receiver()
    frames = receiver.process(x + noise(len(x)) / 300)
    assert [frame["fcs_ok"] for frame in frames] == [True, False, True]
    stats = receiver.stats()
    ends = ["good", "bad_fcs", "bad_signal", "taken_over", "cut_short", "dsss"]
    assert [stats[key] for key in ends] == [2, 1, 1, 1, 1, 1]
    assert stats["no_training"] == stats["detections"] - 6 >= 1


def test_the_summary_advises_in_pythons_words():
    receiver = wifi.receiver()
    assert receiver.process(noise(50_000)) == receiver.process([]) == []
    assert "sample_rate" in receiver.summary() and "swap_iq" in receiver.summary()


@pytest.mark.parametrize("up", [1, 3])
@pytest.mark.parametrize("kept", [340, 450, -400, -100])
def test_a_frame_that_the_inputs_end_cuts_off_is_not_listed(kept, up):
    x = resample_poly(np.concatenate([X, transmit(PSDUS[7], 24)[:kept]]), up, 1)
    receiver = wifi.receiver(up * 20e6)
    frames = receiver.process(x)
    connected(blocks.vector_source_c(x), receiver).run()
    assert receiver.frames() == frames and [frame["psdu"] for frame in frames] == PSDUS
    assert [receiver.stats()[key] for key in ["cut_short", "bad_fcs", "bad_signal"]] == [1, 0, 0]


@pytest.mark.parametrize("up", [1, 3])
def test_a_bad_frame_that_ends_on_the_last_sample_is_listed(up):
    x = resample_poly(transmit(bytes(range(99)), 24)[:-1], up, 1)
    assert [frame["fcs_ok"] for frame in wifi.receiver(up * 20e6).process(x)] == [False]


@pytest.mark.parametrize(("snr", "advice"), [(50, "with_fcs"), (12, "more gain")])
def test_frames_with_a_bad_fcs_rule_out_the_tuning(snr, advice):
    receiver = wifi.receiver()
    receiver.process(stream([psdu[:-4] for psdu in PSDUS], [6] * 8, snr_db=snr)[0])
    (only,) = receiver.summary().partition("What to try:\n")[2].splitlines()
    assert advice in only


def test_a_vanishing_level_is_not_blamed_on_a_scale():
    with pytest.warns(gr.SidecoreWarning, match="too small to use. Check the input's format.$"):
        wifi.receiver().process(X * 1e-36)


def test_samples_that_stay_in_the_firmware_are_not_called_none():
    receiver = wifi.receiver()
    connected(wifi.transmitter(6, [PSDUS[0], bytes(range(99))]), receiver).run()
    assert [frame["fcs_ok"] for frame in receiver.frames()] == [True, False]
    assert "not counted" in receiver.summary().splitlines()[0]


def test_a_callback_gets_the_frames_and_its_error_fails_the_run():
    frames = []
    receiver = wifi.receiver(on_frame=lambda f: frames.append((f, receiver.stats()["good"])))
    connected(blocks.vector_source_c(X), receiver).run()
    assert good(frame for frame, _ in frames) == PSDUS and frames[-1][1] == 8
    assert receiver.frames() == []
    with pytest.raises(RuntimeError, match="on_frame raised KeyError: 'nothing'"):
        connected(blocks.vector_source_c(X), wifi.receiver(on_frame=lambda f: f["nothing"])).run()


def test_a_callback_may_look_at_its_own_flowgraph():
    seen = []
    graph = connected(
        blocks.vector_source_c(X), wifi.receiver(on_frame=lambda _: seen.append(graph.explain()))
    )
    graph.start()
    until(lambda: len(seen) == 8)
    graph.wait()
    assert "wifi_receiver" in seen[0]


@pytest.mark.parametrize(("rate", "offset"), [(20, 0.1), (25, 2), (40, -5), (40, 9)])
@pytest.mark.parametrize("dc", [0, 0.03, 0.3 - 0.3j])
def test_dc_is_removed_before_a_shift_moves_it_among_the_tones(backend, rate, offset, dc):
    frames = [np.pad(transmit(psdu, 54), (320, 0)) for psdu in PSDUS]
    x = shifted(resample_poly(np.concatenate(frames), rate, 20), offset / rate)
    x = np.pad(x, (0, 100))
    receiver = wifi.receiver(rate * 1e6, offset * 1e6, backend=backend)
    assert good(receiver.process(x + 0.01 * noise(len(x)) + np.complex64(dc))) == PSDUS


@pytest.mark.parametrize("level", [0.8, 1, 10])
def test_a_steady_tone_makes_few_detections_and_frames_rise_above_it(level):
    def spur(count):
        return 1e-3 * (noise(count) + shifted(np.full(count, 0.25 * level), 0.17))

    receiver = wifi.receiver()
    assert receiver.process(spur(1_000_000)) == [] and receiver.stats()["detections"] < 20
    x = np.concatenate([np.pad(transmit(psdu, 24), (5_003, 0)) for psdu in PSDUS])
    assert good(receiver.process(x + spur(len(x)))) == PSDUS


def test_a_receiver_writes_a_pcap_through_a_file_sink():
    receiver = wifi.receiver(bandwidth=10e6, output="pcap", frequency=5.9e9)
    connected(blocks.vector_source_c(X), receiver, blocks.file_sink(1, "out.pcap")).run()
    assert wifi.read_pcap(Path("out.pcap")) == PSDUS
    fields = ["wlan.fcs.status", "radiotap.datarate", "radiotap.channel.freq", "wlan.seq"]
    assert tshark("out.pcap", *fields) == [
        ["1", f"{mbps / 2:g}", "5900", str(number)] for number, mbps in enumerate(RATES)
    ]


def test_a_running_transmitter_sends_what_it_is_given(backend):
    transmitter, receiver = wifi.transmitter(24, backend=backend), wifi.receiver(backend=backend)
    graph = connected(transmitter, receiver)
    graph.start()
    for psdu in PSDUS:
        transmitter.send(psdu)
        assert good(receiver.frames(timeout=30)) == [psdu]
    transmitter.close()
    assert list(receiver) == []
    graph.wait()
    with pytest.raises(ValueError, match="closed"):
        transmitter.send(b"late")


@pytest.mark.parametrize("gap", [0, 320])
def test_a_transmitter_gives_a_flowgraph_what_it_gives_an_array(gap):
    sink, arguments = blocks.vector_sink_c(), {"sample_rate": 25e6, "offset": 1e6, "gap": gap}
    graph = connected(wifi.transmitter(9, PSDUS, **arguments), sink)
    graph.check_precision()
    graph.run()
    assert sink.array().tobytes() == wifi.transmitter(9, **arguments).process(PSDUS).tobytes()
    assert good(wifi.receiver(25e6, 1e6).process(sink.array())) == PSDUS


@pytest.mark.parametrize(("up", "down", "offset"), [(2, 1, 0), (5, 2, -11e6), (192, 125, 4e6)])
def test_a_transmitter_at_another_rate_has_the_same_tones(up, down, offset):
    rate = 20e6 * up / down
    x = wifi.transmitter(54, sample_rate=rate, offset=offset, gap=2_000).process(PSDUS[7:])
    x = shifted(x, -offset / rate)[: 2_500 * up // down]
    reference = np.fft.fft(transmit(PSDUS[7], 54), 2_500)
    bins = np.arange(-1_030, 1_031)
    ours, reference = np.fft.fft(x)[bins] * down / up, reference[bins]
    # Only the filter's delay and the oscillator's phase may differ.
    line = np.polyfit(bins, np.unwrap(np.angle(ours / reference)), 1, w=abs(reference))
    assert snr_db(reference, ours * np.exp(-1j * np.polyval(line, bins))) > 50


def test_a_rate_that_no_simple_ratio_reaches():
    x = wifi.transmitter(54, sample_rate=20.004e6).process([data_frame(1, 4_095)] * 2)
    assert len(x) == pytest.approx(2 * (400 + 152 * 80 + 320) * 1.0002, abs=500)
    assert good(wifi.receiver(20.004e6).process(x)) == [data_frame(1, 4_095)] * 2


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: wifi.receiver(bandwidth=30e6), ValueError, "must be 20, 40 or 80 MHz"),
        (lambda: wifi.receiver(10e6), ValueError, "set the bandwidth to 10 MHz"),
        (lambda: wifi.receiver(np.nan), ValueError, "the sample rate is NaN"),
        (lambda: wifi.receiver(offset=2.412e9), ValueError, "at most 10 MHz from the centre"),
        (lambda: wifi.receiver(output="xml"), ValueError, "pcap, json or text"),
        (lambda: wifi.receiver(on_frame=[]), TypeError, "must be a function"),
        (lambda: wifi.receiver().process(np.ones(8, np.int16)), TypeError, "must be complex"),
        (lambda: wifi.transmitter(11), ValueError, "has 6, 9, 12, 18, 24, 36, 48, 54"),
        (lambda: wifi.transmitter(54, bandwidth=10e6), ValueError, "has 3, 4.5, 6"),
        (lambda: wifi.transmitter(offset=5e6), ValueError, "the offset is 5 MHz"),
        (lambda: wifi.transmitter(seed=0), ValueError, "from 1 to 127"),
        (lambda: wifi.transmitter().process(b"abc"), TypeError, r"write \[psdu\]"),
        (lambda: wifi.transmitter().process([b"a", b""]), ValueError, "PSDU 1: .* 0 bytes"),
        (lambda: wifi.transmitter().send(bytes(4_096)), ValueError, "4096 bytes"),
        (lambda: wifi.transmitter().send("text"), TypeError, "must be bytes"),
        (lambda: wifi.read_pcap("missing.pcap"), FileNotFoundError, "missing.pcap"),
    ],
)
def test_a_mistake_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


@pytest.mark.parametrize("name", ["wifi_link.py", "wifi_link.rs"])
def test_the_examples_receive_their_own_frames_and_a_users(name):
    output = example(name)
    assert "frame 2" in output and "3 good, 0 with a bad FCS" in output
    X.tofile("in.cf32")
    assert "8 good" in example(name, "in.cf32")
