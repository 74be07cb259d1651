"""Blocks written in Python: their errors, their lifetimes, and their endings."""

import gc
import os
import signal
import traceback
import weakref

import numpy as np
import pytest
from sidecore import blocks, dsp, gr, pmt
from support import connected, example, script, through, until
from written import FLOATS, copy, ends, finishes, packets, ramp, relay, written

X = np.arange(300_000, dtype=np.float32)


class Mine(Exception):
    pass


@pytest.mark.parametrize("method", ["start", "work", "handler", "stop"])
def test_the_very_exception_reaches_the_caller_with_its_traceback(method):
    error, stopped = Mine("no"), []

    def fail(*_):
        raise error

    methods = {"work": copy, "stop": lambda self: stopped.append(self), method: fail}
    block = written(**methods)
    block.message_port_register_in("in")
    block.set_msg_handler("in", methods.get("handler", print))
    if method == "handler":
        block._post("in", pmt.PMT_T)
    with open("out", "wb") as file:
        file.write(b"good")
    source = ramp(10) if method == "stop" else blocks.null_source(4)
    graph = connected(
        source, dsp.fir_fff_dsp([0.01], scale=2**11), block, blocks.file_sink(4, "out")
    )
    with pytest.raises(Mine) as caught:
        finishes(graph)
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].line == "raise error"
    assert len(stopped) == (method in ("work", "handler"))
    with open("out", "rb") as file:
        assert file.read() == b"good"


def take(count):
    return lambda self, *_: self.consume(0, count)


@pytest.mark.parametrize(
    ("block", "kind", "words"),
    [
        (lambda: written(lambda *_: None), TypeError, "mine: work returned None, and must return"),
        (lambda: written(lambda *_: 2.0), TypeError, "returned 2.0"),
        (lambda: written(lambda *_: 11), ValueError, "returned 11, and must return from 0 to 10"),
        (lambda: written(lambda *_: -3), ValueError, "returned -3"),
        (lambda: written(take(11), base=gr.basic_block), ValueError, "10 items, not 11"),
        (lambda: written(take(-1), base=gr.basic_block), ValueError, "not -1"),
        (lambda: written(lambda s, *_: s.produce(1, 1)), IndexError, "mine has no output 1"),
        (lambda: written(lambda s, *_: s.add_item_tag(0, 0, "k", 1)), TypeError, "a PMT is needed"),
        (
            lambda: written(copy, base=gr.basic_block, forecast=print),
            TypeError,
            "forecast returned",
        ),
        (lambda: gr.sync_block("bare", FLOATS, FLOATS), NotImplementedError, "bare has no work"),
        (lambda: written(copy, np.float32), TypeError, "a list with a NumPy type per port"),
        (lambda: written(copy, [object]), TypeError, "cannot carry"),
        (lambda: written(copy, [np.int32]), ValueError, "mine takes int items"),
        (lambda: written(copy, __init__=lambda *_: None), TypeError, "has not called its base"),
        (lambda: gr.decim_block("d", FLOATS, FLOATS, 0), ValueError, "decim is 0"),
        (lambda: written(copy).consume_each(1), RuntimeError, "mine is not running"),
        (lambda: blocks.head(4, 1).set_history(2), TypeError, "head is not a Python block"),
    ],
)
def test_a_mistake_is_named(block, kind, words):
    with pytest.raises(kind, match=words):
        through(X[:10], block())


def test_arrays_that_are_kept_stay_as_they_were():
    kept = []

    def work(self, inputs, outputs):
        kept.append((inputs[0], outputs[0]))
        return copy(self, inputs, outputs)

    through(X, written(work))
    gc.collect()
    for arrays in zip(*kept):
        np.testing.assert_array_equal(np.concatenate(arrays), X)


def test_one_call_may_need_more_than_a_buffer_holds():
    block = written(copy)
    block.set_output_multiple(140_000)
    np.testing.assert_array_equal(through(X, block), X[:280_000])


def test_a_source_ends_with_work_done_and_runs_again():
    def work(self, inputs, outputs):
        left = 20_000 - self.nitems_written(0)
        outputs[0][:] = np.arange(len(outputs[0])) + self.nitems_written(0)
        return min(left, len(outputs[0])) or gr.WORK_DONE

    source, sink = written(work, None), blocks.vector_sink_f()
    graph = connected(source, sink)
    graph.run()
    graph.run()
    assert sink.data() == 2 * list(range(20_000))
    assert source.nitems_written(0) == sink.nitems_read(0) == 20_000


def test_optional_ports_are_those_that_are_connected():
    def work(self, inputs, outputs):
        outputs[0][:] = sum(inputs)
        return len(outputs[0])

    add, sink = written(work, gr.py_io_signature(1, -1, FLOATS)), blocks.vector_sink_f()
    graph = connected(add, sink)
    for port in range(3):
        graph.connect(ramp(3 + port), (add, port))
    graph.run()
    assert sink.data() == [0, 3, 6]


def frames(self, inputs, outputs):
    if len(inputs[0]) < 100:
        return 0
    outputs[0][0] = inputs[0][0]
    self.consume_each(100)
    return 1


def test_a_remainder_that_it_cannot_use_ends_it():
    assert list(through(X[:350], written(frames, base=gr.basic_block))) == [0, 100, 200]


