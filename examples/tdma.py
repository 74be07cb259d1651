"""Replaces the standard's backoff with TDMA: four stations take turns, and never collide."""

from sidecore.program import Program, machine, repeat, seq
from sidecore.station import Medium, Station, data_frame, hold, permit

SENDERS, SECONDS, PAYLOAD = 4, 0.05, bytes(1500)
TURN = 96  # ticks of 3.2 µs: room for a frame at 54 Mb/s, its ACK and a guard


def tdma(place: int) -> Program:
    """The access rule for one place in the round. It runs in the firmware, once in each tick."""
    before, after = place * TURN, (SENDERS - place) * TURN - 1
    turns = seq(hold().times(before), permit().times(1), hold().times(after))
    return machine(repeat(turns), "byte", "byte")


for name in ["backoff", "TDMA"]:
    receiver = Station("02:00:00:00:01:00")
    senders = [
        Station(f"02:00:00:00:00:0{place}", access=tdma(place) if name == "TDMA" else None)
        for place in range(SENDERS)
    ]
    medium = Medium([receiver, *senders])
    for _ in range(round(SECONDS / 1e-3)):
        for sender in senders:
            while sender.send(data_frame(receiver.address, PAYLOAD)):
                pass
        medium.run(1e-3)
    mbps = receiver.counts()["received"] * 8 * len(PAYLOAD) / SECONDS / 1e6
    failures = sum(sender.counts()["no_ack"] for sender in senders)
    print(f"{name:8}{mbps:5.1f} Mb/s, {failures} attempts failed")
