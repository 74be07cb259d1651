"""The blocks that have GNU Radio's names, against GNU Radio."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import firwin
from sidecore import blocks, filter, gr
from sidecore.fft import window
from support import connected, noise, through, through_gnuradio


@pytest.mark.gnuradio
@pytest.mark.parametrize("name", ["fir_filter_ccf", "fir_filter_fff"])
@pytest.mark.parametrize(("length", "decimation"), [(1, 1), (8, 3), (300, 1), (300, 7), (4096, 2)])
def test_float_fir_is_gnu_radios(name, length, decimation):
    import gnuradio.filter

    x, taps = noise(60_001), firwin(length, 0.2).tolist()
    x = x if name.endswith("ccf") else x.real.copy()
    theirs = through_gnuradio(x, getattr(gnuradio.filter, name)(decimation, taps))
    ours = getattr(filter, name)(decimation, taps)
    output = through(x, ours)
    np.testing.assert_allclose(output, theirs, atol=2e-6)
    assert np.array_equal(ours.process(x), output)


def test_float_fir_picks_its_method_and_takes_new_taps():
    fir = filter.fir_filter_ccf(1, [1.0])
    assert fir.method() == "direct"
    fir.set_taps(np.eye(300)[2])
    assert fir.method() == "overlap-save"
    np.testing.assert_allclose(fir.process([1, 2j, 3, 4]), [0, 0, 1, 2j], atol=1e-5)


@pytest.mark.gnuradio
@pytest.mark.parametrize("name", [name for name in dir(window) if name.startswith("WIN_")])
def test_firdes_is_gnu_radios(name):
    from gnuradio.fft import window as their_window
    from gnuradio.filter import firdes as theirs

    for design, edges in [
        ("low_pass", [100e3]),
        ("high_pass", [100e3]),
        ("band_pass", [100e3, 300e3]),
        ("band_reject", [100e3, 300e3]),
        ("complex_band_pass", [-100e3, 300e3]),
    ]:
        arguments = (2, 2e6, *edges, 50e3)
        expected = getattr(theirs, design)(*arguments, getattr(their_window, name))
        taps = getattr(filter.firdes, design)(*arguments, getattr(window, name))
        np.testing.assert_allclose(taps, expected, atol=1e-6)
    pulse = (1, 8, 1, 0.35, 44)
    expected = theirs.root_raised_cosine(*pulse)
    np.testing.assert_allclose(filter.firdes.root_raised_cosine(*pulse), expected, atol=1e-6)


def test_file_source_repeats_its_part_of_the_file():
    np.arange(10, dtype=np.float32).tofile("in")
    sink = blocks.vector_sink_f()
    connected(blocks.file_source(4, Path("in"), True, 2, 3), blocks.head(4, 7), sink).run()
    assert sink.data() == [2, 3, 4, 2, 3, 4, 2]


def test_items_of_any_size_survive_the_rings():
    data = np.random.default_rng(1).bytes(7 * 300_000)
    Path("in").write_bytes(data)
    connected(blocks.file_source(7, "in"), blocks.head(7, 1e9), blocks.file_sink(7, "out")).run()
    assert Path("out").read_bytes() == data


def test_a_trailing_partial_sample_is_skipped_and_reported():
    Path("in").write_bytes(np.complex64(1j).tobytes() + b"abc")
    sink = blocks.vector_sink_c()
    graph = connected(blocks.file_source(8, "in", True), blocks.head(8, 3), sink)
    with pytest.warns(gr.SidecoreWarning, match=r"in ends with a partial sample \(3 of 8 bytes"):
        graph.run()
    assert sink.data() == [1j] * 3


def test_file_sink_replaces_appends_and_keeps_links_and_modes():
    Path("real").write_bytes(b"old contents")
    os.chmod("real", 0o640)
    os.symlink("real", "link")
    connected(blocks.vector_source_b(b"ab"), blocks.file_sink(1, "link")).run()
    connected(blocks.vector_source_b(b"cd"), blocks.file_sink(1, "link", True)).run()
    assert Path("real").read_bytes() == b"abcd"
    assert (os.readlink("link"), os.stat("real").st_mode & 0o777) == ("real", 0o640)


def test_a_second_run_carries_on_as_in_gnu_radio():
    Path("out").write_bytes(b"old contents")
    source, head = blocks.vector_source_b(b"abc"), blocks.head(1, 2)
    graph = connected(source, head, blocks.file_sink(1, "out"))
    graph.run()
    graph.run()
    source.rewind()
    head.reset()
    graph.run()
    assert Path("out").read_bytes() == b"abab"


def test_named_pipes_connect_two_flowgraphs_in_either_order():
    os.mkfifo("pipe")
    x, sink = noise(100_000), blocks.vector_sink_c()
    pipe = blocks.file_sink(8, "pipe")
    writer = connected(blocks.vector_source_c(x), pipe)
    writer.start()
    reader = connected(blocks.file_source(8, "pipe"), sink)
    reader.start()
    writer.wait()
    pipe.close()
    reader.wait()
    assert np.array_equal(sink.array(), x)
