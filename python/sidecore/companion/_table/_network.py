"""ZeroMQ, UDP and TCP."""

from __future__ import annotations

from .._recipe import family

_STREAM = "item, vlen=1, $address, timeout=100, pass_tags=False, hwm=-1"
_SINKS, _SOURCES = ("pub", "push", "rep"), ("sub", "pull", "req")

BLOCKS = {
    **family(
        "zeromq",
        {
            **{
                f"{socket}_msg_{end}": f"{socket}_msg_{end}($address, timeout=100, bind={binds})"
                for sockets, end, binds in ((_SINKS, "sink", True), (_SOURCES, "source", False))
                for socket in sockets
            },
            **{
                name: f"{name}({_STREAM}, bind={name.endswith('sink')})"
                for name in ("push_sink", "rep_sink", "pull_source", "req_source")
            },
            "pub_sink": f"pub_sink({_STREAM}, $key, drop_on_hwm=True, bind=True)",
            "sub_source": f"sub_source({_STREAM}, $key, bind=False)",
        },
    ),
    **family(
        "network",
        {
            "tcp_sink": "tcp_sink(item, vlen=1, $addr, port, mode)",
            "tcp_source": "tcp_source.tcp_source(size, $addr, port, server=True)",
            "udp_sink": (
                "udp_sink(item, vlen=1, $addr, port, header=0, payloadsize, send_eof=False)"
            ),
            "udp_source": (
                "udp_source(item, vlen=1, port, header=0, payloadsize, notify_missed=False, "
                "src_zeros=False, ipv6=False)"
            ),
        },
    ),
    # Until 3.9.
    "blocks_udp_sink": "network.udp_sink(item, vlen=1, $ipaddr, port, 0, psize, eof=True)",
    "blocks_udp_source": "network.udp_source(item, vlen=1, port, 0, psize, False, False, False)",
}
