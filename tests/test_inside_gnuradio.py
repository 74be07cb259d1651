"""Sidecore's blocks in flowgraphs of the real GNU Radio."""

import gc
import json
import os
import subprocess
import sys
import threading
import weakref

import numpy as np
import pytest
import sidecore
from sidecore import dsp, fec
from support import connected, exact, noise

pytestmark = pytest.mark.gnuradio

TAPS = np.hamming(41) / 22


@pytest.fixture
def real():
    """GNU Radio's modules, and ours for it."""

    class Modules:
        import pmt
        import sidecore.gnuradio as ours
        from gnuradio import blocks, filter, gr

    return Modules


def through(real, block, x, kinds="cc", tags=()):
    source = getattr(real.blocks, f"vector_source_{kinds[0]}")(x.tolist(), False, 1, tags)
    sink = getattr(real.blocks, f"vector_sink_{kinds[1]}")()
    graph = real.gr.top_block()
    graph.connect(source, block, sink)
    graph.run()
    return sink


@pytest.mark.parametrize("length", [0, 1, 2, 1_000, 300_001])
@pytest.mark.parametrize("backend", ["cpu", "process"])
def test_a_filter_gives_its_exact_output_to_the_last_sample(real, backend, length):
    x, block = noise(length), real.ours.fir_ccf_dsp(TAPS, 2**14, 2, backend=backend)
    y = np.array(through(real, block, x).data(), np.complex64)
    assert np.array_equal(y, exact(x, TAPS, 2) if length else x)
    assert block.stats()["samples"] == length
    assert block.error() is None


def fm_chain(backend):
    return [
        dsp.freq_xlating_fir_filter_ccf_dsp(5, TAPS, 1e4, 1e6, backend=backend),
        dsp.quadrature_demod_cf_dsp(0.3),
        sidecore.filter.fir_filter_fff(3, TAPS),
        dsp.rational_resampler_fff_dsp(3, 7),
    ]


def test_a_chain_gives_the_bits_that_it_gives_in_sidecore(real, backend):
    x, sink = noise(40_003), sidecore.blocks.vector_sink_f()
    connected(sidecore.blocks.vector_source_c(x), *fm_chain(backend), sink).run()
    block = real.ours.chain(*fm_chain(backend))
    assert through(real, block, x, "cf").data() == sink.data()
    assert len(sink.data()) > 1_000
    assert block.explain().count("one program") == 2


def test_what_a_decoder_holds_back_comes_out_at_the_end(real):
    soft = noise(5_000).view(np.float32)
    code = fec.cc_decoder.make(1_000, 7, 2, [79, 109], 0, -1, fec.CC_STREAMING)
    expected = dsp.extended_decoder_dsp(code, None).process(soft * 4)
    block = real.ours.extended_decoder_dsp(code, None, backend="process")
    assert through(real, block, soft * 4, "fb").data() == expected.tolist()
    assert len(expected) == 5_000


def test_tags_land_where_gnu_radios_filter_puts_them(real):
    def tag(offset):
        key, value = real.pmt.intern("mark"), real.pmt.from_long(offset)
        return real.gr.tag_utils.python_to_tag((offset, key, value, real.pmt.PMT_F))

    tags = [tag(offset) for offset in [0, 1, 2, 3, 4_097, 131_071, 131_072, 199_990]]
    found = [
        [
            (tag.offset, real.pmt.to_long(tag.value))
            for tag in through(real, block, noise(200_000), tags=tags).tags()
        ]
        for block in (
            real.filter.fir_filter_ccf(4, TAPS),
            real.ours.fir_filter_ccf_dsp(4, TAPS, backend="process"),
        )
    ]
    assert found[0] == found[1]
    assert len(found[0]) == len(tags)


def test_vectors_pass(real):
    x, sink = noise(64 * 100), real.blocks.vector_sink_c(64)
    graph = real.gr.top_block()
    source = real.blocks.vector_source_c(x.tolist(), False, 64)
    graph.connect(source, real.ours.fft_vcc_dsp(64, True, []), sink)
    graph.run()
    assert np.allclose(sink.data(), np.fft.fft(x.reshape(-1, 64)).ravel(), atol=5e-3)


