"""Tapping, tweaking and inserting on programs that run."""

import os
import signal
import struct
import threading

import numpy as np
import pytest
from frames import PSDUS, good, stream
from sidecore import blocks, dsp, program, wifi
from sidecore.program import Return, atom, link, look, lookup, machine, permute, repeat, rule, seq
from support import CHECKOUT, children, connected, exact, noise, quantised, through, until

RAMP = np.arange(1, 4001, dtype=np.int16)
NEGATE = lookup(lambda byte: -byte & 255)


def fir(*taps):
    return struct.pack(f"<III{len(taps)}h", 1, 1, 0, *taps)


def filtered(x, *taps):
    return np.convolve(x.astype(int), taps)[: len(x)]


def two_filters():
    return link("fir", fir(1, 1), "real16", "real16") >> link("fir", fir(1, -1), "real16", "real16")


def packets(size=4):
    """A byte of header, then ``size`` bytes that come out reversed and plus one."""
    reverse = permute("byte", size, range(size - 1, -1, -1)).wire("reversed")
    body = reverse.probed("negated", NEGATE) >> lookup(lambda byte: byte + 1 & 255).wire("more")
    header = rule(lambda byte: Return())
    return repeat(seq(header.named("header"), body.named("body"), look("byte").named("tail")))


def sized():
    return machine(packets(), "byte", "byte").with_parameter("size", range(2, 7), 4, packets)


def air():
    samples = stream()[0]
    pairs = np.rint(samples.view(np.float32).reshape(-1, 2) * 8192).astype(np.int16)
    return np.pad(pairs, [(0, program.WIFI_PADDING), (0, 0)])


def test_wires_and_parameters_have_names():
    channel = (sized() >> link("loopback", struct.pack("<I", 5), "byte", "byte")).open("cpu")
    assert [tuple(wire) for wire in channel.wires()] == [
        ("input", "byte", 1, False),
        ("body/reversed", "byte", 4, False),
        ("body/negated", "byte", 1, True),
        ("body/more", "byte", 1, False),
        ("tail/look", "byte", 1, False),
        ("machine", "byte", 1, False),
        ("loopback", "byte", 1, False),
    ]
    listed = {name: rest for name, *rest in channel.parameters()}
    assert listed["size"] == [4, 2, 6]
    assert listed["body/reversed.places"] == [[3, 2, 1, 0], 0, 65535]


def test_taps_in_a_chain_are_what_numpy_makes(backend):
    channel = two_filters().open(backend)
    output = [channel.process(RAMP[:100])]
    taps = [channel.tap(name) for name in ["input", "fir", "output"]]
    output.append(channel.process(RAMP[100:]))
    wanted = [RAMP, filtered(RAMP, 1, 1), filtered(RAMP, 1, 0, -1)]
    assert np.array_equal(np.concatenate(output), wanted[2])
    for tap, values in zip(taps, wanted):
        (chunk,) = tap.chunks()
        assert (chunk.position, chunk.index, chunk.state) == (100, 0, None)
        assert np.array_equal(chunk.values, values[100:])


def test_a_wire_that_was_merged_away_and_a_probe_can_be_tapped(backend):
    plain = machine(repeat(seq(lookup(lambda x: x ^ 1) >> NEGATE)), "byte", "byte")
    assert plain.explain("cpu").count("lookup:") == 1
    channel = plain.open(backend)
    tap = channel.tap("lookup")
    assert channel.process(b"\x02\x05").tolist() == [253, 252]
    assert tap.read().tolist() == [3, 4]

    channel = sized().open(backend)
    probe, twice = channel.tap("negated"), channel.tap("negated", through=NEGATE)
    assert channel.process(b"#abcd.#efgh.").tobytes() == b"edcb.ihgf."
    seen = [(c.state, c.position, c.index, (-c.values).tobytes()) for c in probe.chunks()]
    assert seen == [("body", 1, 0, b"dcba"), ("body", 7, 4, b"hgfe")]
    assert twice.read().tobytes() == b"dcbahgfe"


def test_every_wire_of_the_receiver_can_be_tapped_and_no_bit_changes(backend):
    samples, receiver = air(), program.stock("wifi-rx")
    channel = receiver.open(backend)
    change, states = channel.plan(), ["synchronise", "train", "signal", "classify", "data 54"]
    wires = [w.name for w in channel.wires() if w.name.split("/")[0] in states]
    for name in wires:
        change = change.tap(name)
    output = [channel.process(samples[:100])]
    taps = dict(zip(wires, change.apply()))
    output += [channel.process(piece) for piece in np.array_split(samples[100:], 7)]
    assert np.array_equal(np.concatenate(output), receiver.run(samples, "cpu"))
    assert good(program.wifi_frames(np.concatenate(output))) == PSDUS
    values = {name: tap.read() for name, tap in taps.items()}
    assert all(len(seen) for seen in values.values())
    spectra = np.fft.fft(values["data 54/derotate"])
    assert abs(values["data 54/fft"] - spectra).max() < abs(spectra).max() / 1000


