"""Programs with states, from Python."""

import doctest
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from sidecore import program, wifi
from sidecore.program import (
    Again,
    GiveUp,
    Return,
    atom,
    choose,
    discard,
    fft,
    link,
    look,
    lookup,
    machine,
    permute,
    repeat,
    rule,
    seq,
)

ROOT = Path(__file__).parent.parent
SWITCHES = ["size_fifos", "batch", "tabulate", "merge_tables", "remove_copies"]


def packets():
    """After 0x7e, a byte of length, whose top bit says that the payload is inverted."""
    hunt = rule(lambda byte: Return() if byte == 0x7E else Again())
    header = rule(lambda byte: Return(byte >> 7, byte & 127) if byte & 127 else GiveUp())
    body = choose(look("byte"), lookup(lambda byte: byte ^ 255))
    return machine(repeat(seq(hunt, header, body)), "byte", "byte")


def parsed(stream):
    """The same in plain Python."""
    output, at = b"", 0
    while 0 <= (at := stream.find(b"\x7e", at)) < len(stream) - 1:
        flip, length = 255 * (stream[at + 1] >> 7), stream[at + 1] & 127
        output += bytes(byte ^ flip for byte in stream[at + 2 : at + 2 + length])
        at += 2 + length
    return output


@pytest.mark.parametrize(
    "backend", ["cpu", "process", pytest.param("qemu", marks=pytest.mark.images)]
)
def test_a_packet_parser_agrees_with_plain_python_however_the_stream_is_cut(backend):
    random = np.random.default_rng(1)
    stream = random.bytes(60_000)
    cuts = [0, *sorted(random.integers(0, len(stream), 30)), len(stream)]
    channel = packets().open(backend, on_fault="raise")
    pieces = [channel.process(stream[a:b]) for a, b in zip(cuts, cuts[1:])]
    assert np.concatenate(pieces).tobytes() == parsed(stream) != b""
    assert channel.backend() == backend and (channel.work() > 0) == (backend == "qemu")


def test_a_state_drops_the_prefix_and_transforms_as_numpy_does():
    symbols = np.random.default_rng(2).integers(-3000, 3000, (5, 80, 2)) @ [1, 1j]
    ofdm = repeat(permute("complex16", 80, range(16, 80)) >> fft("complex16", 64))
    widen = link("convert", struct.pack("<IIiI", 7, 4, 0, 64), "complex_block", "complex32")
    output = (machine(ofdm, "complex16", "complex_block") >> widen).run(symbols.ravel())
    expected = np.fft.fft(symbols[:, 16:]).ravel()
    assert np.abs(output @ [1, 1j] - expected).max() < 1e-3 * np.abs(expected).max()


def test_events_end_and_restart_parts():
    marks = lookup(lambda byte: {ord("<"): 1, ord("#"): 2}.get(byte, 0))
    quoted = seq(repeat(discard("byte")).until(1), look("byte").times(3).restart_on(2))
    parser = machine(repeat(quoted).watched_by(marks), "byte", "byte")
    assert parser.run(b"..<abc.#.<d#efgh").tobytes() == b"abcd#efg"


def test_a_lookup_emits_complex_items_and_swaps_in_mid_stream():
    def mapper(size):
        qpsk = lookup(lambda n: size * 1j**n, takes=2, bits=1, format="complex16")
        return machine(repeat(qpsk), "byte", "complex16")

    channel = mapper(100).open()
    assert channel.process([1, 0, 0]).tolist() == [[0, 100]]
    channel.swap(mapper(7))
    assert channel.process([1]).tolist() == [[-7, 0]]


