"""Convolutional codes: the twins against GNU Radio, and the DSP blocks against the twins."""

import itertools
import os
import signal

import numpy as np
import pytest
from sidecore import blocks, dsp, fec, gr
from support import EMULATORS, children, connected, emulated_firmware, until

POLYS = [109, 79]
MODES = ["CC_STREAMING", "CC_TERMINATED", "CC_TRUNCATED"]
FRAME = 61


def random_bits(count, seed=1):
    return np.random.default_rng(seed).integers(0, 2, count, np.uint8)


def noisy(coded, sigma, seed=2):
    noise = np.random.default_rng(seed).standard_normal(len(coded), np.float32)
    return coded * np.float32(2) - 1 + noise * np.float32(sigma)


def encoding(module=fec, mode="CC_STREAMING", polys=POLYS, start=0, padded=False, frame=FRAME):
    """An encoder's description, in Sidecore or in GNU Radio."""
    return module.cc_encoder_make(frame, 7, len(polys), polys, start, getattr(module, mode), padded)


def codes(module=fec, mode="CC_STREAMING", polys=POLYS, start=0, padded=False, frame=FRAME):
    """The same, and the decoder's."""
    decoder = (frame, 7, len(polys), polys, start, -1, getattr(module, mode), padded)
    return encoding(module, mode, polys, start, padded, frame), module.cc_decoder.make(*decoder)


