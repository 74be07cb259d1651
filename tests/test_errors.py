"""Bad input gets an error that names the cause, and loses nothing."""

import os
import resource
import signal
from pathlib import Path

import numpy as np
import pytest
from sidecore import blocks, dsp, filter, gr
from support import children, connected, script, until


@pytest.mark.parametrize(
    ("make", "kind", "cause"),
    [
        (lambda: dsp.fir_ccf_dsp([]), ValueError, "fir_ccf_dsp: the taps are empty"),
        (lambda: dsp.fir_ccf_dsp([1, np.nan]), ValueError, "tap 1 is NaN"),
        (lambda: dsp.fir_fff_dsp([np.inf]), ValueError, "tap 0 is inf"),
        (lambda: dsp.fir_ccf_dsp(np.ones(32769)), ValueError, "the limit is 32,768"),
        (lambda: dsp.fir_ccf_dsp([1j]), TypeError, "taps must be real"),
        (lambda: dsp.fir_ccf_dsp("taps.txt"), TypeError, "taps must be a list or an array"),
        (lambda: dsp.fir_ccf_dsp([[1, 2]]), ValueError, "one dimension"),
        (lambda: dsp.fir_ccf_dsp([1], 0), ValueError, "scale is 0.0, and must be greater than 0"),
        (lambda: dsp.loopback_cc(-3), ValueError, "scale is -3"),
        (lambda: dsp.loopback_cc(np.nan), ValueError, "scale is NaN"),
        (lambda: dsp.fir_ccf_dsp([1], 1, 0), ValueError, "interp is 0"),
        (lambda: dsp.fir_ccf_dsp([1], 1, -1), ValueError, "interp is -1"),
        (lambda: dsp.fir_ccf_dsp([1], 1, 1.5), ValueError, "interp is 1.5"),
        (lambda: dsp.loopback_cc(backend="gpu"), ValueError, '"gpu".*auto, cpu, process'),
        (lambda: dsp.loopback_cc(rounding="up"), ValueError, '"up".*nearest or truncate'),
        (lambda: dsp.loopback_cc(on_fault="pray"), ValueError, '"pray".*recover or raise'),
        (lambda: dsp.loopback_cc(backend="cpu", firmware="a"), ValueError, "runs no firmware"),
        (lambda: dsp.loopback_cc(firmware="r5"), FileNotFoundError, "stock images are j721e-r5f"),
        (lambda: dsp.fir_ccf_dsp([1]).set_taps([]), ValueError, "taps are empty"),
        (lambda: dsp.fir_fff_dsp([1]).process([1j]), TypeError, "samples must be real"),
        (lambda: filter.fir_filter_ccf(0, [1]), ValueError, "decimation"),
        (lambda: filter.firdes.low_pass(1, 1e6, 2e6, 1e3), ValueError, "cutoff"),
        (lambda: blocks.file_source(8, "gone"), FileNotFoundError, "cannot read gone: No such"),
        (lambda: blocks.file_source(8, "."), IsADirectoryError, "directory"),
        (lambda: blocks.file_sink(8, "gone/out"), FileNotFoundError, "cannot write gone/out"),
        (lambda: blocks.null_sink(0), ValueError, "item size is 0"),
        (lambda: blocks.vector_source_s([40000]), ValueError, "from -32768 to 32767"),
        (lambda: blocks.vector_source_f([1, 2, 3], vlen=2), ValueError, "whole vectors of 2"),
    ],
)
def test_a_bad_argument_is_named(make, kind, cause):
    with pytest.raises(kind, match=cause):
        make()


@pytest.mark.parametrize("name", ["SIDECORE_BACKEND", "SIDECORE_ISA"])
def test_a_bad_setting_is_named(name, monkeypatch):
    monkeypatch.setenv(name, "quantum")
    with pytest.raises(ValueError, match=f'{name}.*"quantum"'):
        dsp.loopback_cc()


def test_a_file_with_no_whole_sample_is_refused():
    Path("in").write_bytes(b"abc")
    with pytest.raises(ValueError, match="in holds no whole sample: it has 3 bytes"):
        blocks.file_source(8, "in")


