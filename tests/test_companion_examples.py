"""Every Companion example that Debian installs runs, or names the blocks that it lacks."""

import re
import socket
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import yaml
from sidecore import blocks, companion
from sidecore.companion import _radios
from support import CHECKOUT, connected, noise

EXAMPLES = Path("/usr/share/gnuradio/examples")


def redirect(block, sockets):
    """Points a block at this test's own files and ports. Gives the options that it needs."""
    id, parameters = block["id"], block["parameters"]
    if id in _radios.MODELS:
        return {"input": "air.cf32"} if id.endswith("source") else {"output": "sent.cf32"}
    if id.startswith("audio_"):
        return {"input": "voice.wav"} if id.endswith("source") else {"audio": "heard.wav"}
    if "file" in parameters:
        read = "voice.wav" if "wav" in id else "air.cf32"
        parameters["file"] = repr(read if id.endswith("source") else block["name"] + ".out")
    elif id.startswith("zeromq_"):
        parameters["address"] = repr("ipc://" + re.sub(r"\W", "", parameters["address"]))
    elif id.startswith("network_"):
        kind = socket.SOCK_DGRAM if "udp" in id else socket.SOCK_STREAM
        listens = id == "network_udp_source" or parameters.get("mode") == "2"
        listens |= parameters.get("server") == "True"
        parameters.update(addr="'127.0.0.1'", port="0", ipv6="False")
        if not listens:
            peer = sockets.enter_context(socket.socket(type=kind))
            peer.bind(("127.0.0.1", 0))
            if kind == socket.SOCK_STREAM:
                peer.listen()
            parameters["port"] = str(peer.getsockname()[1])
    return {}


def outcome(example):
    try:
        companion.check(example)
    except companion.MissingBlocks as error:
        text = example.read_text()
        assert all(name.split("/")[0] in text for users in error.missing.values() for name in users)
        return "name what they lack"
    document, options = yaml.load(example.read_text(), yaml.CSafeLoader), {}
    with ExitStack() as sockets:
        for block in document["blocks"]:
            if block["states"]["state"] in ("enabled", True):
                options |= redirect(block, sockets)
        Path(example.name).write_text(yaml.dump(document, Dumper=yaml.CSafeDumper))
        graph = companion.load(example.name, seconds=0.02, **options)
        graph.run()
    assert graph.blocks
    return "run"


@pytest.mark.gnuradio
@pytest.mark.filterwarnings("ignore::sidecore.gr.SidecoreWarning")
def test_the_docs_count_what_becomes_of_debians_examples():
    noise(10_000).tofile("air.cf32")
    form = blocks.FORMAT_WAV, blocks.FORMAT_PCM_16
    voice = blocks.vector_source_f(np.sin(np.arange(4800)) / 2)
    connected(voice, blocks.wavfile_sink("voice.wav", 1, 48_000, *form)).run()
    counted = Counter(outcome(example) for example in sorted(EXAMPLES.rglob("*.grc")))
    page = (CHECKOUT / "docs/companion.md").read_text()
    rows = re.findall(r"^\| (\d+) \| ([a-z ]+)", page, re.MULTILINE)
    assert {what.strip(): int(count) for count, what in rows} == counted
    assert f"installs {sum(counted.values())} " in page