def test_the_stock_programs_survive_a_file_and_any_switch(tmp_path):
    psdus = [wifi.with_fcs(bytes(range(rate)) * 9) for rate in (6, 9, 24, 54)]
    requests = b"".join(program.wifi_request(psdu, len(psdu) // 9) for psdu in psdus)

    def round_trip(**switches):
        for name in ("wifi-tx", "wifi-rx"):
            program.stock(name).optimised(**switches).save(tmp_path / name)
        samples = program.load(tmp_path / "wifi-tx").run(requests)
        padded = np.pad(samples, [(0, program.WIFI_PADDING), (0, 0)])
        return samples.tobytes(), program.load(tmp_path / "wifi-rx").run(padded).tobytes()

    expected = round_trip()
    frames = program.wifi_frames(expected[1])
    assert [(x["psdu"], x["fcs_ok"]) for x in frames] == [(psdu, True) for psdu in psdus]
    assert [x["rate_mbps"] for x in frames] == [6, 9, 24, 54]
    for off in [*([switch] for switch in SWITCHES), SWITCHES]:
        assert round_trip(**dict.fromkeys(off, False)) == expected, off


@pytest.mark.parametrize("switch", SWITCHES)
def test_each_switch_reaches_the_compiler(switch):
    both = program.stock("wifi-tx") >> program.stock("wifi-rx")
    assert both.optimised(**{switch: False}).explain() != both.explain()


def test_switches_add_up():
    both = program.stock("wifi-tx") >> program.stock("wifi-rx")
    off = both.optimised(batch=False).optimised(tabulate=False)
    assert off.explain() == both.optimised(batch=False, tabulate=False).explain()
    assert off.optimised(batch=True, tabulate=True).explain() == both.explain()


def test_a_refused_swap_raises_at_once_and_changes_nothing(backend):
    def pairs(*orders):
        return machine(repeat(seq(*(permute("byte", 2, x) for x in orders))), "byte", "byte")

    channel = pairs([1, 0], [1, 0]).open(backend)
    assert channel.process(b"abc").tobytes() == b"ba"
    for other in [pairs([1, 0]), pairs([1, 0], [0, 0])]:
        with pytest.raises(RuntimeError, match="graph differs"):
            channel.swap(other)
    assert channel.process(b"def").tobytes() == b"dcfe"
    channel.swap(pairs([0, 0], [0, 0]))
    assert channel.process(b"gh").tobytes() == b"gg"


def test_rust_and_python_share_the_file():
    stored = program.load(ROOT / "host/tests/programs/version-1.json")
    assert stored.run([1, 5, 6]).tolist() == [6, 0, 5]


def run(part):
    return machine(part, "byte", "byte").run(b"abc")


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (
            lambda: run(look("byte", takes=3) >> rule(lambda _: Again(), 2, 1)),
            ValueError,
            "look emits 3 .* rule takes 2",
        ),
        (lambda: run(atom("lookk")), RuntimeError, 'no atom "lookk"'),
        (lambda: run(repeat(rule(lambda _: Again(0)))), RuntimeError, "take no input"),
        (lambda: repeat(look("byte")) >> look("byte"), ValueError, "was given a repeat"),
        (lambda: look("byte") >> packets(), TypeError, "needs a Part"),
        (lambda: packets() >> look("byte"), TypeError, "needs a Program"),
        (lambda: seq(), ValueError, "no parts"),
        (lambda: look("bits"), ValueError, '"bits" is no format'),
        (lambda: look("byte").times(-1), ValueError, "firings is -1"),
        (lambda: permute("byte", 2, [2]), ValueError, "a place is 2"),
        (lambda: atom("look", 5), TypeError, "struct.pack"),
        (lambda: rule(lambda byte: byte), TypeError, "the verdict for 0 is 0"),
        (lambda: rule(lambda _: GiveUp(), takes=3), ValueError, "1 to 16 in all"),
        (lambda: lookup(lambda byte: byte + 1), ValueError, "result for 255 must be whole"),
        (lambda: lookup(lambda byte: [0] * (1 + byte % 2)), ValueError, "differ in length"),
        (lambda: program.stock("wifi-rx").run([0.25 + 0.5j]), ValueError, "whole numbers"),
        (lambda: program.stock("wifi-rx").run([1, 2, 3]), ValueError, "rows of I and Q"),
        (lambda: link("loopback", b"", "byte", "byte").open(), RuntimeError, "^loopback: "),
        (
            lambda: (program.stock("wifi-rx") >> program.stock("wifi-rx")).open(),
            ValueError,
            "machine at link 1 emits Byte, but the machine at link 2",
        ),
        (lambda: program.stock("wifi"), ValueError, "wifi-rx"),
        (lambda: program.load(ROOT / "README.md"), ValueError, "README.md is no program file"),
        (lambda: program.load(ROOT / "absent.json"), FileNotFoundError, "absent.json"),
    ],
)
def test_a_mistake_names_its_cause(mistake, error, message):
    with pytest.raises(error, match=message):
        mistake()


def test_the_documented_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(program) == (0, 3)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/programs.md").read_text(), re.S)
    assert examples
    exec("\n".join(examples), {})
