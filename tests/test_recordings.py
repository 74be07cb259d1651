"""``sidecore.recordings``, against NumPy, SciPy, ``wave``, ``tarfile`` and ``sigmf``."""

import io
import json
import os
import re
import struct
import tarfile
import threading
import warnings
import wave
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.io import wavfile
from sidecore import blocks, dsp, gr
from sidecore.recordings import audio_sink, sink, source
from support import connected, noise

pytestmark = pytest.mark.filterwarnings("error::sidecore.gr.SidecoreWarning")

X = noise(10_001) / 2
RAW = ["cf32", "ci16", "ci8", "cu8"]


def dtype(datatype):
    order = ">" if datatype.endswith("_be") else "<"
    return np.dtype(f"{order}{datatype[1]}{int(datatype[2:].partition('_')[0]) // 8}")


def stored(datatype, x=X):
    """``x`` as numbers of a SigMF datatype."""
    kind, parts = dtype(datatype), (x.view(np.float32) if datatype[0] == "c" else x.real)
    if kind.kind == "f":
        return parts.astype(kind)
    scale = 2.0 ** (8 * kind.itemsize - 1)
    return np.rint(parts.astype(float) * scale + (scale - 0.5) * (kind.kind == "u")).astype(kind)


def meant(datatype, x=X):
    """What those numbers stand for."""
    parts, kind = stored(datatype, x).astype(float), dtype(datatype)
    if kind.kind != "f":
        scale = 2.0 ** (8 * kind.itemsize - 1)
        parts = (parts - (scale - 0.5) * (kind.kind == "u")) / scale
    return (parts.view(complex) if datatype[0] == "c" else parts).astype(np.complex64)


def read(recording, **options):
    collected = blocks.vector_sink_c()
    is_block = isinstance(recording, source)
    connected(recording if is_block else source(recording, **options), collected).run()
    return collected.array()


def write(name, *arguments, x=X, **options):
    connected(blocks.vector_source_c(x), sink(name, *arguments, **options)).run()


def piped(contents, name="pipe"):
    os.mkfifo(name)
    threading.Thread(target=Path(name).write_bytes, args=[contents], daemon=True).start()
    return name


def metadata(datatype="ci16_le", captures=({},), annotations=(), **more):
    def core(fields):
        return {f"core:{key}": value for key, value in fields.items()}

    whole = {"datatype": datatype, "version": "1.0.0", "sample_rate": 2.4e6, **more}
    captures = [core({"sample_start": 0, "frequency": 1e8, **each}) for each in captures]
    root = {"global": core(whole), "captures": captures, "annotations": [*map(core, annotations)]}
    return json.dumps(root, indent=2)


def pair(text=None, data=None, names=("a.sigmf-meta", "a.sigmf-data")):
    text = metadata() if text is None else text
    Path(names[0]).write_bytes(text.encode() if isinstance(text, str) else text)
    Path(names[1]).write_bytes(stored("ci16").tobytes() if data is None else data)
    return names[0]


def chunk(name, body, size=None):
    size = len(body) if size is None else size
    return name + struct.pack("<I", size) + body + b"\0" * (len(body) % 2)


def wav(data=None, *, tag=1, bits=16, channels=2, more=b"", before=b"", after=b"", size=None):
    data, align = stored("ci16").tobytes() if data is None else data, channels * bits // 8
    form = struct.pack("<HHIIHH", tag, channels, 48_000, 48_000 * align, align, bits) + more
    return chunk(
        b"RIFF", b"WAVE" + chunk(b"fmt ", form) + before + chunk(b"data", data, size) + after
    )