def test_a_setter_acts_on_an_endless_stream_which_a_stop_then_ends(real):
    changed = threading.Event()

    class watcher(real.gr.sync_block):
        def work(self, inputs, outputs):
            if inputs[0][-1] == 0.25:
                changed.set()
            return len(inputs[0])

    block, sink = real.ours.fir_fff_dsp([1.0], backend="process"), watcher("w", [np.float32], [])
    graph = real.gr.top_block()
    graph.connect(real.blocks.vector_source_f([0.5] * 1_000, True), block, sink)
    graph.start()
    graph.lock()
    graph.unlock()
    block.set_taps([0.5])
    assert changed.wait(30)
    graph.stop()
    graph.wait()
    assert block.error() is None


def test_a_block_lives_as_long_as_its_flowgraph_and_runs_again(real):
    x, sink, graph = noise(1_000), real.blocks.vector_sink_c(), real.gr.top_block()
    source, block = real.blocks.vector_source_c(x.tolist()), real.ours.fir_ccf_dsp(TAPS)
    graph.connect(source, block, real.blocks.head(8, 5_000), sink)
    block = weakref.ref(block)
    gc.collect()
    graph.run()
    source.rewind()
    graph.run()
    assert np.array_equal(sink.data(), np.tile(exact(x, TAPS), 2))
    del graph
    gc.collect()
    assert block() is None


def test_a_back_end_that_cannot_start_ends_the_flowgraph_and_says_why(real, capfd):
    block = real.ours.fir_ccf_dsp(TAPS, backend="process", firmware="/bin/false")
    assert through(real, block, noise(100)).data() == []
    assert "fir_ccf_dsp" in str(block.error())
    assert str(block.error()) in "".join(capfd.readouterr())


def test_a_chain_refuses_what_does_not_fit(real):
    with pytest.raises(TypeError, match="made of Sidecore's blocks"):
        real.ours.chain(real.blocks.copy(8))
    with pytest.raises(ValueError, match="port types differ"):
        real.ours.chain(real.ours.fir_ccf_dsp(TAPS), real.ours.fir_fff_dsp(TAPS))
    with pytest.raises(ValueError, match="null_source cannot be in a chain"):
        real.ours.chain(sidecore.blocks.null_source(8))
    with pytest.raises(ValueError, match="at least one block"):
        real.ours.chain()


