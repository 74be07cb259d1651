"""``wifi.receiver`` and ``wifi.transmitter`` with 802.11n and ac: ports, tuning and programs."""

import os
import signal

import numpy as np
import pytest
from frames import PSDUS, data_frame, good, tshark
from sidecore import blocks, gr, pmt, program, wifi
from sidecore.wifi import Mode
from support import CHECKOUT, children, connected, noise, snr_db, until

HT, TWO = Mode("ht", 7), Mode("vht", 8, streams=2)


def fed(x, receiver):
    graph = gr.top_block()
    for port, row in enumerate(x):
        graph.connect(blocks.vector_source_c(row), (receiver, port))
    return graph


@pytest.mark.parametrize("gap", [0, None])
def test_two_streams_have_a_port_each_at_both_ends(gap):
    sinks, arguments = [blocks.vector_sink_c() for _ in range(2)], {"gap": gap, "aggregate": 3}
    transmitter, receiver = wifi.transmitter(TWO, PSDUS, **arguments), wifi.receiver(antennas=2)
    graph = gr.top_block()
    for port, sink in enumerate(sinks):
        graph.connect((transmitter, port), (receiver, port))
        graph.connect((transmitter, port), sink)
    graph.check_precision()
    graph.run()
    x = wifi.transmitter(TWO, **arguments).process(PSDUS)
    assert np.array_equal([sink.array() for sink in sinks], x)
    frames = receiver.frames()
    assert good(frames) == PSDUS and receiver.stats()["samples"] == x.shape[1]
    assert [frame["ampdu_index"] for frame in frames] == [0, 1, 2, 0, 1, 2, 0, 1]
    assert frames == receiver.process(x)


@pytest.mark.parametrize("rate", [54, HT, Mode("vht", 0)])
def test_the_default_gap_is_a_sifs(rate):
    lengths = [
        len(wifi.transmitter(rate, bandwidth=40e6, gap=gap).process(PSDUS[:1])) for gap in (None, 1)
    ]
    assert lengths[0] - lengths[1] + 1 == 16 * 40


def test_an_aggregate_takes_no_more_than_its_psdu_holds():
    psdus = [data_frame(number, 4_000) for number in range(20)]
    frames = wifi.receiver().process(
        wifi.transmitter(Mode("ht", 0), aggregate=9).process(psdus[:2])
    )
    assert [frame["ampdu_index"] for frame in frames] == [0, 0]
    x = wifi.transmitter(HT, bandwidth=40e6, aggregate=64).process(psdus)
    frames = wifi.receiver(bandwidth=40e6).process(x)
    assert good(frames) == psdus
    assert [frame["ampdu_index"] for frame in frames] == [*range(16), *range(4)]


def test_requests_may_be_larger_than_a_wire():
    psdus, mode = [data_frame(n, 11_454) for n in range(46)] * 2, Mode("vht", 9, 2, short_gi=True)
    transmitter = wifi.transmitter(mode, psdus, bandwidth=80e6, aggregate=46)
    receiver, graph = wifi.receiver(bandwidth=80e6, antennas=2), gr.top_block()
    for port in range(2):
        graph.connect((transmitter, port), (receiver, port))
    graph.run()
    assert good(receiver.frames()) == psdus and receiver.stats()["aggregates"] == 2


def test_the_longest_frame_fits_a_pcap():
    psdu, receiver = data_frame(1, 65_535), wifi.receiver(bandwidth=40e6, output="pcap")
    transmitter = wifi.transmitter(HT, [psdu], bandwidth=40e6)
    connected(transmitter, receiver, blocks.file_sink(1, "out.pcap")).run()
    assert wifi.read_pcap("out.pcap") == [psdu] and tshark("out.pcap", "wlan.fcs.status") == [["1"]]