def tar(**files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, contents in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(contents)
            archive.addfile(member, io.BytesIO(contents))
    return buffer.getvalue()


ARCHIVE = tar(**{"a.sigmf-data": stored("ci16").tobytes(), "a.sigmf-meta": metadata().encode()})


@pytest.mark.parametrize(
    ("extension", "datatype"),
    [*zip(RAW, RAW, strict=True), ("CFILE", "cf32"), ("sc16", "ci16"), ("cs8", "ci8")],
)
def test_raw_samples_are_read_and_written_with_a_full_scale_of_one(extension, datatype):
    write(f"a.{extension}")
    assert Path(f"a.{extension}").read_bytes() == stored(datatype).tobytes()
    opened = source(f"a.{extension}")
    assert (opened.format, opened.length, opened.sample_rate) == (datatype, len(X), None)
    assert np.array_equal(read(opened), meant(datatype))


@pytest.mark.parametrize("datatype", RAW[1:])
def test_integers_reach_the_dsp_as_they_are(datatype):
    write("a.sigmf", format=datatype)
    collected = blocks.vector_sink_c()
    graph = connected(source("a.sigmf"), dsp.fir_ccf_dsp([1.0], 2**15), collected)
    assert "no float step" in graph.explain()
    graph.run()
    assert np.array_equal(collected.array(), meant(datatype))


@pytest.mark.parametrize("datatype", RAW[1:])
def test_what_integers_cannot_hold_saturates_and_warns(datatype):
    with pytest.warns(gr.SidecoreWarning, match="2 samples clipped. The peak was 3.00"):
        write(f"a.{datatype}", x=[3, -2j, 0.5])
    limits, numbers = np.iinfo(dtype(datatype)), np.fromfile(f"a.{datatype}", dtype(datatype))
    assert (numbers[0], numbers[3]) == (limits.max, limits.min)


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a.sigmf", f"{'é' * 60}.sigmf"])
@pytest.mark.parametrize("datatype", RAW)
def test_the_sigmf_package_validates_and_reads_what_is_written(name, datatype):
    write(name, 2.048e6, 433.92e6, format=datatype)
    theirs = sigmf.fromfile(name, autoscale=False)
    theirs.validate()
    assert theirs.get_global_field("core:sample_rate") == 2.048e6
    assert theirs.get_captures()[0]["core:frequency"] == 433.92e6
    assert np.array_equal(theirs.read_samples().view(np.float32), stored(datatype))


@pytest.mark.parametrize("name", ["b.sigmf-meta", "b.sigmf-data", "b", "b.sigmf-", "c.sigmf", "c"])
def test_what_the_sigmf_package_writes_is_read_by_any_of_its_names(name):
    stored("ci16").tofile("b.sigmf-data")
    whole = {"core:datatype": "ci16_le", "core:sample_rate": 1e6}
    theirs = sigmf.SigMFFile(data_file="b.sigmf-data", global_info=whole)
    theirs.add_capture(0, {"core:frequency": 915e6})
    theirs.add_annotation(1, len(X) - 1, {"core:label": "all"})
    theirs.tofile("b.sigmf-meta")
    theirs.archive("c.sigmf")
    ours = source(name)
    assert (ours.sample_rate, ours.frequency, ours.length) == (1e6, 915e6, len(X))
    assert np.array_equal(read(ours), theirs.read_samples())


@pytest.mark.parametrize("domain", "cr")
@pytest.mark.parametrize(
    "number",
    ["i8", "u8", *(f"{n}_{o}e" for n in ["f64", "f32", "i32", "u32", "i16", "u16"] for o in "lb")],
)
def test_every_sigmf_datatype_is_read(domain, number):
    datatype = domain + number
    name = pair(metadata(datatype), stored(datatype).tobytes())
    assert np.array_equal(read(name), meant(datatype))


@pytest.mark.parametrize(
    "text",
    [
        metadata().encode("utf-8-sig"),
        metadata().replace("\n", "\r\n").encode("utf-16"),
        metadata().encode("utf-16-be"),
        metadata(author="Zoë").replace("\\u00eb", "ë").encode("cp1252"),
        metadata("CI16_LE", sample_rate="2400000", num_channels=1.0, hw={"x": [None]}),
        metadata(annotations=[{"sample_start": "soon"}], dataset=None),
        metadata(description='a "NaN\\', snr=[np.nan, -np.inf]),
    ],
    ids=range(7),
)
def test_metadata_as_people_save_it_reads_like_a_clean_file(text):
    pair(text, names=("a.b.SigMF-Meta", "a.b.SIGMF-DATA"))
    for name in ["a.b.SigMF-Meta", "a.b.SIGMF-DATA", "a.b"]:
        opened = source(name)
        assert (opened.sample_rate, opened.frequency) == (2.4e6, 1e8)
        assert np.array_equal(read(opened), meant("ci16"))


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.bin"])
def test_a_dataset_of_another_name_is_read_between_its_header_and_its_trailer(name):
    text = metadata(captures=[{"header_bytes": 7}], trailing_bytes=9, dataset="a.bin")
    pair(text, b"h" * 7 + stored("ci16").tobytes() + b"t" * 9, ("a.sigmf-meta", "a.bin"))
    assert np.array_equal(read(name), meant("ci16"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "metadata is empty"),
        (metadata()[:100], "cut short"),
        (metadata().replace(",", ";", 1), "not valid JSON: .* line 3"),
        (b"\0\1\2", "binary data"),
        ("[1]", "no `global`"),
        (metadata(None), "core:datatype is missing"),
        (metadata("cf16_le"), 'core:datatype is "cf16_le"'),
        (metadata(sample_rate=-1), "core:sample_rate is -1"),
        (metadata(sample_rate="2,400"), 'core:sample_rate is "2,400"'),
        (metadata(num_channels=2), "core:num_channels is 2"),
        (metadata(metadata_only=True), "core:metadata_only"),
        (metadata(dataset="gone.bin"), "gone.bin, is missing"),
        (metadata(dataset="../a.bin"), "without a folder"),
        (metadata(trailing_bytes=1e30), "core:trailing_bytes"),
        (metadata(captures=[{}, {"header_bytes": 4}]), "capture 1 has core:header_bytes"),
    ],
    ids=range(15),
)
def test_metadata_that_cannot_be_followed_is_refused_by_name(text, cause):
    with pytest.raises(ValueError, match=f"^a.sigmf-.*{cause}"):
        source(pair(text))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (metadata(annotations=[{"sample_start": 20_000}]), "10,001 samples.* 20,000.* cut short"),
        (metadata(sha512="0" * 128), "core:sha512"),
        (metadata(captures=[{}, {"sample_start": 5, "frequency": 2e8}]), "differ in core:freq"),
        (metadata("cf32_le"), "does not look like cf32, but like ci16"),
    ],
    ids=range(4),
)
def test_data_that_disagrees_with_its_metadata_warns(text, cause):
    with pytest.warns(gr.SidecoreWarning) as caught:
        read(pair(text))
    assert re.search(f"a.sigmf-data.*{cause}", str(caught[0].message))


