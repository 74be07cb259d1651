"""The ``blocks`` module."""

import os
import wave

import numpy as np

from . import case, siblings, signal, suffix

ROUNDING = 3e-7
DENSE = (*range(13), 30, 101)


def named(names):
    return [f"blocks.{name}" for name in names.split()]


def family(stems, suffixes):
    return [name for stem in named(stems) for name in siblings(stem, suffixes)]


def streams(kind, count, length=1200):
    """Of different lengths, so that the shortest ends the output."""
    return [signal(kind, length + 6 * n, seed=n) for n in range(count)]


def post(p, block, port, message):
    block.to_basic_block()._post(p.pmt.intern(port), message)


@case(*family("add sub multiply", "cc ff ii ss"), tolerance=ROUNDING)
@case(*family("add multiply", "vcc vff vii vss"), tolerance=ROUNDING)
@case(*family("and or xor", "bb ss ii"))
def any_number_of_inputs(p, make):
    kind = suffix(make)[0]
    return [
        *(p.through(make(), *streams(kind, count)) for count in (1, 2, 4)),
        p.through(make(vlen=3), *streams(kind, 2), vlen=(3, 3)),
    ]


@case(*family("divide", "cc ff ii ss"), tolerance=ROUNDING)
def quotients(p, make):
    x, y, z = streams(suffix(make)[0], 3)
    divisors = [d if d.dtype.kind != "i" else d % 9 * 2 - 5 for d in (y, z)]
    return p.through(make(), x, *divisors)


@case(*family("abs", "ff ii ss"), *family("not", "bb ss ii"))
def one_input(p, make):
    return p.through(make(2), signal(suffix(make)[0]), vlen=(2, 2))


@case(*family("max min", "ff ii ss"))
def extremes(p, make):
    x = streams(suffix(make)[0], 2)
    return [p.through(make(3, out), *x, vlen=(3, out)) for out in (1, 3)]


@case(*family("add_const multiply_const", "cc ff ii ss"), tolerance=ROUNDING)
@case("blocks.add_const_bb", *family("and_const", "bb ss ii"))
def constants(p, make):
    x = signal(suffix(make)[0])
    block = make(k=x[0].item())
    first = [block.k(), p.through(block, x)]
    block = make(1)
    block.set_k(x[1].item())
    return [first, block.k(), p.through(block, x)]


@case(*family("multiply_const", "cc ff ii ss"), tolerance=ROUNDING)
def one_constant_for_vectors(p, make):
    return p.through(make(3, vlen=4), signal(suffix(make)[0]), vlen=(4, 4))


@case(*family("add_const multiply_const", "vcc vff vii vss"), tolerance=ROUNDING)
@case("blocks.add_const_vbb")
def constant_vectors(p, make):
    x = signal(suffix(make)[0])
    block = make([1] * 5)
    block.set_k(x[:5].tolist())
    return [block.k(), p.through(block, x, vlen=(5, 5))]


@case(*family("multiply_matrix", "cc ff"), tolerance=ROUNDING)
def matrices(p, make):
    kind = suffix(make)[0]
    block = make([[0, 0]] * 3)
    accepted = [block.set_A(signal(kind, 6).reshape(3, 2).tolist()), block.set_A([[1]])]
    untagged = p.through(make([[1, 2]], p.gr.TPP_DONT), *streams(kind, 2))
    return [accepted, block.get_A(), p.through(block, *streams(kind, 2), out=kind * 3), untagged]


@case(*family("mute", "cc ff ii ss"))
def muting(p, make):
    x, told = signal(suffix(make)[0]), make()
    post(p, told, "set_mute", p.pmt.PMT_T)
    return [[p.through(block, x) for block in (make(), make(True), told)], told.mute()]


@case("blocks.conjugate_cc")
def conjugate(p, make):
    return p.through(make(), signal("c"))


@case("blocks.multiply_conjugate_cc", tolerance=ROUNDING)
def conjugate_product(p, make):
    return p.through(make(), *streams("c", 2))


