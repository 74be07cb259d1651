"""Companion files as people save them, and as they get damaged."""

import random
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from grc import as_xml, as_yaml, block, sink, source, times, variable
from sidecore import companion
from sidecore.companion import CompanionError

BLOCKS = [
    variable("fréquence", 3),
    block("outils", "epy_module", source_code="def f(x):\n    # é\n    return x + 1\n"),
    block("entrée", "blocks_file_source", type="float", file="données\\été.f32", repeat=False),
    times("gain", "outils.f(fréquence)"),
    sink(),
]


@pytest.mark.parametrize("form", [as_yaml, as_xml])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_from_windows_with_accents_runs_like_a_clean_one(form, encoding):
    Path("récepteur/données").mkdir(parents=True)
    np.array([1, 2], np.float32).tofile("récepteur/données/été.f32")
    file = Path("récepteur/à moi.grc")
    file.write_bytes(form(BLOCKS, "entrée gain sink").replace("\n", "\r\n").encode(encoding))
    for settings, expected in (
        ({}, [4, 8]),
        ({unicodedata.normalize("NFD", "fréquence"): 0}, [1, 2]),
    ):
        graph = companion.load(file, settings)
        graph.run()
        assert list(graph.sink.data()) == expected


GOOD = as_yaml([source("1, 2"), sink()], "source sink")
GOOD_XML = as_xml([source("1, 2"), sink()], "source sink")
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
LAUGHS = "".join(f'<!ENTITY a{n + 1} "&a{n};&a{n};">' for n in range(60))
MALFORMED = {
    "it is empty": "",
    "no `options`": "- just\n- a list\n",
    "cut short": GOOD[: GOOD.index("connections")],
    "line 3": "options:\n  a: 1\n b: [\n",
    "more than 500,000 values": BOMB + GOOD,
    "nested more than": "[" * 500,
    # Some releases of libyaml refuse this one themselves.
    "nest": "[" * 100_000,
    "does not allow": GOOD.replace("sink", "si\1nk"),
    "not text": b"\x81\x8d\xff" * 9,
    "`blocks` is not a list": GOOD.replace("blocks:\n", "blocks: 7\nother:\n"),
    "parameter vector of block source is not text": GOOD.replace("1, 2", "{a: b}"),
    "connection 1 is not": GOOD.replace("  - sink\n", ""),
    "'drain', which is not a block": GOOD.replace("  - sink\n", "  - drain\n"),
    "two blocks are named source": GOOD.replace("name: sink", "name: source"),
    "'maybe', not enabled": GOOD.replace("enabled", "maybe"),
    "XML entities": f'<!DOCTYPE x [<!ENTITY a0 "ha">{LAUGHS}]><flow_graph>&a60;</flow_graph>',
    "no element found": GOOD_XML[: GOOD_XML.index("<connection")],
    "not a <flow_graph>": "<a>" * 100_000 + "</a>" * 100_000,
    "<sink_key> of a <connection> is missing": GOOD_XML.replace("sink_key", "other"),
}


@pytest.mark.parametrize("message", MALFORMED)
def test_a_malformed_file_gets_an_error_that_says_why(message):
    content = MALFORMED[message]
    Path("bad.grc").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(CompanionError, match=f"bad.grc is not a whole Companion file: .*{message}"):
        companion.load("bad.grc")


def test_yaml_tags_build_no_objects():
    tagged = GOOD.replace("metadata:", "x: !!python/object/apply:os.mkdir [made]\nmetadata:")
    Path("tagged.grc").write_text(tagged)
    companion.check("tagged.grc")
    assert not Path("made").exists()


@pytest.mark.parametrize("text", [GOOD, GOOD_XML], ids=["yaml", "xml"])
def test_a_file_cut_anywhere_is_refused_and_no_damage_crashes(text):
    file = Path("damaged.grc")
    for length in range(len(text.rstrip()) - 1, 0, -3):
        file.write_text(text[:length])
        with pytest.raises(CompanionError):
            companion.load(file)
    rng, refused = random.Random(1), 0
    for _ in range(150):
        at = rng.randrange(len(text))
        file.write_text(
            text[:at] + rng.choice("\n :-[]{}&*<>'\"9?|!") + text[at + rng.randrange(3) :]
        )
        try:
            companion.load(file)
        except CompanionError:
            refused += 1
    assert refused > 50
