"""The sample rates that ``explain`` gives, and what ``auto`` makes of them."""

import json

import fake_board
import numpy as np
import pytest
from sidecore import analog, blocks, dsp, filter, program, recordings, wifi
from support import connected

TAPS = np.full(64, 1 / 64)


def speed(graph):
    return [line.split(None, 1)[1] for line in graph.explain().splitlines() if " speed " in line]


def fir():
    return dsp.fir_ccf_dsp(TAPS, backend="cpu")


def test_without_a_table_explain_says_how_to_get_one():
    graph = connected(blocks.null_source(8), fir(), blocks.null_sink(8))
    assert speed(graph) == ["not measured: run sidecore profile --backend cpu"]


def test_a_streams_rate_comes_from_any_block_that_knows_it():
    program.Costs("cpu").sample_rate(program.link("swap_iq", b"", "complex16", "complex16"))
    np.ones(100, np.complex64).tofile("in.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:sample_rate": 48e3}
    with open("in.sigmf-meta", "w") as file:
        json.dump({"global": about, "captures": [], "annotations": []}, file)
    declared = fir()
    declared.declare_sample_rate(5e3)
    tone = analog.sig_source_c(32e3, analog.GR_COS_WAVE, 1e3, 1)
    for stages, rate in [
        ([blocks.throttle(8, 1e6), filter.fir_filter_ccf(4, TAPS), fir()], "250 kS/s"),
        ([dsp.fir_ccf_dsp(TAPS, 2**14, 2), blocks.throttle(8, 1e3)], "500 S/s"),
        ([dsp.freq_xlating_fir_filter_ccf_dsp(2, TAPS, 0, 2.4e6)], "2.40 MS/s"),
        ([recordings.source("in.sigmf-meta"), fir()], "48.0 kS/s"),
        ([tone, fir()], "32.0 kS/s"),
        ([declared], "5.00 kS/s"),
    ]:
        source = [blocks.null_source(8)] * stages[0].input_signature().min_streams()
        (line,) = speed(connected(*source, *stages, blocks.null_sink(8)))
        assert line.startswith("cpu sustains ") and f" {rate}" in line.partition(",")[2]
    assert " 20.0 MS/s" in speed(connected(blocks.null_source(8), wifi.receiver()))[0]

    graph = connected(blocks.null_source(8), fir(), blocks.null_sink(8))
    assert speed(graph)[0].endswith("S/s") and "," not in speed(graph)[0]
    graph.declare_sample_rate(1e12)
    assert speed(graph)[0].endswith("cannot keep up with 1000 GS/s")
    with pytest.raises(ValueError, match="the sample rate is 0"):
        graph.declare_sample_rate(0)


ON_THE_BOARD = """
import json, numpy as np
from sidecore import blocks, dsp, gr, program

def placed(rate):
    graph, filters = gr.top_block(), [dsp.fir_ccf_dsp(np.full(64, 1 / 64)) for _ in range(2)]
    graph.connect(blocks.vector_source_c([0] * 99), filters[0], between := blocks.copy(8))
    graph.connect(between, filters[1], blocks.null_sink(8))
    graph.declare_sample_rate(rate)
    text = graph.explain()
    graph.run()
    return text, [fir.stats()["backend"] for fir in filters]

unmeasured = placed(1e9)
program.Costs().sample_rate(program.link("swap_iq", b"", "complex16", "complex16"))
print(json.dumps([unmeasured, placed(1e6), placed(4e6), placed(20e6)]))
"""


@pytest.mark.images
def test_auto_passes_over_a_co_processor_that_cannot_keep_up_and_says_why():
    fake_board.make()
    runs = json.loads(fake_board.python("-c", ON_THE_BOARD))
    r5f = "remoteproc"
    assert [backends for _, backends in runs] == [[r5f, r5f], [r5f, r5f], [r5f, "cpu"], ["cpu"] * 2]
    for text, backends in runs:
        assert [line.split()[3] for line in text.splitlines() if "one program" in line] == backends
    assert "but earlier programs take" in runs[2][0]
    assert "cannot keep up with 20.0 MS/s. So auto chooses the CPU" in runs[3][0]