def test_leaving_more_than_a_remainder_is_warned_of():
    block = written(lambda self, *_: 0 if self.nitems_read(0) else 10)
    with pytest.warns(gr.SidecoreWarning, match="mine: .* left the last 990 items"):
        assert len(through(X[:1000], block)) == 10


def test_a_block_that_gives_nothing_is_tried_again():
    answers = iter([0, 0, 0, 3])
    assert len(through(X[:3], written(lambda *_: next(answers)))) == 3


def test_a_source_that_plays_messages_ends_after_the_last():
    queue, graph, sink = [], gr.top_block(), blocks.vector_sink_f()

    def work(self, inputs, outputs):
        if not queue:
            return 0
        outputs[0][0] = queue.pop(0)
        return 1

    source = written(work, None)
    source.message_port_register_in("in")
    source.set_msg_handler("in", lambda message: queue.extend(pmt.to_python(message)[1]))
    graph.msg_connect(packets(graph, ramp(30)), "pdus", source, "in")
    graph.connect(source, sink)
    finishes(graph)
    assert sink.data() == list(range(30))


def test_setters_work_from_work_from_handlers_and_from_outside():
    fir, head, calls = dsp.fir_fff_dsp([1]), blocks.head(4, 2**62), []

    def meddle(*_):
        fir.set_taps([0.5])
        head.set_length(2**62)
        block.set_block_alias("meddler")
        calls.append((fir.stats(), block.message_ports_in(), head.nitems_read(0)))

    block = written(lambda *arguments: meddle() or copy(*arguments))
    block.message_port_register_in("in")
    block.set_msg_handler("in", meddle)
    graph = connected(blocks.null_source(4), fir, block, head, blocks.null_sink(4))
    graph.start()
    until(lambda: block._post("in", pmt.PMT_T) or meddle() or len(calls) > 300)
    assert "meddler" in graph.explain()
    graph.stop()
    ends(graph)


def test_a_block_may_stop_its_flowgraph_but_not_wait_for_it():
    def work(self, inputs, outputs):
        graph.stop()
        with pytest.raises(RuntimeError, match="cannot wait for its own flowgraph"):
            graph.wait()
        return len(inputs[0])

    graph = connected(blocks.null_source(4), written(work, outputs=None))
    finishes(graph)


def test_a_dropped_flowgraph_stops_and_lets_go_of_its_blocks():
    stopped = []
    block = written(copy, stop=lambda _: stopped.append(True))
    graph, weak = connected(blocks.null_source(4), block, blocks.null_sink(4)), weakref.ref(block)
    graph.start()
    del graph, block
    until(lambda: stopped and weak() is None)


def test_a_block_that_refers_to_its_flowgraph_is_collected_with_it():
    graph, block = gr.top_block(), relay()
    block.owner, weak = graph, weakref.ref(graph)
    graph.msg_connect(packets(graph, ramp(30)), "pdus", block, "in")
    graph.run()
    del graph, block
    gc.collect()
    assert weak() is None


PROGRAM = """
    import numpy, sys
    class mine(gr.sync_block):
        def __init__(self):
            gr.sync_block.__init__(self, name="mine", in_sig=[numpy.float32], out_sig=None)
        def work(self, inputs, outputs):
            if self.nitems_read(0) == 0:
                print("working", flush=True)
            return len(inputs[0]) // DIVISOR
        def stop(self):
            print("stopped")
    graph = gr.top_block()
    graph.connect(blocks.null_source(4), mine())
"""


def test_ctrl_c_stops_it_cleanly():
    child = script(PROGRAM + "    DIVISOR = 1; graph.run()")
    assert child.stdout.readline() == "working\n"
    os.killpg(child.pid, signal.SIGINT)
    assert (child.communicate(timeout=30), child.returncode) == (("stopped\n", ""), 0)


def test_the_program_may_end_while_it_runs():
    child = script(PROGRAM + "    DIVISOR = 1; graph.start()")
    out, errors = child.communicate(timeout=30)
    assert (out.splitlines()[-1], errors, child.returncode) == ("stopped", "", 0)


def test_an_exception_that_nobody_waited_for_is_printed_at_the_end():
    child = script(PROGRAM + "    DIVISOR = 0; graph.start(); sys.stdin.read()", stdin=-1)
    assert child.stdout.readline() == "working\n"
    _, errors = child.communicate(timeout=30)
    assert "in work\n" in errors and "ZeroDivisionError" in errors


def test_every_block_is_a_basic_block_and_takes_the_calls_of_generated_code():
    graph = gr.top_block()
    for block in (blocks.head(4, 1), written(copy), dsp.fir_fff_dsp([1]), graph):
        assert isinstance(block, gr.basic_block) != (block is graph)
        block.set_min_output_buffer(4096)
        block.set_max_output_buffer(0, 4096)
        block.set_processor_affinity([0])
    assert gr.enable_realtime_scheduling() != gr.RT_OK


def test_a_block_has_a_logger_under_its_name(capsys):
    written(copy).logger.warn("look")
    assert capsys.readouterr().err == "mine :warning: look\n"


def test_a_logger_heeds_its_level(capsys):
    log = gr.logger("mine")
    log.debug("hidden")
    log.set_level("DEBUG")
    log.debug("shown")
    log.warn("too")
    assert capsys.readouterr().err == "mine :debug: shown\nmine :warning: too\n"


def test_the_example_finds_its_bursts():
    assert example("find_bursts.py") == "".join(f"burst at {n}\n" for n in (2500, 10_000, 17_500))