def test_a_bad_connection_is_named():
    source, fir, graph = blocks.null_source(8), dsp.fir_ccf_dsp([1]), gr.top_block()
    graph.connect(source, fir)
    head = blocks.head(8, 1)
    for points, cause in [
        ((blocks.vector_source_f([1]), dsp.loopback_cc()), "emits float.*takes complex"),
        ((fir, blocks.null_sink(4)), "size 8.*size 4"),
        ((blocks.null_source(8), fir), "input 0 of fir_ccf_dsp is already connected"),
        (((fir, 1), head), "fir_ccf_dsp has no output 1"),
        ((fir, source), "null_source has no input 0"),
        ((head, head), "loop"),
    ]:
        with pytest.raises(ValueError, match=cause):
            graph.connect(*points)


def test_an_unconnected_port_is_named_and_the_output_file_is_kept():
    Path("out").write_bytes(b"precious")
    with pytest.raises(ValueError, match="input 0 of fir_ccf_dsp is not connected"):
        connected(dsp.fir_ccf_dsp([1]), blocks.file_sink(8, "out")).run()
    with pytest.raises(ValueError, match="output 0 of fir_ccf_dsp is not connected"):
        connected(blocks.null_source(8), dsp.fir_ccf_dsp([1])).run()
    assert Path("out").read_bytes() == b"precious"


def test_a_running_block_cannot_run_twice():
    fir = dsp.fir_ccf_dsp([1])
    graph = connected(blocks.null_source(8), fir, blocks.null_sink(8))
    graph.start()
    for again in (graph.start, lambda: fir.process([1])):
        with pytest.raises(RuntimeError, match="already running"):
            again()
    graph.stop()
    graph.wait()
    assert fir.process([1]).tolist() == [1]


def test_a_full_disk_is_named(backend):
    stages = blocks.null_source(8), dsp.loopback_cc(backend=backend)
    with pytest.raises(OSError, match="cannot write /dev/full: No space left"):
        connected(*stages, blocks.file_sink(8, "/dev/full")).run()
    assert not children()


@pytest.mark.parametrize(("before", "after"), [(b"precious", 8), (b"", 1_000_000)])
def test_a_failed_write_keeps_the_old_file_or_ends_a_new_one_on_a_whole_sample(before, after):
    Path("out").write_bytes(before)
    code = (
        "t = gr.top_block(); t.connect(blocks.null_source(8), blocks.file_sink(8, 'out')); t.run()"
    )
    limit = (1_000_003, 1_000_003)
    process = script(code, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit))
    assert "cannot write out: File too large" in process.communicate(timeout=60)[1]
    assert os.listdir() == ["out"]
    assert Path("out").read_bytes() == before.ljust(after, b"\0")


def test_a_dead_firmware_is_an_error_if_asked_and_the_output_file_is_kept():
    Path("out").write_bytes(b"precious")
    os.mkfifo("pipe")
    stages = blocks.file_source(8, "pipe"), dsp.loopback_cc(backend="process", on_fault="raise")
    graph = connected(*stages, blocks.file_sink(8, "out"))
    graph.start()
    os.kill(until(children)[0], signal.SIGKILL)
    with pytest.raises(RuntimeError, match=r"loopback_cc: the firmware process died.*SIGKILL"):
        graph.wait()
    assert Path("out").read_bytes() == b"precious"


@pytest.mark.parametrize(
    ("image", "kind", "cause"),
    [
        ("gone", FileNotFoundError, "read the firmware gone"),
        ("/bin/false", RuntimeError, "/bin/false process died.*Check that"),
    ],
)
def test_firmware_that_cannot_start_is_an_error_not_a_fallback(image, kind, cause, monkeypatch):
    monkeypatch.setenv("SIDECORE_FIRMWARE", image)
    with pytest.raises(kind, match=cause):
        dsp.loopback_cc(backend="process").process([1])


def test_the_firmware_starts_when_the_standard_streams_are_closed():
    code = """
        import os
        os.close(0), os.close(1)
        assert dsp.fir_ccf_dsp([1], backend="process").process([1]) == [1]
    """
    child = script(code)
    assert (child.communicate(timeout=60)[1], child.returncode) == ("", 0)
