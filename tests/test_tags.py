"""Tags through DSP chains land where GNU Radio's float blocks put them."""

import numpy as np
import pytest
from parity import Package, signal
from sidecore import blocks, dsp, fec, filter, gr, pmt
from support import connected

TAPS = [0.25, 0.5, 0.25, 0.125, 0.0625, 0.03125]
OFFSETS = (0, 1, 7, 30, 101, 4095, 49_151, 49_152, 55_555)

# Each has the arguments of its blocks in a row.
CHAINS = {
    "decimate": [("filter.fir_filter_ccf", 4, TAPS)],
    "interpolate": [("filter.interp_fir_filter_ccf", 3, TAPS)],
    "rational": [("filter.rational_resampler_ccf", 3, 5, TAPS)],
    "three stages": [
        ("filter.freq_xlating_fir_filter_ccf", 2, TAPS, 100.0, 1000.0),
        ("filter.fir_filter_ccf", 5, TAPS),
        ("filter.interp_fir_filter_ccf", 2, TAPS),
    ],
    "vectors": [
        ("filter.fir_filter_ccf", 2, TAPS),
        ("blocks.stream_to_vector", 8, 64),
        ("fft.fft_vcc", 64, True, []),
        ("blocks.vector_to_stream", 8, 64),
    ],
}


def tags_after(package, chain, backend=None):
    p = Package(package)

    def make(path, *arguments):
        module, name = path.split(".")
        if backend and module != "blocks":
            return getattr(dsp, f"{name}_dsp")(*arguments, scale=2**12, backend=backend)
        return getattr(getattr(p, module), name)(*arguments)

    stages = [make(*stage) for stage in CHAINS[chain]]
    return p.through(stages, signal("c", 60_000) / 8, tags=OFFSETS)[0].tags


@pytest.mark.gnuradio
@pytest.mark.parametrize("chain", CHAINS)
def test_offsets_are_gnu_radios(chain):
    expected = tags_after("gnuradio", chain)
    assert len(expected) == len(OFFSETS)
    for backend in (None, "cpu", "process"):
        assert tags_after("sidecore", chain, backend) == expected


@pytest.mark.gnuradio
def test_offsets_after_viterbi_are_gnu_radios():
    def after(p, make):
        code = p.fec.cc_decoder.make(100, 7, 2, [109, 79], 0, -1, p.fec.CC_STREAMING, False)
        soft = np.sign(signal("f", 4000))
        [stream] = p.through(make(code, None), soft, out="b", tags=(0, 30, 200, 1001))
        # GNU Radio's decoder also marks its frames.
        return [tag for tag in stream.tags if tag[1] == "in0"]

    theirs, ours = Package("gnuradio"), Package("sidecore")
    expected = after(theirs, theirs.fec.extended_decoder)
    assert len(expected) == 4
    assert after(ours, fec.extended_decoder) == expected
    for backend in ("cpu", "process"):
        assert (
            after(ours, lambda *a, b=backend: dsp.extended_decoder_dsp(*a, backend=b)) == expected
        )


def test_a_dsp_block_in_a_chain_keeps_its_own_way_with_tags():
    def offsets(change):
        first, second = (dsp.fir_filter_ccf_dsp(2, TAPS, scale=2**12) for _ in range(2))
        change(second)
        [stream] = Package("sidecore").through([first, second], signal("c") / 8, tags=[40])
        return [offset for offset, _, _ in stream.tags]

    assert offsets(lambda block: block.declare_sample_delay(6)) == [13]
    assert offsets(lambda block: block.set_tag_propagation_policy(gr.TPP_DONT)) == []


def test_every_branch_gets_every_tag_each_time_that_the_data_repeats():
    tags = [gr.tag_t(offset, pmt.intern("k")) for offset in (999, 0)]
    source, graph = blocks.vector_source_f(np.zeros(1000), True, 1, tags), gr.top_block()
    sinks = {length: blocks.vector_sink_f() for length in (1000, 300_000)}
    for length, sink in sinks.items():
        graph.connect(source, filter.fir_filter_fff(1, [1]), blocks.head(4, length), sink)
    graph.run()
    for length, sink in sinks.items():
        expected = [start + at for start in range(0, length, 1000) for at in (0, 999)]
        assert [tag.offset for tag in sink.tags()] == expected


def test_tag_debug_prints_as_gnu_radio_does(capfd):
    tag = gr.tag_t(1, pmt.intern("a"), pmt.to_pmt({"b": 2.5}), pmt.intern("me"))
    connected(blocks.vector_source_f([0, 0], tags=[tag]), blocks.tag_debug(4, "here")).run()
    line = "  Offset: 1  Source: me     Key: a   Value: ((b . 2.5))"
    rule = "-" * 70
    assert (
        capfd.readouterr().out == f"\n{rule}\nTag Debug: here\nInput Stream: 00\n{line}\n{rule}\n"
    )