@pytest.mark.parametrize("datatype", ["cu8", "ci16", "ci32", "cf32", "cf64"])
def test_scipys_wav_files_are_read(datatype):
    wavfile.write("a.WAV", 96_000, stored(datatype).reshape(-1, 2))
    opened = source("a.WAV")
    assert (opened.container, opened.format, opened.sample_rate) == ("wav", datatype, 96_000)
    assert np.array_equal(read(opened), meant(datatype))


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
@pytest.mark.parametrize("datatype", [None, "cu8", "cf32"])
def test_scipy_reads_the_wav_files_that_are_written(datatype):
    write("a.wav", 2e6, 1090e6, format=datatype)
    rate, frames = wavfile.read("a.wav")
    assert rate == 2e6 and np.array_equal(frames, stored(datatype or "ci16").reshape(-1, 2))
    assert source("a.wav").frequency == 1090e6


EXTENSIBLE = struct.pack("<HHIH", 22, 24, 3, 1) + bytes.fromhex("000000001000800000aa00389b71")
IN_24_BITS = (stored("ci16").astype("<i4") << 8).view("u1").reshape(-1, 4)[:, :3].tobytes()
LONG_SIZE = chunk(b"ds64", struct.pack("<QQQI", 0, 4 * len(X), len(X), 0))
TAG = chunk(b"LIST", b"tags" * 2000)


@pytest.mark.parametrize("through_a_pipe", [False, True])
@pytest.mark.parametrize(
    "contents",
    [
        wav(IN_24_BITS, tag=0xFFFE, bits=24, more=EXTENSIBLE),
        wav(before=chunk(b"odd ", b"abc") + chunk(b"JUNK", bytes(100_000)), after=TAG),
        b"RF64" + wav(before=LONG_SIZE, size=0xFFFFFFFF, after=TAG)[4:],
        wav(size=0),
        wav(size=0xFFFFFFFF),
        wav(size=0x7FFFF000),
        ARCHIVE,
    ],
    ids=range(7),
)
def test_a_header_is_recognised_and_followed_whatever_the_name(contents, through_a_pipe):
    Path("a.dat").write_bytes(contents)
    assert np.array_equal(read(piped(contents) if through_a_pipe else "a.dat"), meant("ci16"))


