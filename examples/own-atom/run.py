"""Runs the example's atoms in the image whose path is the argument."""

import sys

from sidecore.program import atom, machine, repeat, seq

packet = seq(atom("length", bytes([16])), atom("running_sum"))
packets = machine(repeat(packet), "byte", "byte")
print(packets.run([3, 10, 1, 1, 99, 2, 50, 5], firmware=sys.argv[1]))