def run(x, block, stock=blocks, top_block=gr.top_block):
    """``x`` through ``block`` in a flowgraph, to bytes."""
    source = stock.vector_source_b if x.dtype == np.uint8 else stock.vector_source_f
    graph, sink = top_block(), stock.vector_sink_b()
    graph.connect(source(x.tolist()), block, sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


def run_gnuradio(x, block):
    from gnuradio import blocks, gr

    return run(x, block, blocks, gr.top_block)


VARIANTS = [
    ("11", {}),
    ("1101", {}),
    ("111001", {}),
    ("11011", {}),
    ("11", {"polys": [79, -109]}),
    ("1101", {"polys": [-109, 79], "start": 38}),
    ("11", {"padded": True}),
]
LOW_RATES = [
    ("11", {"polys": [109, 79, 87], "padded": True}),
    ("11101", {"polys": [109, -79, 83, 93], "padded": True}),
    ("11", {"polys": [109, 46]}),
]


@pytest.mark.gnuradio
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("puncpat, options", VARIANTS + LOW_RATES)
def test_the_encoder_gives_gnu_radios_bits(mode, puncpat, options):
    from gnuradio import fec as theirs

    bits = np.random.default_rng(1).integers(0, 256, 30 * FRAME, np.uint8)
    our_code, their_code = (encoding(module, mode, **options) for module in (fec, theirs))
    wanted = run_gnuradio(bits, theirs.extended_encoder(their_code, None, puncpat))
    assert np.array_equal(run(bits, fec.extended_encoder(our_code, None, puncpat)), wanted)
    for method in ("rate", "get_input_size", "get_output_size"):
        assert getattr(our_code, method)() == getattr(their_code, method)()


@pytest.mark.gnuradio
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("puncpat, options", VARIANTS)
def test_the_decoder_gives_gnu_radios_bits_with_no_delay(mode, puncpat, options):
    from gnuradio import fec as theirs

    bits = random_bits(30 * FRAME)
    (_, our_code), (encoder, their_code) = (codes(each, mode, **options) for each in (fec, theirs))
    soft = noisy(run_gnuradio(bits, theirs.extended_encoder(encoder, None, puncpat)), 0.25)
    wanted = run_gnuradio(soft, theirs.extended_decoder(their_code, None, None, puncpat))
    got = run(soft, fec.extended_decoder(our_code, None, None, puncpat))
    # GNU Radio keeps back a stream's last frame.
    assert len(wanted) == len(bits) - FRAME * (mode == "CC_STREAMING")
    assert np.array_equal(got[: len(wanted)], wanted)
    assert np.array_equal(got, bits)
    for method in ("rate", "get_input_size", "get_output_size"):
        assert getattr(our_code, method)() == getattr(their_code, method)()


@pytest.mark.gnuradio
def test_the_plain_blocks_correct_bytes_as_gnu_radios_do():
    from gnuradio import fec as theirs

    bits = random_bits(30 * FRAME)
    ours, others = codes(fec, "CC_TERMINATED"), codes(theirs, "CC_TERMINATED")
    coded = run(bits, fec.encoder(ours[0], 1, 1))
    assert np.array_equal(coded, run_gnuradio(bits, theirs.encoder(others[0], 1, 1)))
    soft = np.clip(noisy(coded, 0.5) * 48 + 128, 0, 255).astype(np.uint8)
    assert np.sum((soft > 127) != coded) > 50
    assert np.array_equal(run(soft, fec.decoder(ours[1], 1, 1)), bits)
    assert np.array_equal(run_gnuradio(soft, theirs.decoder(others[1], 1, 1)), bits)
    for name in [*MODES, "CC_TAILBITING"]:
        assert getattr(fec, name) == int(getattr(theirs, name))


@pytest.mark.parametrize("mode", MODES[1:])
@pytest.mark.parametrize("puncpat, polys", [("11", POLYS), ("1110", POLYS), ("11", [109, -46, 87])])
def test_the_float_decoder_finds_the_nearest_of_all_codewords(mode, puncpat, polys):
    encoder, decoder = codes(fec, mode, polys, start=21, frame=10)
    messages = np.array(list(itertools.product([0, 1], repeat=10)), np.uint8)
    words = fec.extended_encoder(encoder, None, puncpat).process(messages.ravel()).reshape(1024, -1)
    soft = np.random.default_rng(3).standard_normal((200, words.shape[1]), np.float32)
    nearest = messages[np.argmax(soft @ (2.0 * words.T - 1), axis=1)]
    got = fec.extended_decoder(decoder, None, None, puncpat).process(soft.ravel())
    assert np.array_equal(got, nearest.ravel())


def test_a_float_stream_decodes_as_one_long_frame_would():
    encoder, streaming = codes()
    soft = noisy(fec.encoder(encoder, 1, 1).process(random_bits(100_000)), 0.9)
    whole = codes(mode="CC_TRUNCATED", frame=100_000)[1]
    got, wanted = (run(soft, fec.extended_decoder(code, None)) for code in (streaming, whole))
    assert np.array_equal(got, wanted)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("puncpat, options", VARIANTS + LOW_RATES)
def test_the_dsp_blocks_give_their_twins_bits_and_lengths(mode, puncpat, options):
    bits, (encoder, decoder) = random_bits(7_001), codes(fec, mode, **options)
    coded = fec.extended_encoder(encoder, None, puncpat).process(bits)
    assert np.array_equal(run(bits, dsp.extended_encoder_dsp(encoder, None, puncpat)), coded)
    for cut in (len(coded), len(coded) - 1, 5):
        soft = noisy(coded[:cut], 0.2)
        wanted = fec.extended_decoder(decoder, None, None, puncpat).process(soft)
        got = run(soft, dsp.extended_decoder_dsp(decoder, None, None, puncpat))
        assert np.array_equal(got, wanted)


@pytest.mark.parametrize("puncpat, db", [("11", 3.4), ("1110", 3.9), ("111001", 4.4)])
def test_the_dsp_decoder_is_within_a_fifth_of_a_db_of_floats_at_a_ber_of_1e_4(puncpat, db):
    bits, (encoder, decoder) = random_bits(4_000_000), codes()
    coded = fec.extended_encoder(encoder, None, puncpat).process(bits)

    def errors(make, db):
        sigma = np.sqrt(len(coded) / len(bits) / 2 / 10 ** (db / 10))
        return np.sum(make(decoder, None, None, puncpat).process(noisy(coded, sigma)) != bits)

    exact = errors(fec.extended_decoder, db)
    assert 0.6e-4 < exact / len(bits) < 1.7e-4
    assert errors(dsp.extended_decoder_dsp, db + 0.2) < exact


@pytest.mark.parametrize("level, scale", [(0.02, 2**11), (3, 2**11), (1e-9, "auto"), (1e9, "auto")])
def test_the_level_of_the_input_costs_nothing(level, scale):
    bits, (encoder, decoder) = random_bits(300_000), codes()
    soft = noisy(fec.encoder(encoder, 1, 1).process(bits), 0.8)
    exact = np.sum(fec.extended_decoder(decoder, None).process(soft) != bits)
    got = dsp.extended_decoder_dsp(decoder, None, scale=scale).process(soft * level)
    assert 0.8 * exact < np.sum(got != bits) < 1.2 * exact


@pytest.mark.filterwarnings("ignore::sidecore._block.SidecoreWarning")
@pytest.mark.parametrize("make", [fec.extended_decoder, dsp.extended_decoder_dsp])
def test_nan_is_an_erasure_and_infinity_a_certainty(make):
    bits, (encoder, decoder) = random_bits(5_000), codes()
    soft = noisy(fec.encoder(encoder, 1, 1).process(bits), 0)
    soft[::7], soft[3::50] = np.nan, soft[3::50] * np.inf
    assert np.array_equal(make(decoder, None).process(soft), bits)


def test_killing_the_firmware_changes_no_bit():
    soft, (_, decoder) = noisy(random_bits(30_011), 1), codes()

    def decode(backend):
        block = dsp.extended_decoder_dsp(decoder, None, None, "111001", backend=backend)
        source, sink = blocks.vector_source_f(soft, True), blocks.vector_sink_b()
        graph = connected(source, blocks.head(4, 30_000_000), block, sink)
        before = set(children())
        graph.start()
        if backend == "process":
            until(lambda: block.stats()["samples"] > 500_000)
            (firmware,) = set(children()) - before
            os.kill(firmware, signal.SIGKILL)
        graph.wait()
        return sink.array(), block.stats()["recoveries"]

    with pytest.warns(RuntimeWarning):
        got, recoveries = decode("process")
    assert recoveries == 1
    assert np.array_equal(got, decode("cpu")[0])


def test_a_list_of_one_code_is_that_code():
    bits, (encoder, _) = random_bits(4 * FRAME), codes(mode="CC_TERMINATED")
    copies = [encoder, codes(mode="CC_TERMINATED")[0]]
    got = fec.extended_encoder(encoder_obj_list=copies, threading="capillary").process(bits)
    assert np.array_equal(got, fec.encoder(encoder, 1, 1).process(bits))


@pytest.mark.parametrize(
    "make, error, message",
    [
        (lambda: fec.cc_encoder_make(8, 9, 2, POLYS), ValueError, "cc_encoder: k is 9"),
        (lambda: fec.cc_decoder_make(8, 7, 5, POLYS), ValueError, "cc_decoder: rate is 5"),
        (lambda: fec.cc_encoder_make(8, 7, 3, POLYS), ValueError, r"\[109, 79\], and must be 3"),
        (lambda: codes(polys=[109, 171]), ValueError, r"polys is \[109, 171\]"),
        (lambda: codes(start=64), ValueError, "start_state is 64"),
        (lambda: fec.cc_decoder_make(8, 7, 2, POLYS, 0, 99), ValueError, "end_state is 99"),
        (lambda: codes(mode="CC_TAILBITING"), ValueError, "CC_TAILBITING is not supported. Use"),
        (lambda: codes(mode="CC_TERMINATED", frame=0), ValueError, "frame_size is 0"),
        (lambda: codes(mode="CC_TRUNCATED", frame=2**40), ValueError, "must be from 1 to"),
        (lambda: fec.extended_encoder(codes()[0], None, "1x"), ValueError, 'puncpat is "1x"'),
        (lambda: fec.extended_encoder(codes()[0], None, "100"), ValueError, "at least 2 ones"),
        (lambda: fec.extended_encoder(codes()[0], None, 1101), TypeError, "must be a string"),
        (lambda: fec.extended_encoder(codes()[0], "1101"), ValueError, "threading is '1101'"),
        (lambda: fec.extended_encoder(codes()[1], None), TypeError, "cc_encoder_make"),
        (lambda: fec.extended_decoder([], None), TypeError, "cc_decoder_make"),
        (lambda: fec.extended_decoder([codes()[1]] * 2, None), ValueError, "2 streaming codes"),
        (lambda: fec.extended_decoder(codes()[1], None, "101"), ValueError, "ann is '101'"),
        (lambda: fec.decoder(codes()[1], 4, 1), ValueError, "extended_decoder takes floats"),
        (
            lambda: fec.extended_decoder([codes()[1], codes(start=1)[1]], None),
            ValueError,
            "different codes",
        ),
        (
            lambda: dsp.extended_decoder_dsp(
                codes(mode="CC_TRUNCATED", frame=200_001)[1], None, None, "11011"
            ),
            ValueError,
            "extended_decoder_dsp: frames of 200001 bits",
        ),
    ],
)
def test_bad_arguments_are_named(make, error, message):
    with pytest.raises(error, match=message):
        make()


@pytest.mark.images
@pytest.mark.parametrize("image", ["j721e-r5f", "mps2-m4f", "aarch64", "armv7"])
@pytest.mark.parametrize("mode", [fec.CC_STREAMING, fec.CC_TERMINATED])
def test_every_emulated_core_gives_the_cpus_bits(image, mode):
    firmware = emulated_firmware(image) if image in EMULATORS else image
    soft = np.random.default_rng(1).standard_normal(20_000).astype(np.float32)
    encoder = fec.cc_encoder_make(300, 7, 2, [109, 79], mode=mode)
    decoder = fec.cc_decoder_make(300, 7, 2, [109, 79], mode=mode)

    def results(**placement):
        bits = dsp.extended_decoder_dsp(decoder, None, None, "111001", **placement).process(soft)
        coded = dsp.extended_encoder_dsp(encoder, None, "111001", **placement).process(bits)
        assert len(coded) > 19_000
        return bits.tobytes(), coded.tobytes()

    assert results(firmware=firmware, on_fault="raise") == results(backend="cpu")