@pytest.mark.parametrize(
    ("contents", "cause", "count"),
    [
        (wav()[:-4001], "cut short: its header promises 10,001 samples, and it holds 9,000", 9000),
        (wav(size=400), "more samples than its header says", len(X)),
    ],
    ids=range(2),
)
@pytest.mark.parametrize("through_a_pipe", [False, True])
def test_a_wav_of_the_wrong_length_gives_what_it_has_and_warns(
    contents, cause, count, through_a_pipe
):
    Path("a.wav").write_bytes(contents)
    with pytest.warns(gr.SidecoreWarning) as caught:
        samples = read(piped(contents) if through_a_pipe else "a.wav")
    assert cause in str(caught[0].message)
    assert np.array_equal(samples, meant("ci16")[:count])


@pytest.mark.parametrize(
    ("name", "contents", "cause"),
    [
        *((f"a.{kind}", b"", "is empty") for kind in ["cu8", "wav", "sigmf"]),
        ("a.cf32", b"abc", "no whole sample"),
        ("a.wav", wav()[:8], "cut short"),
        ("a.wav", wav()[:30], "cut short"),
        ("a.wav", wav()[:44], "no whole sample"),
        ("a.wav", wav(channels=4), "4 channels"),
        ("a.wav", wav(tag=0x55), "encoding 0x55"),
        ("a.wav", X.tobytes(), "does not start as a WAV file does"),
        ("a.sigmf", ARCHIVE[:10_000], "cut short: it holds 9,488 of the 40,004 bytes"),
        ("a.sigmf", tar(**{"a.sigmf-meta": metadata().encode()}), "no .sigmf-data file"),
        ("a.sigmf", tar(**{"a.sigmf-meta": b"", "b.sigmf-meta": b""}), "holds 2 recordings"),
        ("a.sigmf", metadata().encode(), "JSON text"),
        ("a.sigmf.gz", b"\x1f\x8b\x08\x08" + bytes(99), "compressed with gzip"),
        ("a.sigmf-data", X.tobytes(), "a.sigmf-meta, is missing"),
        ("a.ci16", wav(), "this is a WAV file"),
        ("a.cf32", ARCHIVE, "this is a tar file"),
        ("a.cu8", b"0.25, 0.5\n" * 100, "this is text"),
        ("a.bin", stored("cu8").tobytes(), "They look like cu8"),
    ],
    ids=range(20),
)
def test_an_empty_truncated_or_mislabelled_file_is_refused_with_the_cause(name, contents, cause):
    Path(name).write_bytes(contents)
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        source(name)