def test_an_aggregate_that_is_cut_off_gives_its_whole_mpdus():
    psdus = [data_frame(number, 500) for number in range(8)]
    x = wifi.transmitter(Mode("ht", 0), aggregate=8).process(psdus)
    x, frames = x[: len(x) * 7 // 16], []
    receiver = wifi.receiver(on_frame=frames.append)
    fed([x], receiver).run()
    assert [frame["psdu"] for frame in frames] == psdus[:3] and receiver.stats()["cut_short"] == 1
    assert receiver.process(x) == frames


@pytest.mark.parametrize(
    ("mode", "width", "rate", "offset"),
    [
        (Mode("vht", 8), 20, 18, 0),
        (TWO, 20, 25, 2),
        (TWO, 20, 60, -15),
        (Mode("vht", 9, 2, short_gi=True), 40, 61.44, 0),
        (Mode("vht", 9), 80, 100, -7),
        (Mode("vht", 9, 2), 80, 160, 20),
        (54, 40, 50, 3),
    ],
)
def test_any_channel_may_lie_anywhere_in_its_stream(mode, width, rate, offset):
    place = {"sample_rate": rate * 1e6, "offset": offset * 1e6, "bandwidth": width * 1e6}
    x = np.atleast_2d(wifi.transmitter(mode, **place).process(PSDUS))
    x = np.pad(x, [(0, 0), (5_000, 0)])
    x += noise(x.size).reshape(x.shape) / 500 + np.array([[0.1], [-0.05j]])[: len(x)] * bool(offset)
    receiver = wifi.receiver(antennas=len(x), swap_iq=True, **place)
    frames = receiver.process(x.imag + 1j * x.real)
    assert good(frames) == PSDUS and abs(frames[0]["sample"] - 5_000) < 10 * rate / 20 + 100


def test_tuning_keeps_the_phases_between_antennas(backend):
    place, gain = {"sample_rate": 25e6, "offset": 2e6}, 0.5 * np.exp(1j)
    x = wifi.transmitter(HT, **place).process(PSDUS[:1])
    receiver = wifi.receiver(antennas=2, csi=True, backend=backend, on_fault="raise", **place)
    (frame,) = receiver.process([x, gain * x])
    assert frame["csi"].shape == (2, 1, 56) and snr_db(gain * frame["csi"][0], frame["csi"][1]) > 40


def test_two_tuned_antennas_outlive_changes_of_scale_and_the_firmware():
    place = {"sample_rate": 25e6, "offset": 2e6}
    sent = wifi.transmitter(TWO, gap=1_000, **place)
    x = np.hstack([sent.process([psdu]) * 100.0**number for number, psdu in enumerate(PSDUS)])
    receiver, graph = wifi.receiver(antennas=2, backend="process", **place), gr.top_block()
    os.mkfifo("second")
    graph.connect(blocks.vector_source_c(x[0]), (receiver, 0))
    graph.connect(blocks.file_source(8, "second"), (receiver, 1))
    graph.start()
    with pytest.warns(gr.SidecoreWarning, match="CPU has taken over"):
        with open("second", "wb", buffering=0) as pipe:
            pipe.write(x[1, :13_000].tobytes())
            until(lambda: receiver.stats()["samples"] == 13_000)
            os.kill(*children(), signal.SIGKILL)
            pipe.write(x[1, 13_000:].tobytes())
        graph.wait()
    frames = receiver.frames()
    assert good(frames) == PSDUS and frames == wifi.receiver(antennas=2, **place).process(x)


def test_a_pdu_has_the_new_fields_and_the_channel():
    x = wifi.transmitter(TWO).process(PSDUS[:1])
    receiver, got = wifi.receiver(antennas=2, csi=True), blocks.message_debug()
    graph = fed(x, receiver)
    graph.msg_connect(receiver, "frames", got, "store")
    graph.run()
    (frame,), (fields, data) = receiver.process(x), pmt.to_python(got.get_message(0))
    np.testing.assert_equal({**fields, "psdu": bytes(data)}, {**frame, "csi": frame["csi"].ravel()})
    assert frame["csi"].shape == (2, 2, 56) and frame["rate_mbps"] == TWO.mbps() == 156


def test_a_wider_frame_is_counted_and_the_option_is_named():
    x = wifi.transmitter(HT, bandwidth=40e6).process(PSDUS)
    receiver = wifi.receiver(40e6, -10e6)
    assert receiver.process(x) == [] and receiver.stats()["too_wide"] == 8
    assert "set bandwidth" in receiver.summary().partition("What to try:\n")[2].splitlines()[0]


@pytest.mark.images
def test_a_firmware_with_only_802_11as_atoms_receives_that():
    image = CHECKOUT / "target/images/examples/wifi_receiver.elf"
    newer = wifi.transmitter(HT).process(PSDUS[:1])
    receiver = wifi.receiver(firmware=image, on_fault="raise")
    tones = receiver.tap("equalise")
    assert receiver.process(newer) == [] and "a firmware with their atoms" in receiver.summary()
    x = np.concatenate([newer, wifi.transmitter(54).process(PSDUS)])
    assert good(receiver.process(x)) == PSDUS and receiver.stats()["ht"] == 1 and tones.read().size
    with pytest.raises(RuntimeError, match="has no atom"):
        wifi.receiver(firmware=image, csi=True).process(x)


@pytest.mark.parametrize(("mode", "width", "antennas"), [(HT, 20e6, 1), (TWO, 40e6, 2)])
def test_programs_run_the_new_modes_on_integers(mode, width, antennas):
    requests = program.wifi_request(PSDUS[0], mode, bandwidth=width)
    requests += program.wifi_aggregate(PSDUS[1:], mode, bandwidth=width)
    samples = program.wifi_transmitter(width, antennas).run(requests)
    samples = np.pad(samples, [(0, program.WIFI_PADDING * 4), (0, 0)])
    records = program.wifi_receiver(bandwidth=width, antennas=antennas, csi=True).run(samples)
    frames = program.wifi_frames(records, width, antennas)
    assert good(frames) == PSDUS and frames[-1]["csi"].shape[:2] == (antennas, antennas)
    assert {(frame["format"], frame["mcs"]) for frame in frames} == {(mode.format, mode.mcs)}


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: Mode("he", 0), ValueError, "Use ht for 802.11n"),
        (lambda: Mode(7, "ht"), TypeError, 'must be "ht" or "vht"'),
        (lambda: Mode("ht", -1), ValueError, "mcs is -1"),
        (lambda: Mode("ht", 3, streams=2), ValueError, "MCS 3 has 1"),
        (lambda: Mode("vht", 3, streams=3), ValueError, "there are 3 streams"),
        (lambda: wifi.transmitter(Mode("vht", 9)), ValueError, "no MCS 9 at 20 MHz"),
        (lambda: wifi.transmitter(HT, bandwidth=80e6), ValueError, "use VHT"),
        (lambda: wifi.transmitter(HT, bandwidth=10e6), ValueError, "have 20, 40 or 80"),
        (lambda: wifi.transmitter(54, aggregate=2), ValueError, "802.11a has no aggregates"),
        (lambda: wifi.transmitter(HT, aggregate=2).send(bytes(4_096)), ValueError, "1 to 4095"),
        (lambda: wifi.transmitter(TWO).process([bytes(11_455)]), ValueError, "PSDU 0: .* 11454"),
        (lambda: wifi.receiver(antennas=3), ValueError, "there are 3 antennas"),
        (lambda: wifi.receiver(bandwidth=5e6, csi=True), ValueError, "need 20, 40 or 80"),
        (lambda: wifi.receiver(max_aggregate=0), ValueError, "from 1 to 1048575"),
        (lambda: wifi.receiver().process(np.ones((2, 9), "c8")), ValueError, "set antennas=2"),
        (lambda: wifi.receiver(antennas=2).process(noise(8)), ValueError, r"need \(2, n\)"),
        (lambda: wifi.receiver(antennas=2).process([[1j], []]), ValueError, "same number"),
        (lambda: fed([noise(8)], wifi.receiver(antennas=2)).run(), ValueError, "input 1"),
        (lambda: program.wifi_receiver(csi=True), ValueError, "need a bandwidth"),
    ],
)
def test_a_mistake_is_named(call, error, cause):
    with pytest.raises(error, match=cause):
        call()


def test_a_mode_knows_its_streams_however_it_was_written():
    assert Mode("ht", 15) == Mode("n", 15, 2) and Mode("ht", 15).streams == 2
    assert Mode("vht", 8) == Mode("ac", 8, 1) and Mode("vht", 8).streams == 1