# GNU Radio's logarithm is a polynomial.
@case("blocks.nlog10_ff", tolerance=1e-6)
def decibels(p, make):
    return p.through(
        make(n=10, vlen=2, k=3), np.append(signal("f"), np.float32([0, 0])), vlen=(2, 2)
    )


@case("blocks.rotator_cc", tolerance=1e-4)
def rotation(p, make):
    block, pmt = make(0.1, tag_inc_updates=True), p.pmt
    for increment, offset in [(-0.25, 500), (0.5, 20)]:
        command = pmt.to_pmt({"inc": increment})
        post(p, block, "cmd", pmt.dict_add(command, pmt.intern("offset"), pmt.from_uint64(offset)))
    return [p.through(block, signal("c")), p.through(make(phase_inc=-1), signal("c"))]


@case(*family("moving_average", "cc ff ii ss"), tolerance=2e-6)
def moving_sums(p, make):
    x, block = signal(suffix(make)[0]), make(length=7, scale=3, max_iter=100, vlen=2)
    return [
        p.through(block, x, vlen=(2, 2)),
        block.length(),
        block.scale(),
        p.through(make(1, 1), x),
    ]


@case(*family("integrate", "cc ff ii ss"), tolerance=ROUNDING)
def sums(p, make):
    return p.through(make(decim=7, vlen=2), signal(suffix(make)[0]), vlen=(2, 2), tags=DENSE)


@case(*family("probe_signal", "c f i s b vc vf vi vs vb"))
def probes(p, make):
    vlen = 4 if "_v" in make.__name__ else 1
    block = make(vlen) if vlen > 1 else make()
    before = block.level()
    p.through(block, signal(suffix(make)), out="", vlen=(vlen, 1))
    return [before, block.level()]


@case("blocks.threshold_ff")
def hysteresis(p, make):
    block = make(-2, 2, initial_state=0.5)
    block.set_lo(-1.5)
    block.set_hi(1.25)
    return [p.through(block, signal("f")), block.lo(), block.hi(), block.last_state()]


@case("blocks.rms_ff", "blocks.rms_cf", tolerance=ROUNDING)
def running_rms(p, make):
    block, x = make(), signal(suffix(make)[0])
    block.set_alpha(0.05)
    return [p.through(block, x, out="f"), p.through(make(), x, out="f")]


# GNU Radio's sine comes from a table.
@case("blocks.vco_f", "blocks.vco_c", tolerance=1e-4)
def steered_oscillators(p, make):
    return p.through(make(1000, 300, 2), signal("f"), out=suffix(make))


@case(*named("complex_to_real complex_to_imag complex_to_float"))
@case(*named("complex_to_mag complex_to_mag_squared"), tolerance=ROUNDING)
@case("blocks.complex_to_arg", tolerance=1e-5)
def one_part(p, make):
    return p.through(make(vlen=2), signal("c"), out="f", vlen=(2, 2))


@case("blocks.complex_to_float")
@case("blocks.complex_to_magphase", tolerance=1e-5)
def two_parts(p, make):
    return p.through(make(), signal("c"), out="ff")


@case("blocks.float_to_complex")
@case("blocks.magphase_to_complex", tolerance=ROUNDING)
def from_two_parts(p, make):
    return p.through(make(), *streams("f", 2), out="c")


@case("blocks.float_to_complex")
def from_the_real_part(p, make):
    return p.through(make(2), signal("f"), out="c", vlen=(2, 2))


LETTERS = {"char": "b", "uchar": "b", "short": "s", "int": "i", "float": "f", "complex": "c"}


def conversion(make):
    """An input for a block named ``x_to_y``, and the letter of its output."""
    first, last = (
        LETTERS[name] for name in make.__name__.replace("interleaved_", "").split("_to_")
    )
    if first in "fc":
        ties_and_extremes = [*np.arange(-4, 4, 0.125), 127.5, 255.5, -4e4, 4e4, 1e10, -1e10]
        floats = np.append(np.float32(ties_and_extremes), 100 * signal("f"))
        return floats.view(signal(first).dtype), last
    return signal(first, 1001), last