def test_a_tap_reads_a_window_in_place(backend):
    samples, channel = air(), program.stock("wifi-rx").open(backend)
    plan = channel.plan().tap("data */window").tap("energy")
    plain = program.stock("wifi-rx").explain("cpu")
    assert plan.program().explain("cpu").count("permute:") == plain.count("permute:")
    windows, energies = plan.apply()
    for piece in np.array_split(samples, 7):
        channel.process(piece)
    powers = []
    for chunk in windows.chunks():
        seen = chunk.integers.reshape(-1, 64, 2)
        symbols = samples[chunk.position :][: 80 * len(seen)].reshape(-1, 80, 2)
        assert np.array_equal(seen, symbols[:, 16:])
        powers += ((seen.astype(int) ** 2).sum(axis=(1, 2)) // 64).tolist()
    assert powers and (energies.read() * 2**30).tolist() == powers


@pytest.mark.parametrize("name", ["cabled-06mbps", "cabled-48mbps", "air-06mbps-ack"])
def test_taps_change_no_frame_of_a_recording(recordings, name):
    samples = (np.fromfile(recordings / f"wifi-a/{name}.ci16", np.int16) / 32768).view(complex)
    receiver = wifi.receiver(backend="process")
    frames = receiver.process(samples)
    taps = [receiver.tap(wire) for wire in ["input", "equalise", "decode"]]
    assert good(frames) and receiver.process(samples) == frames
    assert all(len(tap.read()) for tap in taps)


def test_taps_change_no_bit_of_the_transmitter(backend):
    transmitter = wifi.transmitter(54, backend=backend)
    samples = transmitter.process(PSDUS[:2])
    taps = [transmitter.tap(wire) for wire in ["output", "data 54/encode"]]
    assert np.array_equal(transmitter.process(PSDUS[:2]), samples)
    assert np.array_equal(taps[0].read(), samples) and set(taps[1].read().flat) == {0, 1}


@pytest.mark.parametrize("scale", [2**14, "auto"])
def test_a_tap_in_a_flowgraph_follows_the_scale(backend, scale):
    x = noise(30_000) * np.repeat([1e-3, 1, 1e-2], 10_000).astype(np.float32)

    def chain():
        options = {"scale": scale, "backend": backend}
        return [dsp.fir_filter_ccf_dsp(step, [0.5, 0.25], **options) for step in (1, 3)]

    stages = chain()
    tap = stages[0].tap("output")
    assert np.array_equal(through(x, *stages), through(x, *chain()))
    assert abs(tap.read()[: len(x)] - np.convolve(x, [0.5, 0.25])[:-1]).max() < 2e-4


def test_a_slow_reader_drops_and_counts(backend):
    channel, x = two_filters().open(backend), np.tile(RAMP, 25)
    tap = channel.tap("input", capacity=10_000)
    assert np.array_equal(channel.process(x), filtered(x, 1, 0, -1))
    kept = tap.read()
    assert 4000 < len(kept) <= 5000 and np.array_equal(kept, x[: len(kept)])
    assert tap.dropped() == len(x) - len(kept)
    channel.process(RAMP[:10])
    assert tap.chunks()[0].index == len(x)


def test_a_change_that_would_stop_an_open_tap_is_refused():
    channel = sized().open("cpu")
    tap, wide = channel.tap("more"), lookup(lambda byte: byte, format="real16").wire("more")
    with pytest.raises(ValueError, match='cannot keep the open tap on "more"'):
        channel.insert("tail/look", wide >> program.discard("real16"))
    assert channel.process(b"#abcd!").tobytes() == b"edcb!" and tap.read().tobytes() == b"edcb"


def test_a_tap_is_an_iterator_and_a_source():
    x, block = noise(200_000), dsp.fir_ccf_dsp([0.5, 0.25], backend="process")
    first, second, sink = block.tap("input"), block.tap("output"), blocks.vector_sink_c()
    graph = connected(blocks.vector_source_c(x), block, blocks.null_sink(8))
    graph.connect(second.source(), sink)
    graph.start()
    assert np.array_equal(np.concatenate([chunk.values for chunk in first]), quantised(x))
    graph.wait()
    assert np.array_equal(sink.array(), exact(x, [0.5, 0.25]))


def test_tweaks_take_effect_together_and_keep_the_state(backend):
    channel = two_filters().open(backend)
    channel.process(RAMP[:50])
    channel.tweak({"fir.taps": [2, 1], "fir 2.taps": [1, 1]})
    middle = np.concatenate([filtered(RAMP, 1, 1)[:50], filtered(RAMP, 2, 1)[50:99]])
    assert np.array_equal(channel.process(RAMP[50:99]), filtered(middle, 1, 1)[50:])


@pytest.mark.parametrize("cut", [0, 1, 3, 5, 6, 8])
def test_a_change_of_shape_waits_for_the_frame_to_end(backend, cut):
    stream = b"#abcd." * max(1, -(-cut // 6))
    before, channel = sized().run(stream, "cpu").tobytes(), sized().open(backend)
    output = channel.process(stream[:cut]).tobytes()
    channel.tweak(size=2)
    channel.tweak(size=3)
    rest = stream[cut:] * bool(cut) + b"#xyz."
    output += b"".join(channel.process(bytes([byte])).tobytes() for byte in rest)
    assert output == before * bool(cut) + b"{zy."


def test_a_state_is_changed_only_between_its_visits(backend):
    channel = machine(repeat(lookup(lambda x: x).times(4)), "byte", "byte").open(backend)
    output = channel.process(b"\1" * 6).tolist()
    channel.insert("lookup", NEGATE)
    output += channel.process(b"\1" * 6).tolist()
    channel.undo()
    assert output + channel.process(b"\1").tolist() == [1] * 8 + [255] * 4 + [1]


def test_insert_replace_and_undo_keep_the_other_atoms_states(backend):
    channel, first = two_filters().open(backend), filtered(RAMP, 1, 1)[:40]
    steps = [
        lambda: channel.insert("fir", atom("fir", fir(3)).wire("triple")),
        lambda: channel.replace("triple", atom("fir", fir(-1)) >> atom("fir", fir(2))),
        channel.undo,
        channel.undo,
    ]
    output = [channel.process(RAMP[:8])]
    for step, start in zip(steps, range(8, 40, 8)):
        step()
        output.append(channel.process(RAMP[start : start + 8]))
    middle = first * np.repeat([1, 3, -2, 3, 1], 8)
    assert np.array_equal(np.concatenate(output), filtered(middle, 1, -1))


def test_items_that_wait_for_a_removed_atom_are_not_lost(backend):
    channel = link("fir", fir(1), "real16", "real16").open(backend)
    channel.insert("output", permute("real16", 4, [3, 2, 1, 0]))
    output = channel.process(RAMP[:6]).tolist()
    channel.undo()
    assert output + channel.process(RAMP[6:8]).tolist() == [4, 3, 2, 1, 5, 6, 7, 8]


def test_taps_and_changes_survive_a_recovery():
    def run(dies_at):
        others, samples = children(), np.tile(air(), (6, 1))
        channel = program.stock("wifi-rx").open("process")
        (firmware,) = set(children()) - set(others)
        tap, output = channel.tap("equalise"), []
        for index, piece in enumerate(np.array_split(samples, 40)):
            if index % 7 == 3:
                channel.insert("equalise", look("complex16", takes=52))
                channel.tweak({"synchronise.early": 4 + index % 2})
            if index == dies_at:
                os.kill(firmware, signal.SIGKILL)
            output.append(channel.process(piece))
        chunks = [(c.position, c.index, c.integers.tobytes()) for c in tap.chunks()]
        return np.concatenate(output).tobytes(), chunks

    wanted = run(None)
    assert good(program.wifi_frames(wanted[0])) == 6 * PSDUS
    for dies_at in [2, 3, 4, 18, 33]:
        with pytest.warns(RuntimeWarning, match="CPU has taken over"):
            assert run(dies_at) == wanted


MISTAKES = [
    (lambda rx: rx.tap("equalize"), 'no wire "equalize".*equalise'),
    (lambda rx: rx.tap("parse_signal", through=atom("swap_iq")), "swap_iq takes complex16, but"),
    (lambda rx: rx.tap("signal/*"), "name the state too"),
    (lambda rx: rx.tweak(gain=1), 'no parameter "gain"'),
    (lambda rx: rx.tweak({"synchronise.early": 0, "*.learns": 2}), r"learns cannot be 2.*0 to 1"),
    (lambda rx: rx.tweak({"demap.tone_bits": 3}), "demap.tone_bits.*refused wifi_demap"),
    (lambda rx: rx.insert("equalise", NEGATE), '"equalise".*Complex16, but lookup takes Byte'),
    (lambda rx: rx.insert("input", NEGATE), "lookup takes byte, but input is complex16"),
    (lambda rx: rx.insert("input", permute("complex16", 2, [0])), "1 items of every 1"),
    (lambda rx: rx.replace("equalise", atom("music")), 'no atom "music"'),
    (lambda rx: rx.undo(), "no change to undo"),
]


def test_mistakes_are_refused_by_name_and_the_radio_keeps_running(backend):
    samples, receiver = stream()[0], wifi.receiver(backend=backend)
    os.mkfifo("air")
    graph = connected(blocks.file_source(8, "air"), receiver)
    graph.start()
    with open("air", "wb", buffering=0) as pipe:
        for piece, (mistake, words) in zip(np.array_split(samples, len(MISTAKES)), MISTAKES):
            pipe.write(piece.tobytes())
            until(lambda: receiver.stats()["samples"])
            with pytest.raises(ValueError, match=words):
                mistake(receiver)
    graph.wait()
    assert good(receiver.frames()) == PSDUS
    assert {p.value for p in receiver.parameters() if p.name.endswith(".early")} == {5}


def test_a_radio_is_changed_from_another_thread_and_loses_no_frame():
    receiver, frames, done = wifi.receiver(backend="process"), [], threading.Event()
    graph = connected(blocks.vector_source_c(stream()[0], True), receiver)

    def meddle():
        for _ in range(5):
            receiver.insert("equalise", look("complex16", takes=52).wire("copy"))
            with receiver.tap("copy") as tap:
                assert tap.read(None).shape[1] == 52
            receiver.undo()
        done.set()

    graph.start()
    thread = threading.Thread(target=meddle)
    thread.start()
    while thread.is_alive() or len(frames) < 16:
        frames += receiver.frames(0.1)
    graph.stop()
    graph.wait()
    assert done.is_set()
    assert [f["psdu"] for f in frames] == (PSDUS * len(frames))[: len(frames)]


def test_a_change_that_the_firmware_refuses_leaves_the_program_running(backend):
    channel = link("loopback", struct.pack("<I", 1), "real16", "real16").open(backend)
    channel.insert("output", permute("real16", 3000, range(3000)))
    output = channel.process(RAMP[:2000])
    channel.undo()
    with pytest.warns(RuntimeWarning, match="a change was not made"):
        assert np.array_equal(np.append(output, channel.process(RAMP[2000:])), RAMP[:3000])


def test_a_change_has_its_cost_before_it_is_applied():
    channel = two_filters().open("cpu")
    change = channel.plan().insert("fir", atom("fir", fir(*[1] * 2000)))
    assert change.cost.after > 2 * change.cost.before > 0
    assert change.program().atoms() == ["fir"] * 3
    assert np.array_equal(channel.process(RAMP), filtered(RAMP, 1, 0, -1))
    channel = sized().open("cpu")
    states = channel.plan().tap("negated").cost.states
    assert [name for name, *_ in states] == ["body"]


def test_an_inserted_link_is_priced_by_itself_and_those_after_it_stay_as_they_were():
    channel = (link("loopback", struct.pack("<I", 5), "byte", "byte") >> sized()).open("cpu")
    ((name, before, after),) = channel.plan().insert("input", NEGATE.wire("new")).cost.states
    assert (name, before) == ("new", 0) and after > 0


def test_a_sweep_leaves_its_last_values_and_each_step_can_be_undone():
    channel = two_filters().open("cpu")
    for gain in range(1, 400):
        channel.tweak({"fir.taps": [gain % 7, 1]})
        channel.tweak({"fir 2.taps": [1, -(gain % 5)]})
    channel.undo()
    assert np.array_equal(channel.process(RAMP[:99]), filtered(filtered(RAMP[:99], 0, 1), 1, -3))


def test_a_tweak_takes_negative_integers_and_all_64_bits():
    channel = two_filters().open("cpu")
    channel.tweak({"fir.taps": np.array([-2, 1])})
    assert np.array_equal(channel.process(RAMP), filtered(filtered(RAMP, -2, 1), 1, -1))
    channel = link("rotate", struct.pack("<3I", 0, 0, 0), "complex32", "complex32").open("cpu")
    for step in [-(2**63), 2**63 - 1]:
        channel.tweak(step=step)
        assert {name: value for name, value, *_ in channel.parameters()}["rotate.step"] == step
    with pytest.raises(ValueError, match=r"step cannot hold .* over 64 bits"):
        channel.tweak(step=2**63)


def test_tweaks_that_suit_only_each_other_outlast_a_later_one():
    plain = struct.pack("<I", 1) + struct.pack("<I2H", 2, 1, 0)
    channel = link("permute", plain, "real16", "real16").open("cpu")
    channel.tweak(takes=3, places=[2, 0])
    channel.tweak(takes=4)
    assert channel.process(RAMP[:8]).tolist() == [3, 1, 7, 5]


def test_names_probes_and_parameters_are_kept_in_a_file():
    sized().save("sized.json")
    for path in ["sized.json", CHECKOUT / "host/tests/programs/version-2.json"]:
        channel = program.load(path).open("cpu")
        tap = channel.tap("negated")
        channel.tweak(size=2)
        assert channel.process(b"#ab.").tobytes() == b"cb."
        assert (-tap.read()).tobytes() == b"ba"