def suggestion(name, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read(name, **options)
    said = [str(each.message).partition("but like ")[2].partition(".")[0] for each in caught]
    return "".join(said) or None


TIME = np.arange(len(X))
SIGNALS = {
    "noise": X,
    "quiet noise": X / 8,
    "tone": (0.9 * np.exp(0.05j * TIME) + X / 20).astype(np.complex64),
    "bursts": X * (TIME % 1000 < 200),
}


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("truth", [*RAW, "cf64", "ci16_be"])
def test_samples_read_in_the_wrong_format_get_the_right_one_suggested(signal, truth):
    stored(truth, SIGNALS[signal]).tofile("a.bin")
    found = {said: suggestion("a.bin", format=said) for said in RAW}
    assert found == {said: None if said == truth else truth for said in RAW}


def test_a_pipe_is_judged_as_it_is_read():
    assert suggestion(piped(stored("cu8").tobytes()), format="ci8") == "cu8"
    with pytest.raises(ValueError, match="this is a WAV file"):
        read(piped(wav(), "pipe.cf32"))


@pytest.mark.parametrize("datatype", RAW)
def test_unusual_signals_raise_no_false_alarm(datatype):
    symbols = np.sign(X.real) + 1j * np.sign(X.imag)
    signals = [
        *(level * symbols + X / 200 for level in [0.3, 0.5, 0.99]),
        *(0.99 * np.exp(1j * step * TIME) for step in [1e-3, 0.7, np.pi / 2, 3]),
        *(np.clip(gain * X.view(np.float32), -0.99, 0.99).view(X.dtype) for gain in [1e-3, 5, 50]),
        X.real,
        1j * X.real,
        X / 50 + 0.7,
        X * (TIME % 16 == 0),
        X * 0.98**TIME,
        meant("ci8"),
        meant("cu8"),
        0 * X,
        np.full(99, (1 + 1j) * 20_000 / 32_768),
    ]
    for index, signal in enumerate(signals):
        stored(datatype, signal.astype(np.complex64)).tofile("a.bin")
        assert suggestion("a.bin", format=datatype) is None, index


def test_every_real_recording_opens_in_silence(recordings):
    kinds = {".ci16", ".cf32", ".cu8", ".wav", ".sigmf-meta", ".sigmf-data"}
    paths = [path for path in recordings.glob("*/*") if path.suffix in kinds]
    assert paths
    for path in paths:
        opened = source(path)
        assert len(read(opened)) == opened.length


def test_real_recordings_say_what_they_are(recordings):
    whole, excerpt, sharp = (
        source(next(recordings.glob(f"other/{name}"))) for name in ["*.cu8", "*-meta", "SDR*.wav"]
    )
    for each in (whole, excerpt):
        assert (each.format, each.sample_rate, each.frequency) == ("cu8", 2e6, 1090e6)
    assert (sharp.format, sharp.sample_rate, sharp.frequency) == ("ci16", 48e3, 14_053e3)
    assert np.array_equal(read(whole)[:100_000], read(excerpt))


@pytest.mark.parametrize(
    ("name", "frequency", "rate"),
    [
        ("gqrx_20240102_030405_100100000_1800000_fc.raw", 100.1e6, 1.8e6),
        ("SDRSharp_20240102_030405Z_198000Hz_IQ.cu8", 198e3, None),
        ("baseband_7100000Hz_03-04-05_02-01-2024.ci16", 7.1e6, None),
        ("g001_433.92M_250k.cu8", 433.92e6, 250e3),
        ("tone_10kHz.cf32", None, None),
        ("sweep_88MHz_108MHz.cf32", None, None),
    ],
)
def test_a_recorders_name_gives_the_frequency_and_the_rate(name, frequency, rate):
    Path(name).write_bytes(bytes(8))
    assert (source(name).frequency, source(name).sample_rate) == (frequency, rate)


def test_arguments_override_the_file_and_pick_a_part_of_it():
    opened = source(pair(), sample_rate=1e6, frequency=5, start=9_999, length=7, repeat=True)
    assert (opened.sample_rate, opened.frequency, opened.length) == (1e6, 5, 2)
    collected = blocks.vector_sink_c()
    with pytest.warns(gr.SidecoreWarning, match="says that its sample rate is 2400000"):
        connected(opened, blocks.head(8, 6), collected).run()
    assert np.array_equal(collected.array(), np.tile(meant("ci16")[9_999:], 3))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.wav", {}, "needs a sample rate"),
        ("a.wav", {"sample_rate": 1e6, "format": "ci8"}, "Write cu8"),
        ("a.cf64", {}, "cf64 can only be read"),
        ("a.sigmf", {"sample_rate": np.nan}, "sample rate is NaN"),
        ("a.sigmf", {"format": "mp3"}, "not a format"),
        ("/dev/null", {"format": "sigmf"}, "cannot go into a pipe"),
    ],
)
def test_what_cannot_be_written_is_refused_before_any_file_appears(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        sink(name, **options)
    assert os.listdir() == []


@pytest.mark.parametrize("name", ["a.wav", "a.sigmf", "a.sigmf-meta"])
def test_a_failed_run_leaves_the_old_recording_and_a_later_run_adds_to_the_new(name):
    write(name, 1e6, x=X[:5], format="cf32")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    played, recorder = blocks.vector_source_c(X), sink(name, 2e6, format="cf32")
    failing = connected(played, recorder)
    failing.connect(played, blocks.file_sink(8, "/dev/full"))
    with pytest.raises(OSError, match="No space"):
        failing.run()
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
    for _ in range(2):
        connected(blocks.vector_source_c(X), recorder).run()
    assert source(name).sample_rate == 2e6
    assert np.array_equal(read(name), np.tile(X, 2))


def test_audio_is_sixteen_bit_mono():
    connected(blocks.vector_source_f(X.real.copy()), audio_sink("a.wav", 8000)).run()
    with wave.open("a.wav") as file:
        assert file.getparams()[:4] == (1, 2, 8000, len(X))
        assert file.readframes(len(X)) == stored("ri16").tobytes()