@pytest.mark.parametrize("as_messages", [True, False])
def test_the_wifi_receiver_finds_a_recordings_frames(real, recordings, as_messages):
    path = recordings / "wifi-a/cabled-24mbps.ci16"
    listed = json.loads(path.with_suffix(".frames.json").read_text())
    listed = listed["frames"] if isinstance(listed, dict) else listed
    x = (np.fromfile(path, np.int16) / np.float32(32768)).view(np.complex64)
    graph, store = real.gr.top_block(), real.blocks.message_debug()
    receiver = real.ours.wifi_receiver(backend="process")
    graph.connect(real.blocks.vector_source_c(x.tolist()), receiver)
    if as_messages:
        graph.msg_connect(receiver, "frames", store, "store")
    graph.run()
    pdus = [real.pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
    frames = [{**fields, "psdu": bytes(data)} for fields, data in pdus] + receiver.frames()
    assert bool(pdus) == as_messages
    assert frames == sidecore.wifi.receiver().process(x)
    assert {frame["psdu"] for frame in listed} <= {frame["psdu"].hex() for frame in frames}


def test_the_wifi_receiver_has_an_input_for_each_antenna(real):
    psdu = sidecore.wifi.with_fcs(bytes(100))
    x = sidecore.wifi.transmitter(sidecore.wifi.Mode("ht", 9), gap=0).process([psdu])
    graph, store = real.gr.top_block(), real.blocks.message_debug()
    receiver = real.ours.wifi_receiver(antennas=2, csi=True)
    for port, row in enumerate(x):
        graph.connect(real.blocks.vector_source_c(row.tolist()), (receiver, port))
    graph.msg_connect(receiver, "frames", store, "store")
    graph.run()
    fields, data = real.pmt.to_python(store.get_message(0))
    assert (bytes(data), fields["mcs"], fields["ampdu_index"]) == (psdu, 9, None)
    assert fields["csi"].shape == (2 * 2 * len(fields["subcarriers"]),)


def test_companion_compiles_and_runs_a_flowgraph_of_our_blocks(real, tmp_path):
    import yaml

    def block(name, id, **parameters):
        states = {"state": "enabled", "coordinate": [0, 0], "rotation": 0}
        return {"name": name, "id": id, "parameters": parameters, "states": states}

    members = "[sidecore.dsp.fir_filter_ccf_dsp(2, taps), sidecore.dsp.quadrature_demod_cf_dsp(.3)]"
    options = {"id": "ours", "generate_options": "no_gui", "run_options": "run"}
    flowgraph = {
        "options": {"parameters": options, "states": {}},
        "blocks": [
            block("taps", "variable", value=repr(TAPS.tolist())),
            block("src", "blocks_file_source", file="in.cf32", repeat="False"),
            block("fir", "sidecore_fir_ccf_dsp", coeffs="taps", backend="'process'"),
            block("fm", "sidecore_chain", blocks=members, output_type="float"),
            block("snk", "blocks_file_sink", file="out.f32", type="float"),
            block("wifi", "sidecore_wifi_receiver"),
            block("frames", "blocks_message_debug"),
        ],
        "connections": [
            ["src", "0", "fir", "0"],
            ["fir", "0", "fm", "0"],
            ["fm", "0", "snk", "0"],
            ["src", "0", "wifi", "0"],
            ["wifi", "frames", "frames", "store"],
        ],
        "metadata": {"file_format": 1},
    }
    (tmp_path / "ours.grc").write_text(yaml.safe_dump(flowgraph))
    x = noise(10_000)
    x.tofile("in.cf32")
    settings = {"env": {**os.environ, "HOME": str(tmp_path)}, "text": True, "check": True}
    grcc = ["/usr/bin/grcc", "-o", ".", "ours.grc"]
    for command in (["-m", "sidecore.gnuradio"], grcc, ["ours.py"]):
        said = subprocess.run([sys.executable, *command], capture_output=True, **settings)
        assert "sidecore_" not in said.stdout + said.stderr, "a definition was refused"
    assert "self.fir.set_taps(self.taps)" in (tmp_path / "ours.py").read_text()

    sink = sidecore.blocks.vector_sink_f()
    source = sidecore.blocks.vector_source_c(exact(x, TAPS))
    connected(source, *eval(members, {"sidecore": sidecore, "taps": TAPS}), sink).run()
    assert np.array_equal(np.fromfile("out.f32", np.float32), sink.array())


def test_every_definition_has_the_ports_of_its_block(real):
    from sidecore.gnuradio._definitions import definitions

    code = {"frame_size": 80, "k": 7, "rate": 2, "polys": [79, 109]}
    given = {"coeffs": TAPS, "taps": TAPS, "window": [], "fft_size": 16, "alpha": 0.5}
    given |= {"threading": None, "sampling_freq": 1e6, "fs": 48e3, "audio_rate": 48_000}
    given |= {"quad_rate": 192_000, "encoder_obj_list": fec.cc_encoder.make(**code)}
    given |= {"decoder_obj_list": fec.cc_decoder.make(**code)}
    given |= {"channel_rate": 96e3, "deviation": 5e3, "audio_pass": 5e3, "audio_stop": 8e3}
    sizes = {"complex": 8, "float": 4, "byte": 1, "sc16": 4}
    for definition in definitions():
        if (name := definition["label"]) == "chain":
            continue
        needed = [each["id"] for each in definition["parameters"] if "default" not in each]
        block = getattr(real.ours, name)(**{key: given.get(key, 2) for key in needed})
        for side, signature in [
            ("inputs", block.input_signature()),
            ("outputs", block.output_signature()),
        ]:
            for port in (port for port in definition[side] if port["domain"] == "stream"):
                vlen = 16 if port["vlen"] == "${fft_size}" else 1
                assert sizes[port["dtype"]] * vlen == signature.sizeof_stream_item(0), name


def test_a_second_run_has_the_buffers_of_the_first(real):
    from gnuradio import blocks, gr

    graph, fir = gr.top_block(), real.ours.fir_ccf_dsp([1])
    graph.connect(blocks.vector_source_c([0.5], True), fir, blocks.null_sink(8))
    for _ in range(2):
        graph.start()
        sizes = [block.max_output_buffer(0) for block in (fir._inlet, fir._worker)]
        graph.stop()
        graph.wait()
        assert sizes == [2**20 // 8] * 2
