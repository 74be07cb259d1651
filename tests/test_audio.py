"""Live sound, through the real ALSA and its file devices."""

import json
import subprocess

import numpy as np
import pytest
from sidecore import audio, blocks, gr
from support import connected, noise, script

X = noise(30_001)
LEFT, RIGHT = X.real.copy(), X.imag.copy()

# Between Sidecore and ALSA: FAULTS has a digit for each transfer, and its last for all later ones.
FAULTY = """
#include <dlfcn.h>
#include <stdlib.h>
static long transfer(const char *name, void *pcm, void *frames, unsigned long count) {
    static const char *next;
    next = next ? next + !!next[1] : getenv("FAULTS");
    long (*real)(void *, void *, unsigned long) = dlsym(dlopen("libasound.so.2", RTLD_NOW), name);
    long errors[] = {0, -32, -11, -19};
    return errors[*next - '0'] ?: real(pcm, frames, count < 1000 ? count : 1000);
}
long snd_pcm_writei(void *p, void *f, unsigned long n) { return transfer(__func__, p, f, n); }
long snd_pcm_readi(void *p, void *f, unsigned long n) { return transfer(__func__, p, f, n); }
"""
XRUN, FULL, GONE = "1", "2", "3"


def play(sink, *channels):
    graph = gr.top_block()
    for port, samples in enumerate(channels):
        graph.connect(blocks.vector_source_f(samples), (sink, port))
    graph.run()


@pytest.mark.parametrize("channels", [[LEFT], [LEFT, RIGHT], [LEFT[:5]]])
def test_every_sample_is_played_and_channels_are_interleaved(loudspeaker, channels):
    sink = audio.sink(48_000)
    play(sink, *channels)
    assert np.array_equal(np.fromfile(loudspeaker, np.float32), np.column_stack(channels).ravel())
    assert sink.underruns() == 0


def test_a_device_with_no_floats_gets_integers_and_clipping_is_counted(loudspeaker):
    with pytest.warns(gr.SidecoreWarning, match="audio_sink: 2 clipped samples"):
        play(audio.sink(44_100, "integers"), [0.5, -1, 1, 3, -np.inf, np.nan])
    assert np.fromfile(loudspeaker, np.int16).tolist() == [16384, -32768, 32767, 32767, -32768, 0]


# ALSA's `multi` takes a device that plays everything at once for one that has run dry.
@pytest.mark.filterwarnings("ignore:.*underrun")
def test_a_device_with_no_mono_plays_it_on_both_sides(loudspeaker):
    play(audio.sink(48_000, "stereo"), LEFT)
    assert np.array_equal(np.fromfile(loudspeaker, np.float32), np.repeat(LEFT, 2))
    with pytest.raises(RuntimeError, match="cannot do 48000 samples per second on 3 channels"):
        play(audio.sink(48_000, "stereo"), LEFT, LEFT, LEFT)


def test_a_source_gives_each_channel_of_what_is_heard(loudspeaker):
    X.tofile("heard")
    graph, source = gr.top_block(), audio.source(48_000, "microphone")
    sinks = blocks.vector_sink_f(), blocks.vector_sink_f()
    for port, sink in enumerate(sinks):
        graph.connect((source, port), blocks.head(4, len(X)), sink)
    graph.run()
    assert np.array_equal(sinks[0].array(), LEFT) and np.array_equal(sinks[1].array(), RIGHT)


def test_no_sound_card_is_one_clear_error(loudspeaker, capfd):
    with pytest.raises(RuntimeError, match=r'cannot open the sound device "hw:7".*`aplay -L`'):
        play(audio.sink(48_000, "hw:7"), LEFT)
    with pytest.raises(RuntimeError, match="`arecord -L`"):
        connected(audio.source(48_000, "hw:7"), blocks.null_sink(4)).run()
    with pytest.raises(ValueError, match="the sampling rate is 48, and must be from 1000"):
        audio.sink(48)
    assert capfd.readouterr().err == ""


@pytest.fixture
def faulty(loudspeaker, monkeypatch, tmp_path):
    """Runs ``stages`` with ``faults``, and gives the warnings or the error, and ``result``."""
    build = "gcc -shared -fPIC -o faulty.so -xc - -ldl -Wl,--no-as-needed -l:libasound.so.2"
    subprocess.run(build.split(), input=FAULTY, text=True, check=True)
    monkeypatch.setenv("SIDECORE_LIBASOUND", str(tmp_path / "faulty.so"))
    LEFT.tofile("heard")

    def run(faults, stages, result="0"):
        monkeypatch.setenv("FAULTS", faults)
        code = f"""
            from sidecore import audio
            graph, stages = gr.top_block(), [{stages}]
            graph.connect(*stages)
            graph.run()
            print({result})
        """
        printed, errors = script(code).communicate(timeout=60)
        return errors, json.loads(printed or "null")

    return run


SINK = "blocks.file_source(4, 'heard'), audio.sink(48000, '', {})"


def test_underruns_are_counted_and_lose_nothing(faulty, loudspeaker):
    errors, count = faulty(f"0{XRUN}0{FULL * 3}{XRUN}0", SINK.format(True), "stages[1].underruns()")
    assert count == 2 and "audio_sink: 2 underruns" in errors
    assert np.array_equal(np.fromfile(loudspeaker, np.float32), LEFT)


def test_a_sink_that_may_not_block_drops_what_does_not_fit(faulty):
    assert "29,001 dropped samples" in faulty(f"0{FULL}", SINK.format(False))[0]


def test_an_unplugged_sound_card_is_an_error(faulty):
    assert "failed: No such device. Check that" in faulty(f"0{GONE}", SINK.format(True))[0]


def test_a_sources_overrun_is_counted_and_tagged(faulty):
    stages = "audio.source(48000, 'microphone'), blocks.head(4, 5000), blocks.vector_sink_f()"
    result = "[stages[0].overruns(), *(tag.offset for tag in stages[2].tags())]"
    errors, found = faulty(f"00{XRUN}0", stages, result)
    assert found == [1, 2_000] and "audio_source: 1 overrun" in errors
