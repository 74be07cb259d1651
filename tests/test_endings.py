"""How runs end, and what they leave behind."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from benchmark import footprint
from sidecore import blocks, dsp, gr
from support import children, connected, exact, is_alive, noise, script, until

ENDLESS = """
    import time
    fir = dsp.fir_ccf_dsp([0.001] * 1000, 2**14, 3, backend="process")
    tb = gr.top_block()
    tb.connect(blocks.vector_source_c([0.5], True), fir, blocks.file_sink(8, "out"))
    tb.start()
    while not (seen := fir.stats()["samples"]):
        time.sleep(0.001)
"""


def start_endless(ending, backend="process"):
    process = script(
        ENDLESS.replace("process", backend) + f"    print(seen, flush=True)\n    {ending}"
    )
    return process, int(process.stdout.readline())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_after_a_signal_wait_returns_with_the_dsp_drained(number):
    process = script(
        ENDLESS
        + """
    import os, threading
    threading.Timer(0.2, lambda: print(flush=True)).start()
    tb.wait()
    print(fir.stats()["samples"], os.path.getsize("out"))
    """
    )
    process.stdout.readline()
    (firmware,) = children(process.pid)
    os.kill(firmware, number)
    os.killpg(process.pid, number)
    output, errors = process.communicate(timeout=60)
    samples, size = map(int, output.split())
    assert (process.returncode, errors, size) == (0, "", samples * 3 * 8)
    assert not is_alive(firmware)


@pytest.mark.parametrize(("ending", "status"), [("time.sleep(60)", 143), ("pass", 0)])
def test_a_program_that_ends_without_waiting_still_gets_its_file(ending, status):
    Path("out").write_bytes(b"old")
    process, seen = start_endless(ending)
    if status:
        process.terminate()
    assert (process.communicate(timeout=60)[1], process.returncode) == ("", status)
    samples, partial = divmod(os.path.getsize("out"), 3 * 8)
    assert samples >= seen
    assert partial == 0


def test_a_program_that_crashes_keeps_the_old_file():
    Path("out").write_bytes(b"precious")
    process, _ = start_endless("1 / 0")
    assert "ZeroDivisionError" in process.communicate(timeout=60)[1]
    assert Path("out").read_bytes() == b"precious"


@pytest.mark.parametrize("source", ["out", "pipe"])
def test_a_stop_does_not_replace_a_file_by_part_of_itself_or_by_nothing(source):
    Path("out").write_bytes(b"precious")
    os.mkfifo("pipe")
    count = blocks.vector_sink_b()
    reader = blocks.file_source(1, source, repeat=source == "out")
    graph = connected(reader, blocks.file_sink(1, "out"))
    graph.connect(reader, blocks.head(1, 9), count)
    graph.start()
    until(lambda: source == "pipe" or count.data())
    graph.stop()
    with pytest.warns(gr.SidecoreWarning, match="out is as it was"):
        graph.wait()
    assert Path("out").read_bytes() == b"precious"


def test_a_flowgraph_that_nobody_holds_stops():
    graph = connected(
        blocks.null_source(8), dsp.loopback_cc(backend="process"), blocks.null_sink(8)
    )
    graph.start()
    assert children()
    del graph
    until(lambda: not children())


def test_a_child_forked_during_a_run_ends_and_leaves_the_run_alone():
    process, _ = start_endless(
        "import os, sys; child = os.fork(); tb.stop(); tb.wait(); child or sys.exit(7); "
        "print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), file=sys.stderr)"
    )
    assert (process.communicate(timeout=60)[1], process.returncode) == ("7\n", 0)


@pytest.mark.parametrize("backend", ["process", pytest.param("qemu", marks=pytest.mark.images)])
def test_kill_9_leaves_no_process_no_shared_memory_and_the_old_file(backend):
    Path("out").write_bytes(b"precious")
    named_memory = set(os.listdir("/dev/shm"))
    process, _ = start_endless("tb.wait()", backend)
    (firmware,) = children(process.pid)
    shared = [
        line for line in Path(f"/proc/{firmware}/maps").read_text().splitlines() if "w-s" in line
    ]
    process.kill()
    process.communicate(timeout=60)
    until(lambda: not is_alive(firmware))
    assert shared and all("/memfd:" in line for line in shared)
    assert set(os.listdir("/dev/shm")) == named_memory
    assert (os.listdir(), Path("out").read_bytes()) == (["out"], b"precious")


def test_a_finished_branch_does_not_cut_another_short(backend):
    x, fir = noise(500_000), dsp.fir_ccf_dsp([0.5, 0.25], backend=backend)
    short, long = blocks.vector_sink_c(), blocks.vector_sink_c()
    graph = connected(blocks.vector_source_c(x), fir, long)
    graph.connect(fir, blocks.head(8, 10), short)
    graph.run()
    assert np.array_equal(long.array(), exact(x, [0.5, 0.25]))
    assert short.data() == long.data()[:10]


def test_samples_before_a_pause_are_delivered_and_stop_ends_the_pause(backend):
    os.mkfifo("pipe")
    sink, data = blocks.vector_sink_c(), np.complex64([1, 1j, 0.5]).tobytes()
    graph = connected(blocks.file_source(8, "pipe"), dsp.loopback_cc(backend=backend), sink)
    graph.start()
    with open("pipe", "wb", buffering=0) as pipe:
        pipe.write(data[:11])
        until(sink.data)
        pipe.write(data[11:])
        until(lambda: len(sink.data()) == 3)
        graph.stop()
        graph.wait()
    assert sink.data() == [1, 1j, 0.5]


def test_many_runs_leak_no_process_thread_file_or_mapping():
    def held():
        mappings = Path("/proc/self/maps").read_text().count("memfd:")
        return children(), mappings, *(len(os.listdir(f"/proc/self/{x}")) for x in ("fd", "task"))

    before = held()
    for length in range(200):
        stages = blocks.head(8, length), dsp.loopback_cc(backend="process")
        connected(blocks.null_source(8), *stages, blocks.null_sink(8)).run()
    until(lambda: all(now <= then for now, then in zip(held(), before)))


def test_a_forked_child_can_run_flowgraphs():
    process = script("""
        import multiprocessing
        def job(level):
            tb, sink = gr.top_block(), blocks.vector_sink_c()
            tb.connect(blocks.vector_source_c([level]), dsp.loopback_cc(backend="process"), sink)
            tb.run()
            return sink.data()[0].real
        job(1)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(pool.map(job, [0.5, 0.25]))
    """)
    assert process.communicate(timeout=60)[0] == "[0.5, 0.25]\n"


def test_memory_stays_under_64_mib_however_long_the_stream():
    result = footprint.measure(10**8, idle_seconds=0.1)
    assert result["processes"] == 2
    assert result["mib"] < 64


def test_a_run_opens_no_socket_reads_no_config_and_prints_nothing():
    # FutureSDR prints a complaint and panics if it reads this.
    Path("config.toml").write_text('queue_size = "many"\nlog_level = "trace"\n')
    process = script(
        ENDLESS
        + """
    import os, sys
    links = [os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd")]
    tb.stop()
    tb.wait()
    sys.exit(any("socket:" in link for link in links) or not os.path.exists("config.toml"))
    """,
        stdin=subprocess.DEVNULL,
    )
    assert (*process.communicate(timeout=60), process.returncode) == ("", "", 0)
