"""What the tests of sockets share. Every address is on loopback, with a port of the test's own."""

import contextlib
import importlib
from types import SimpleNamespace

HOST = "127.0.0.1"
ANY = f"tcp://{HOST}:0"


def library(name):
    """The modules of ``sidecore`` or of ``gnuradio``."""
    names = ["gr", "blocks", "network", "zeromq"]
    modules = {module: importlib.import_module(f"{name}.{module}") for module in names}
    pmt = importlib.import_module("pmt" if name == "gnuradio" else "sidecore.pmt")
    return SimpleNamespace(pmt=pmt, **modules)


def graph_of(side, *stages):
    graph = side.gr.top_block()
    graph.connect(*stages)
    return graph


@contextlib.contextmanager
def running(graph):
    graph.start()
    try:
        yield graph
    finally:
        graph.stop()
        graph.wait()