@case(*named("char_to_float short_to_float int_to_float"), tolerance=ROUNDING)
@case(*named("float_to_char float_to_short float_to_int"))
def scaled(p, make):
    (x, out), block = conversion(make), make(vlen=2, scale=3)
    block.set_scale(4)
    pairs = p.through(block, x[:1000], out=out, vlen=(2, 2))
    return [p.through(make(), x, out=out), p.through(make(1, 3), x, out=out), pairs, block.scale()]


@case(*named("uchar_to_float float_to_uchar char_to_short short_to_char"))
def unscaled(p, make):
    x, out = conversion(make)
    return p.through(make(), x, out=out)


@case(*named("interleaved_short_to_complex interleaved_char_to_complex"), tolerance=ROUNDING)
def from_interleaved(p, make):
    x, block = conversion(make)[0], make(vector_input=True)
    block.set_scale_factor(100)
    return [p.through(make(), x, out="c"), p.through(block, x[:1000], out="c", vlen=(2, 1))]


@case("blocks.interleaved_short_to_complex")
def swapped(p, make):
    return p.through(make(swap=True, scale_factor=32768), signal("s"), out="c")


@case(*named("complex_to_interleaved_short complex_to_interleaved_char"))
def to_interleaved(p, make):
    x, out = conversion(make)
    return [p.through(make(), x, out=out), p.through(make(True, 4), x, out=out, vlen=(1, 2))]


@case(*named("pack_k_bits_bb unpack_k_bits_bb"))
def single_bits(p, make):
    return [p.through(make(k), signal("b"), tags=DENSE) for k in (1, 3, 8)]


@case(*family("packed_to_unpacked unpacked_to_packed", "bb ss ii"))
def chunks_of_bits(p, make):
    x, orders = signal(suffix(make)[0]), (p.gr.GR_MSB_FIRST, p.gr.GR_LSB_FIRST)
    return [p.through(make(bits, order), x) for bits in (1, 3, 8) for order in orders]


@case("blocks.repack_bits_bb")
def repacking(p, make):
    blocks = [make(1), make(8, 3), make(5, 7, "", False, p.gr.GR_MSB_FIRST)]
    return [p.through(block, signal("b")) for block in blocks]


@case("blocks.repack_bits_bb")
def repacking_packets(p, make):
    def run(*arguments):
        tags = [p.tag(at, "length", n) for at, n in [(0, 5), (5, 3), (8, 10), (18, 9)]]
        source = p.blocks.vector_source_b(signal("b", 20).tolist(), False, 1, tags)
        return p.through([source, make(*arguments)], out="b")

    orders = (p.gr.GR_LSB_FIRST, p.gr.GR_MSB_FIRST)
    settings = [(8, 3, "length", False), (3, 8, "length", False), (4, 8, "length", True)]
    return [run(*setting, order) for setting in settings for order in orders]


@case(*family("vector_source vector_sink", "c f i s b"))
def vectors(p, make):
    x = signal(suffix(make))
    return p.through(p.blocks.copy(2 * x.itemsize), x, vlen=(2, 2))


@case("blocks.null_source")
def zeros(p, make):
    return p.through([make(8), p.blocks.head(8, 100)], out="c")


@case("blocks.null_sink")
def discarding(p, make):
    graph, source, sink, kept = (
        p.gr.top_block(),
        p.source(signal("f")),
        make(4),
        p.blocks.vector_sink_f(),
    )
    for port in (sink, (sink, 1), (sink, 2), kept):
        graph.connect(source, port)
    graph.run()
    return p.stream(kept, "f")


@case(*named("head skiphead delay repeat keep_one_in_n"))
def counted(p, make):
    return [p.through(make(2, n), signal("s"), tags=DENSE) for n in (1, 4, 7, 300)]


@case(*named("head skiphead delay"))
def counted_past_the_ends(p, make):
    return [p.through(make(8, n), signal("c")) for n in (0, 5000)]


@case("blocks.delay", "blocks.copy")
def side_by_side(p, make):
    block = make(4, 3) if make.__name__ == "delay" else make(4)
    return p.through(block, signal("f"), signal("f", seed=2), out="ff")


@case("blocks.copy")
def switched_off(p, make):
    block = make(itemsize=4)
    post(p, block, "en", p.pmt.PMT_F)
    return [block.enabled(), p.through(block, signal("f"), tags=None), block.enabled()]


