"""Writes Companion files, as YAML and as 3.7's XML."""

from pathlib import Path
from xml.sax.saxutils import escape

import yaml

DOUBLER = """
import numpy as np
import gnuradio.gr
import pmt
from gnuradio import gr

class blk(gr.sync_block):
    def __init__(self, factor=1.0, offset=0.5):
        from gnuradio.filter import firdes
        gr.sync_block.__init__(self, name="scale", in_sig=[np.float32], out_sig=[np.float32])
        self.factor, self.offset = factor, offset
        self.modules = [gnuradio.gr.__name__, pmt.__name__, firdes.__name__]

    def work(self, input_items, output_items):
        output_items[0][:] = input_items[0] * self.factor + self.offset
        return len(output_items[0])
"""


def block(name, id, /, state="enabled", **parameters):
    parameters = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": id, "parameters": parameters, "states": {"state": state}}


def variable(name, value):
    return block(name, "variable", value=value)


def source(values, name="source", type="float", **more):
    more = {"repeat": False, **more}
    return block(name, "blocks_vector_source_x", type=type, vector=values, **more)


def sink(name="sink", type="float"):
    return block(name, "blocks_vector_sink_x", type=type)


def times(name, const, **more):
    return block(name, "blocks_multiply_const_vxx", type="float", const=const, vlen=1, **more)


def wires(rows):
    """From rows such as ``"a b c:1"``, in which the port is 0 unless it is given."""
    for row in rows:
        ends = [(*word.split(":"), "0")[:2] for word in row.split()]
        yield from ([*a, *b] for a, b in zip(ends, ends[1:]))


def as_yaml(blocks, *rows, **options):
    options = {"id": "graph", "generate_options": "no_gui", "run_options": "run", **options}
    document = {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": blocks,
        "connections": list(wires(rows)),
        "metadata": {"file_format": 1},
    }
    return yaml.safe_dump(document, sort_keys=False, allow_unicode=True)


def as_xml(blocks, *rows, **options):
    lines = ["<?xml version='1.0' encoding='utf-8'?>", "<?grc format='1' created='3.7.13'?>"]
    lines.append("<flow_graph>")
    for each in [*blocks, block("graph", "options", **options)]:
        state = {"enabled": "True", "disabled": "0", "bypassed": "2"}[each["states"]["state"]]
        lines.append(f"<block><key>{each['id']}</key>")
        for key, value in {"id": each["name"], "_enabled": state, **each["parameters"]}.items():
            lines.append(f"<param><key>{key}</key><value>{escape(value)}</value></param>")
        lines.append("</block>")
    tags = "source_block_id", "source_key", "sink_block_id", "sink_key"
    for wire in wires(rows):
        fields = "".join(f"<{tag}>{text}</{tag}>" for tag, text in zip(tags, wire))
        lines.append(f"<connection>{fields}</connection>")
    return "\n".join([*lines, "</flow_graph>\n"])


def write(blocks, *rows, file="graph.grc", form=as_yaml, **options):
    path = Path(file)
    path.parent.mkdir(exist_ok=True)
    path.write_text(form(blocks, *rows, **options), encoding="utf-8")
    return path
