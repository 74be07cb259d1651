"""What Companion files mean: variables, wiring, embedded Python, and what is lacking."""

import sys
from pathlib import Path

import numpy as np
import pytest
from grc import DOUBLER, as_xml, as_yaml, block, sink, source, times, variable, write
from sidecore import companion, pmt
from sidecore.companion import CompanionError, MissingBlocks

either_form = pytest.mark.parametrize("form", [as_yaml, as_xml])


def result(file, *settings, **options):
    graph = companion.load(file, *settings, **options)
    graph.run()
    return list(graph.sink.data())


@either_form
def test_variables_come_in_any_order_and_dependants_follow_a_setting(form):
    blocks = [
        variable("c", "sum(b * k for k in range(3))"),
        source("[c, math.sqrt(a)]"),
        variable("b", "a + slider"),
        block("a", "parameter", type="intx", value=4),
        block("slider", "variable_qtgui_range", value=10),
        sink(),
    ]
    file = write(blocks, "source sink", form=form)
    assert result(file) == [42, 2]
    assert result(file, {"a": "16", "slider": "2k"}) == [6048, 4]
    assert result(file, {"a": 9, "b": "a // 2"}) == [12, 3]


def test_controls_keep_their_defaults_and_text_is_set_as_typed():
    blocks = [
        block("mode", "variable_qtgui_chooser", type="string", value="mode"),
        block("on", "variable_qtgui_check_box", type="bool", value=True),
        block("pushed", "variable_qtgui_push_button", type="int", value=0),
        block("shown", "variable_qtgui_label", type="real", value="level * 2"),
        block("level", "variable_qtgui_entry", type="real", value=1.5),
        block("tabs", "qtgui_tab_widget"),
        block("note", "note", note="not Python!"),
        variable("path", "'a.dat'"),
    ]
    file = write(blocks)
    expected = {"mode": "mode", "on": True, "pushed": 0, "shown": 3, "level": 1.5, "path": "a.dat"}
    assert companion.load(file).variables == expected
    changed = companion.load(file, {"mode": "on", "path": "1-2", "level": "250m"}).variables
    assert changed == expected | {"mode": "on", "path": "1-2", "level": 0.25, "shown": 0.5}


@pytest.mark.parametrize(
    ("blocks", "settings", "message"),
    [
        (
            [variable("a", "b"), variable("b", "a")],
            {},
            "a cycle: (a needs b needs a|b needs a needs b)",
        ),
        ([variable("a", "a + 1")], {}, "a cycle: a needs a"),
        ([variable("a", 1), variable("b", 2)], {"c": "1"}, "no variable c to set. It has: a, b"),
        ([variable("a", 1)], {"a": "1 +"}, r"block a .* cannot be set to '1 \+'"),
        ([variable("a", "1 / 0")], {}, "block a .* value = '1 / 0': ZeroDivisionError"),
        ([variable("a", "(" * 5000)], {}, "block a .* parameter value"),
        ([variable("a", "")], {}, "block a .* value: it has no value"),
        ([block("i", "import", imports="import no_such")], {}, "block i .*no_such"),
    ],
)
def test_a_bad_variable_is_named(blocks, settings, message):
    with pytest.raises(CompanionError, match=f"graph.grc.*{message}"):
        companion.load(write(blocks), settings)


@either_form
def test_disabled_bypassed_and_virtual_blocks_only_route(form):
    blocks = [
        source("1, 2"),
        times("kept", 3),
        times("passed", 5, state="bypassed"),
        block("unknown", "no_such_block", state="bypassed"),
        block("gone", "no_such_block", state="disabled"),
        block("there", "virtual_sink", stream_id="x"),
        block("here", "virtual_source", stream_id="x"),
        sink(),
    ]
    rows = "source passed unknown there", "here kept sink", "source gone sink"
    assert result(write(blocks, *rows, form=form)) == [3, 6]


def test_a_loop_of_virtual_blocks_is_an_error_and_so_is_a_stream_with_no_sink():
    ends = [block("a", "virtual_source", stream_id="x"), block("b", "virtual_sink", stream_id="x")]
    add = block("add", "blocks_add_xx", type="float")
    with pytest.raises(ValueError, match="add"):
        result(write([*ends, source(1), add, sink()], "a b", "a add", "source add:1", "add sink"))
    with pytest.raises(CompanionError, match=r"block a .* no enabled virtual sink"):
        result(write([ends[0], sink()], "a sink"))