@case("blocks.repeat")
def told_to_repeat(p, make):
    block = make(itemsize=4, repeat=2)
    block.set_interpolation(5)
    return [p.through(block, signal("f")), block.interpolation()]


@case("blocks.throttle")
def throttled(p, make):
    block = make(itemsize=8, samples_per_sec=1e5)
    block.set_sample_rate(1e6)
    return [p.through(block, signal("c")), block.sample_rate()]


@case("blocks.keep_m_in_n")
def some_of_each_group(p, make):
    settings = [(2, 7, 1), (3, 7, 5), (7, 7, 0)]
    return [p.through(make(2, *setting), signal("s"), tags=DENSE) for setting in settings]


@case("blocks.stream_to_vector")
def to_vectors(p, make):
    return p.through(make(4, nitems_per_block=7), signal("f"), vlen=(1, 7), tags=DENSE)


@case("blocks.vector_to_stream")
def from_vectors(p, make):
    return p.through(make(4, nitems_per_block=5), signal("f"), vlen=(5, 1))


@case(*named("interleave streams_to_stream streams_to_vector"))
def gathering(p, make):
    vlen = 3 if "vector" in make.__name__ else 1
    return p.through(make(2, 3), *streams("s", 3, 1000), vlen=(1, vlen))


@case(*named("deinterleave stream_to_streams vector_to_streams"))
def dealing(p, make):
    vlen = 3 if "vector" in make.__name__ else 1
    return p.through(make(8, 3), signal("c", 1002), out="ccc", vlen=(vlen, 1), tags=DENSE)


@case("blocks.stream_mux")
def joining_in_turn(p, make):
    return p.through(make(4, [2, 0, 5]), *streams("f", 3))


@case("blocks.stream_demux")
def parting_in_turn(p, make):
    return p.through(make(4, [2, 5]), signal("f"), out="ff", tags=DENSE)


@case("blocks.selector")
def selecting(p, make):
    block = make(4, 0, 1)
    post(p, block, "iindex", p.pmt.cons(p.pmt.intern("index"), p.pmt.from_long(2)))
    return [p.through(block, *streams("f", 3), out="ff"), block.input_index(), block.output_index()]


@case("blocks.file_source")
def reading(p, make):
    signal("s", 50).tofile("in")
    repeating, sought = make(2, "in", repeat=True, offset=3, len=20), make(2, "in")
    repeating.set_begin_tag(p.pmt.intern("pass"))
    moves = [(10, os.SEEK_END), (50, os.SEEK_SET)]
    return [
        [sought.seek(*move) for move in moves],
        p.through(sought, out="s"),
        p.through([repeating, p.blocks.head(2, 70)], out="s"),
    ]


@case("blocks.file_sink")
def writing(p, make):
    for append in (False, False, True):
        sink = make(4, "out", append=append)
        sink.set_unbuffered(False)
        p.through(sink, signal("f"), out="")
        sink.close()
    return np.fromfile("out", np.float32)


SUBFORMATS = ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"]


@case("blocks.wavfile_sink", "blocks.wavfile_source")
def sound_files(p, make):
    blocks, results = p.blocks, []
    x = [np.tanh(signal("f", seed=seed)) * np.float32(0.999) for seed in range(3)]
    for channels, name in enumerate(SUBFORMATS):
        channels, subformat = 1 + channels % 3, getattr(blocks, f"FORMAT_{name}")
        for append in (False, True):
            sink = blocks.wavfile_sink(
                "x.wav", channels, 8000, blocks.FORMAT_WAV, subformat, append
            )
            p.through(sink, *x[:channels], out="")
            sink.close()
        if "PCM" in name:
            with wave.open("x.wav") as file:
                results += [file.getparams()[:4], np.frombuffer(file.readframes(9999), np.uint8)]
        source = blocks.wavfile_source("x.wav")
        results += [source.channels(), source.sample_rate(), p.through(source, out="f" * channels)]
    looped = [blocks.wavfile_source("x.wav", repeat=True), blocks.head(4, 4500)]
    return [*results, p.through(looped, out="f")]
