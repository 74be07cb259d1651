"""Companion's radio blocks, through the real SoapySDR with a test driver."""

import fm
import numpy as np
import pytest
from grc import block, sink, source, write
from sidecore import companion
from sidecore.companion import CompanionError
from support import CHECKOUT

pytestmark = pytest.mark.gnuradio

# The test driver's two stages hold 16 and 34 dB, and SoapySDR shares a gain out between them.
SOURCES = {
    "osmosdr_source": {"sample_rate": 2e6, "freq0": 433e6, "corr0": 7, "gain0": 20, "ant0": "B"},
    "uhd_usrp_source": {"center_freq0": 433e6, "gain0": 0.4, "norm_gain0": True, "ant0": '"B"'},
    "soapy_custom_source": {"center_freq0": 433e6, "gain0": 20, "antenna0": "B", "agc0": False},
    "soapy_sdrplay_source": {"center_freq": 433e6, "gain": 20, "antenna": "B", "agc": False},
    "soapy_source": {"center_freq0": 433e6, "overall_gain0": 20, "ant0": "B"},
}


@pytest.mark.parametrize("id", SOURCES)
def test_a_source_is_tuned_as_the_file_says_and_gives_its_seconds(radio, id):
    blocks = [block("radio", id, samp_rate=2e6, **SOURCES[id]), sink(type="complex")]
    graph = companion.load(write(blocks, "radio sink"), device=radio(), seconds=0.01)
    tuned = graph.radio
    assert (tuned.get_sample_rate(0), tuned.get_frequency(0)) == (2e6, 433e6)
    assert (tuned.get_gain(0), tuned.get_antenna(0)) == (20, "B")
    assert tuned.get_frequency_correction(0) == SOURCES[id].get("corr0", 0)
    graph.run()
    assert len(graph.sink.data()) == 20_000


def test_osmosdrs_arguments_choose_the_radio_and_its_settings(radio, monkeypatch):
    monkeypatch.setenv("FAKE_RADIOS", "fake:A,rtlsdr:001,rtlsdr:002")

    def load(args, **more):
        tuning = {"sample_rate": 2e6, "freq0": 1e8, "bw0": 1e6, **more}
        blocks = [block("radio", "osmosdr_source", args=args, **tuning), sink(type="complex")]
        return companion.load(write(blocks, "radio sink"))

    graph = load('"numchan=1 rtl=002,bias=1"', gain0=99)
    assert radio.log("open", "biastee", "bandwidth") == [
        "open 002",
        "biastee true",
        "bandwidth 0 1000000",
    ]
    assert graph.notes == ["radio: the gain is 50 dB, as near as it gets to 99."]
    assert load("rtl=001", gain_mode0=True).radio.get_gain_mode(0)
    with pytest.raises(CompanionError, match=r"(?s)block radio .*001.*002"):
        load("rtl=0")
    with pytest.raises(CompanionError, match="--device serial="):
        load("rtl=1")
    with pytest.raises(CompanionError, match=r"parameter freq0 = '1000\.0'"):
        load("rtl=001", freq0=1e3)


def test_a_sink_transmits(radio):
    tuning = {"samp_rate": 1e6, "center_freq0": 915e6, "driver": "fake", "dev_args": radio()}
    blocks = [source("0.5j, 0.25", type="complex"), block("radio", "soapy_custom_sink", **tuning)]
    companion.load(write(blocks, "source radio")).run()
    assert list(radio.sent()) == [0.5j, 0.25] and radio.log("frequency") == [
        "frequency 0 915000000"
    ]


def test_the_fm_receiver_plays_a_radio_through_the_sound_card(radio, loudspeaker):
    device = radio(play=fm.station(24_000, offset=0, level=0.7))
    companion.load(CHECKOUT / "examples/fm_receiver.grc", device=device, seconds=0.1).run()
    assert fm.sinad_db(np.fromfile(loudspeaker, np.float32)[:4700]) > 50
