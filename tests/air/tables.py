"""The standard's tables for 802.11n and ac, as numbers. Keys are widths in MHz."""

#: The lowest and highest tone above the centre. Those below mirror them.
EDGES = {20: (1, 28), 40: (2, 58), 80: (2, 122)}
PILOTS = {
    20: (-21, -7, 7, 21),
    40: (-53, -25, -11, 11, 25, 53),
    80: (-103, -75, -39, -11, 11, 39, 75, 103),
}
#: Where each copy of a field of 20 MHz is centred.
COPIES = {20: (0,), 40: (-32, 32), 80: (-96, -32, 32, 96)}
#: What the tones of each 20 MHz are multiplied by, from the lowest.
ROTATIONS: dict[int, tuple[complex, ...]] = {20: (1,), 40: (1, 1j), 80: (1, -1, -1, -1)}

_LEFT, _RIGHT = "++--++-+-++++++--++-+-++++", "+--++-+-+-----++--+-+-++++"
_BLOCK = _LEFT + "+" + _RIGHT
_HALF = _BLOCK + "---++-+-++-" + _BLOCK
#: HT-LTF and VHT-LTF, on the tones in use.
TRAINING = {
    20: "++" + _LEFT + _RIGHT + "--",
    40: _BLOCK + "---+" + "-++-" + _BLOCK,
    80: _HALF + "+-+-" + "+--+" + _HALF,
}
#: The sign of each stream in each training symbol.
TRAINING_SIGNS = ("+-++", "++-+", "+++-", "-+++")
#: Training symbols, by the number of streams.
TRAINING_SYMBOLS = (0, 1, 2, 4, 4, 6, 6, 8, 8)

#: The first symbol's pilots, which then move down one place a symbol: of a single HT stream and of
#: every VHT stream, and of each of two HT streams.
PILOT_SIGNS = {20: "+++-", 40: "+++--+", 80: "+++--+++"}
HT_PILOT_SIGNS = {20: ("++--", "+--+"), 40: ("++----", "+++-++")}

#: The second chain's cyclic shift in ns: before the second short training field, and from it on.
LEGACY_SHIFT, SHIFT = -200, -400

#: The interleaver's columns, its rows for each bit on a tone, and its rotation.
INTERLEAVER = {20: (13, 4, 11), 40: (18, 6, 29), 80: (26, 9, 58)}

#: VHT-SIG-B's bits of length, its reserved bits, its repetitions, and the bits that pad those.
SIG_B = {20: (17, 3, 1, 0), 40: (19, 2, 2, 0), 80: (21, 2, 4, 1)}

#: By MCS: the coded bits on a tone, and which of the code's bits are sent.
MODULATIONS = (
    (1, "11"),
    (2, "11"),
    (2, "111001"),
    (4, "11"),
    (4, "111001"),
    (6, "1110"),
    (6, "111001"),
    (6, "1110011001"),
    (8, "111001"),
    (8, "1110011001"),
)
#: Data bits in a symbol, by width and streams and then by MCS. HT has the first eight of each row.
DATA_BITS = {
    (20, 1): (26, 52, 78, 104, 156, 208, 234, 260, 312),
    (20, 2): (52, 104, 156, 208, 312, 416, 468, 520, 624),
    (40, 1): (54, 108, 162, 216, 324, 432, 486, 540, 648, 720),
    (40, 2): (108, 216, 324, 432, 648, 864, 972, 1080, 1296, 1440),
    (80, 1): (117, 234, 351, 468, 702, 936, 1053, 1170, 1404, 1560),
    (80, 2): (234, 468, 702, 936, 1404, 1872, 2106, 2340, 2808, 3120),
}
#: The widths, streams and MCSs that have two encoders. The others have one.
TWO_ENCODERS = {(80, 2, 7), (80, 2, 8), (80, 2, 9)}
