"""Messages, PDUs and stream tags."""

from __future__ import annotations

from .._recipe import Entry, family

_PDU: dict[str, Entry] = {
    "pdu_to_tagged_stream": "pdu_to_tagged_stream(gr.types.{type}_t, $tag)",
    "tagged_stream_to_pdu": "tagged_stream_to_pdu(gr.types.{type}_t, $tag)",
}

BLOCKS = {
    **family(
        "blocks",
        {
            "message_debug": "message_debug(en_uvec=True)",
            "message_strobe": "message_strobe(msg, period)",
            "stream_to_tagged_stream": (
                "stream_to_tagged_stream(item, vlen=1, packet_len, $len_tag_key)"
            ),
            "tag_debug": "tag_debug(size, $name, $filter); set_display(display=True)",
            "tag_gate": "tag_gate(size, propagate_tags=False); set_single_key($single_key)",
            "tags_strobe": "tags_strobe(size, value, nsamps, key)",
        },
    ),
    **family("pdu", _PDU),
    # Their ids until 3.9.
    **family("pdu", _PDU, prefix="blocks_"),
}
VARIABLES: dict[str, Entry] = {
    "variable_tag_object": "gr.tag_utils.python_to_tag((offset, key, value, src))",
}