def test_messages_pass_through_virtual_blocks_and_displays_discard():
    blocks = [
        source("range(6)", type="byte"),
        block("cut", "blocks_stream_to_tagged_stream", type="byte", packet_len=3, len_tag_key="n"),
        block("pack", "pdu_tagged_stream_to_pdu", type="byte", tag='"n"'),
        block("there", "virtual_sink", stream_id="x"),
        block("here", "virtual_source", stream_id="x"),
        block("store", "blocks_message_debug"),
        block("lamp", "qtgui_ledindicator"),
        block("button", "variable_qtgui_msg_push_button", value=1),
        block("raster", "qtgui_time_raster_sink_x", type="complex"),
        source("1j, 2", "other", "complex"),
    ]
    rows = "source cut pack", "pack:pdus there", "here store:store", "here lamp:state"
    graph = companion.load(write(blocks, *rows, "button:pressed store:store", "other raster"))
    graph.run()
    pdus = [graph.store.get_message(n) for n in range(graph.store.num_messages())]
    assert [list(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus] == [[0, 1, 2], [3, 4, 5]]
    assert "discard their input: lamp, raster" in graph.notes[0]
    assert "send no messages: button" in graph.notes[1]


def test_embedded_python_gets_sidecore_and_nobody_else_does(capsys):
    Path("beside.py").write_text(
        "from gnuradio import gr\nsize = gr.sizeof_short\nname = gr.__name__"
    )
    before = {name: sys.modules.get(name) for name in ("gnuradio", "pmt", "beside")}
    blocks = [
        block("imports", "import", imports="from gnuradio import gr as g, qtgui; import beside"),
        block("tools", "epy_module", source_code="def twice(x):\n    return 2 * x"),
        source("[tools.twice(g.sizeof_float), beside.size]"),
        block("scale", "epy_block", _source_code=DOUBLER, factor="factor"),
        variable("factor", 10),
        sink(),
        block("last", "snippet", section="main_after_stop", code="print(self.sink.data()[0])"),
        block("second", "snippet", section="main_after_init", code="print(beside.name)"),
        block("first", "snippet", section="main_after_init", priority=1, code="print(self.factor)"),
        block("title", "snippet", section="main_after_init", code="self.setWindowTitle('x')"),
    ]
    graph = companion.load(write(blocks, "source scale sink"))
    graph.run()
    assert list(graph.sink.data()) == [80.5, 20.5]
    assert graph.scale.modules == ["sidecore.gr", "sidecore.pmt", "sidecore.filter.firdes"]
    assert graph.scale.alias() == "scale"
    assert capsys.readouterr().out.split() == ["10", "sidecore.gr", "80.5"]
    assert graph.notes == ["title is left out, since it works on the window."]
    assert {name: sys.modules.get(name) for name in before} == before


def test_xml_has_the_habits_of_python_2(capsys):
    code = "def half(x):\n\tprint 'halving', x\n\treturn x / 2"
    blocks = [
        block("imports", "import", **{"import": "from math import floor"}),
        block("old", "epy_module", source_code=code),
        block("slider", "variable_slider", value=7, converver="float_converter"),
        source("[slider / 2, 7 / 2., 5L, 010, old.half(9), floor(1.5)] + range(2)"),
        block("plot", "wxgui_scopesink2", type="float"),
        block("same", "fractional_interpolator_xx", state="disabled"),
        sink(),
    ]
    file = write(blocks, "source sink", "source plot", form=as_xml)
    assert result(file) == [3, 3.5, 5, 8, 4, 1, 0, 1]
    assert capsys.readouterr().out == "halving 9\n"
    assert result(file, {"slider": "7"})[0] == 3.5


@either_form
def test_a_hierarchical_block_comes_from_the_file_beside(form):
    inner = [
        block("pad_b", "pad_source", type="float"),
        block("pad_a", "pad_source", type="float"),
        block("gain", "parameter", value=1),
        times("scale", "2 * gain"),
        block("less", "blocks_sub_xx", type="float"),
        block("out", "pad_sink", type="float"),
    ]
    rows = "pad_a scale less out", "pad_b less:1"
    write(inner, *rows, file="lib/any.grc", id="mix", generate_options="hb")
    blocks = [source("1, 2"), source("1, 1", "ones"), variable("k", 5), sink()]
    blocks += [block("one", "mix", gain="k"), block("two", "mix")]
    rows = "source one two sink", "ones one:1", "ones two:1"
    assert result(write(blocks, *rows, file="lib/top.grc", form=form)) == [17, 37]
    with pytest.raises(CompanionError, match="defines a hierarchical block"):
        companion.load("lib/any.grc")
    write([block("again", "mix")], file="lib/any.grc", id="mix", generate_options="hb")
    with pytest.raises(CompanionError, match="contains itself"):
        companion.load("lib/top.grc")


def test_all_that_is_lacking_is_named_before_any_code_runs():
    blocks = [
        variable("trap", "open('ran', 'w')"),
        block("module", "epy_module", source_code="open('ran', 'w')\nfrom gnuradio import dtv"),
        block("out", "blocks_file_sink", type="float", file="written"),
        block("a", "rds_decoder"),
        block("b", "rds_decoder"),
        block("code", "variable_ldpc_encoder_def"),
        block("odd", "dc_blocker_xx", type="ii", length=8),
        variable("taps", "firdes.no_such_design(1)"),
        source(1),
    ]
    with pytest.raises(MissingBlocks, match="rds_decoder, for a, b") as raised:
        companion.load(write(blocks, "source out"))
    assert raised.value.missing == {
        "filter.dc_blocker_ii": ["odd"],
        "firdes.no_such_design": ["taps"],
        "gnuradio.dtv": ["module"],
        "rds_decoder": ["a", "b"],
        "variable_ldpc_encoder_def": ["code"],
    }
    assert [path.name for path in Path().iterdir()] == ["graph.grc"]


def test_a_mistake_in_a_block_is_named_and_leaves_no_file():
    out = block("out", "blocks_file_sink", type="float", file="written")
    with pytest.raises(CompanionError, match=r"block loud .* const = 'gian': name 'gian' is not"):
        companion.load(write([out, source(1), times("loud", "gian")], "source loud out"))
    assert not Path("written").exists()
    with pytest.raises(CompanionError, match=r"graph\.grc: .*source.*sink"):
        companion.load(write([source(1), sink(type="complex")], "source sink"))


def test_sidecores_own_blocks_run_under_their_ids():
    blocks = [
        source("0.25, 0.5, 0.25, 0"),
        block("fir", "sidecore_fir_filter_fff_dsp", decimation=1, taps="[1, 1]", scale="'auto'"),
        block("row", "sidecore_chain", blocks="[sidecore.dsp.fir_filter_fff_dsp(2, [0.5])]"),
        sink(),
    ]
    np.testing.assert_allclose(result(write(blocks, "source fir row sink")), [0.125, 0.375], 1e-3)
