"""Every entry of the table builds, and makes the calls that GNU Radio's own template makes."""

import inspect
import re
import socket
from pathlib import Path

import numpy as np
import pytest
import yaml
from sidecore import blocks
from sidecore.companion import _modules, _table
from sidecore.companion._document import Block, Document
from sidecore.companion._recipe import Recipe
from sidecore.companion._scope import Scope
from support import connected

pytestmark = pytest.mark.gnuradio

TABLE = _table.BLOCKS | _table.VARIABLES
#: Ids of other releases, and the ones that have their parameters in 3.10.5.
STAND_INS = {
    "blocks_throttle2": "blocks_throttle",
    "blocks_udp_sink": "network_udp_sink",
    "blocks_udp_source": "network_udp_source",
} | {"blocks_" + id[4:]: id for id in TABLE if id.startswith("pdu_")}

#: Values that all differ within a block, so that a swap shows. The rest keep their defaults.
VALUES = """
    samp_rate=48000 sample_rate=48000 samples_per_second=9000 quad_rate=240000 chan_rate=96000
    audio_rate=48000 audio_decim=2 audio_decimation=5 cutoff_freq=3000 low_cutoff_freq=2000
    high_cutoff_freq=5000 width=1500 ntaps=31 sym_rate=8000 gain=1.25 beta=5.5 center_freq=700
    win=window.WIN_KAISER decim=2 interp=3 taps=[0.5,0.25] fbw=0.3 rrate=1.5 nfilts=16 samp_delay=1
    fftaps=[0.5] fbtaps=[1,0.1] phase_shift=0.25 resamp_ratio=1.5 alpha=0.125 vlen=2 scale=4
    num_items=7 delay=3 k=3 l=5 m=3 n=4 offset=1 length=6 const=3 freq=440 amp=2 phase=0.5 seed=9
    sensitivity=0.3 amplitude=0.7 threshold=-20 ramp=3 lo=-1 hi=2 low=-1 high=2 init=1 w=0.06
    min_freq=-0.1 max_freq=0.2 order=4 modulus=4 map=[1,0] symbol_table=[1,2,3,4] sps=4 omega=4
    packet_len=8 lengthtagname=n ninputs=2 max_gain=100 reference=0.75 scale_factor=3 blocksize=3
    num_streams=3 lengths=(2,3) input_index=1 phase_inc=0.1 vector=[1,2,3,4] file=sound.wav hwm=5
    address=ipc://socket port=0 ipaddr=127.0.0.1 psize=512 timeout=70 max_dev=2.5 tau=60e-6
    constellation=digital.constellation_bpsk().base() enabled=False unbuffered=True display=False
    encoder_list=fec.cc_encoder_make(64,7,2,[79,109]) single_key=key min=1 max=3
    decoder_list=fec.cc_decoder.make(64,7,2,[79,109]) begin_tag=pmt.intern('start')
"""
SPECIAL = {
    "blocks_file_sink": "file=out.bin",
    "blocks_wavfile_sink": "file=out.wav",
    "blocks_(add|multiply)_const_vxx": "const=[3,4]",
    "blocks_(max|min)_xx": "vlen_out=2",
    "variable_cc_.*": "k=7 mode=fec.CC_TERMINATED",
    "(blocks|network)_.*_sink": "port=peer",
}


def pairs(text):
    return dict(word.split("=", 1) for word in text.split())


@pytest.fixture(scope="module")
def platform():
    """Companion's core, with only the table's blocks."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    platform = Platform(name="", prefs=gr.prefs(), version="3.10", version_parts=("3", "10", "0"))
    # Its process for docstrings would outlive these tests, and others count their children.
    platform._docstring_extractor.query = lambda *arguments, **keywords: None
    for file in Path("/usr/share/gnuradio/grc/blocks").glob("*.block.yml"):
        text = file.read_text()
        if re.search(r"^id: *(\w+)", text, re.MULTILINE)[1] in {*TABLE, "options"}:
            platform.load_block_description(yaml.load(text, yaml.CSafeLoader), str(file))
    return platform


@pytest.fixture
def peer():
    """A loopback port of this test's own. Nothing is sent to it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield server.getsockname()[1]


def plain(value):
    if isinstance(value, (list, tuple, np.ndarray)):
        return [plain(item) for item in value]
    is_ours = type(value).__module__.startswith("sidecore")
    return type(value) if is_ours else value


class Call:
    """Stands for a block, and notes the arguments of its constructor and setters by name."""

    def __init__(self, kind):
        self.kind, self.calls = kind, {}

    def __call__(self, *arguments, **keywords):
        bound = inspect.signature(self.kind).bind(*arguments, **keywords)
        bound.apply_defaults()
        self.calls["new"] = {key: plain(value) for key, value in bound.arguments.items()}
        return self

    def __getattr__(self, setter):
        return lambda *arguments: self.calls.update({setter: plain(arguments)}) or self


def variants(platform, id):
    """The block with each of its types: as Companion has it, and as a file gives it to us."""
    graph = platform.make_flow_graph()
    theirs = graph.new_block(STAND_INS.get(id, id))
    graph.namespace = _modules.preloaded()
    values = pairs(VALUES)
    for pattern, special in SPECIAL.items():
        values |= pairs(special) if re.fullmatch(pattern, id) else {}
    for kind in theirs.params["type"].options if "type" in theirs.params else [""]:
        for key, value in (values | {"type": kind, "id": "it"}).items():
            if key in theirs.params:
                theirs.params[key].set_value(value)
        theirs.rewrite()
        given = {key: str(each.get_value()) for key, each in theirs.params.items()}
        yield theirs, Block(Path("graph.grc"), "it", id, "enabled", values | given)


#: Where our call differs, and gives the same samples.
DIFFERENT = {
    "analog_random_source_x": "its numbers are random",
    "fec_extended_decoder": "threading has no effect",
    "fec_extended_encoder": "threading has no effect",
}


@pytest.mark.parametrize("id", TABLE)
def test_an_entry_builds_with_the_arguments_that_companion_generates(platform, peer, id):
    form = blocks.FORMAT_WAV, blocks.FORMAT_PCM_16
    connected(
        blocks.vector_source_f([0] * 99), blocks.wavfile_sink("sound.wav", 1, 8000, *form)
    ).run()
    scope, built = Scope(Document(Path("graph.grc"), {}, [], [], False), None), 0
    scope.names["peer"] = peer
    for theirs, block in variants(platform, id):
        recipe = Recipe(TABLE[id], block, scope)
        if list(recipe.lacking()):
            continue
        assert recipe.make(scope) is not None
        built += 1
        if id in STAND_INS or id in DIFFERENT:
            continue
        code = theirs.templates.render("var_make" if id in _table.VARIABLES else "make")
        code = re.sub(r"^\s*(self\.it = it = )?", "", code)
        name = code.partition("(")[0].strip()
        assert _modules.find(name) is _modules.find(recipe.constructor), code
        expected = Call(_modules.find(name))
        this = type("self", (), {"it": expected})
        exec(code.replace(name, "make", 1), scope.names | {"make": expected, "self": this})
        assert recipe.make(scope, Call(expected.kind)).calls == expected.calls, code
    assert built, f"Sidecore lacks {list(recipe.lacking())}"
