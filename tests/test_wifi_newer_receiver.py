"""The firmware's receiver with 802.11n and ac frames, in simulated air."""

import itertools
from functools import cache

import numpy as np
import pytest
from air import firmware_newer, mimo, newer, ofdm
from air.firmware_newer import hear, send
from air.mimo import Room, traffic
from air.modes import used_tones
from air.newer import MODES, Mode
from air.ofdm import random_psdu
from air.threshold import threshold
from frames import PSDUS, good
from support import snr_db

HT, VHT = Mode("ht", 3), Mode("vht", 3)
SETUPS = [(width, streams) for width in (20, 40, 80) for streams in (1, 2)]
DROPPED = [
    *("ldpc", "stbc", "too_many_streams", "too_wide", "multi_user", "unsupported"),
    *("false_length", "oversized", "bad_delimiters"),
]


def mode_of(frame):
    return Mode(*(frame[key] for key in ("format", "mcs", "streams", "bandwidth_mhz", "short_gi")))


def dropped(counts):
    return {name: counts[name] for name in DROPPED if counts[name]}


def heard(frames, width=20, antennas=1, **options):
    """Of frames a SIFS apart, at 35 dB and 20 ppm."""
    room = Room(width, antennas)
    for frame in frames:
        room.carry(frame, 20)
    return hear(room.at(35), width, **options)


@cache
def every_mode(width, streams, sender):
    """Each mode at +40 ppm with one MPDU and at -40 with two: the samples, and what they hold."""
    room, listed = Room(width, streams), []
    chosen = [mode for mode in MODES if (mode.width, mode.streams) == (width, streams)]
    for mode, (ppm, count) in itertools.product(chosen, [(40, 1), (-40, 2)]):
        lengths = room.rng.integers(30, 50 + mode.data_bits(), count)
        mpdus, seed = [random_psdu(room.rng, n) for n in lengths], int(room.rng.integers(1, 128))
        plain = mode.format == "ht" and count == 1
        if sender == "numpy":
            frame = newer.frame(mode, mpdus[0] if plain else mpdus, seed)
        else:
            frame = send(mode, mpdus, seed=seed, gap=1)
        room.carry(frame, ppm, 25e-9 if mode.short_gi else 50e-9)
        listed += [(str(mode), None if plain else n, mpdu) for n, mpdu in enumerate(mpdus)]
    return room.at(45), listed


@pytest.mark.parametrize(("width", "streams"), SETUPS)
@pytest.mark.parametrize("sender", ["numpy", "firmware"])
def test_every_mode_arrives_through_echoes_at_40_ppm_either_way(width, streams, sender):
    x, listed = every_mode(width, streams, sender)
    frames, counts = hear(x, width)
    found = [(str(mode_of(frame)), frame["ampdu_index"], frame["psdu"]) for frame in frames]
    assert [each[:2] for each in listed if each not in found] == []
    assert found == listed and all(frame["fcs_ok"] for frame in frames)
    assert counts["aggregates"] == sum(index == 0 for _, index, _ in listed)
    assert dropped(counts) == {}


@pytest.mark.parametrize(("width", "streams"), SETUPS)
def test_every_mode_gives_the_same_bits_in_the_firmwares_process(width, streams):
    x, _ = every_mode(width, streams, "numpy")
    assert hear(x, width, "process")[0] == hear(x, width)[0]


@pytest.mark.parametrize(
    ("mode", "antennas", "snr_db"),
    [
        (Mode("ht", 7, 1, 20, True), 1, 21),
        (Mode("ht", 11, 2, 40), 2, 14),
        (Mode("vht", 9, 2, 80), 2, 35),
    ],
    ids=str,
)
@pytest.mark.parametrize("backend", ["process", pytest.param("qemu", marks=pytest.mark.images)])
def test_even_the_wrong_bits_are_the_same_on_every_back_end(mode, antennas, snr_db, backend):
    room = traffic(mode, antennas, 3, 25e-9, length=500)
    x = np.concatenate([room.at(snr_db + step) for step in (-8, -4, 10)], axis=1)
    frames, _ = hear(x, mode.width, backend)
    assert frames == hear(x, mode.width)[0]
    assert {frame["fcs_ok"] for frame in frames} == {False, True}


@pytest.mark.parametrize(
    ("mode", "antennas", "guess"),
    [(Mode("ht", 7), 1, 22), (Mode("vht", 4, 1, 40, True), 2, 10), (Mode("vht", 8, 2, 80), 2, 30)],
    ids=str,
)
def test_indoor_echoes_cost_under_2_5_db_more_than_with_the_channel_known(mode, antennas, guess):
    room = traffic(mode, antennas, 100, 50e-9)
    known = threshold(room, mimo.receive, guess, step=1.5)
    assert len(room.lost(firmware_newer.receive(room, room.at(known + 2.5)))) < 10


@pytest.mark.parametrize("mode", [Mode("ht", 4), Mode("vht", 4, 1, 80)], ids=str)
def test_two_antennas_receive_what_neither_does_alone(mode):
    room = traffic(mode, 2, 20)
    x = room.at(10.8)
    lost = [len(room.lost(firmware_newer.receive(room, part))) for part in (x[:1], x[1:], x)]
    assert min(lost[:2]) >= 10 and lost[2] <= 1


@pytest.mark.parametrize("gains", [(1, 0), (0, 1), (1, -1), (0.03, 1j)], ids=str)
def test_one_stream_arrives_whatever_the_antennas_gains(gains):
    room = Room(20, 2)
    frames = newer.frame(HT, PSDUS[0]), newer.frame(VHT, PSDUS[1]), ofdm.transmit(PSDUS[2], 24)
    for frame in frames:
        room.carry(frame, 40, taps=np.reshape(gains, (2, 1, 1)))
    assert good(hear(room.at(20), 20)[0]) == PSDUS[:3]


@pytest.mark.parametrize("channel", [40, 80])
@pytest.mark.parametrize("antennas", [1, 2])
def test_narrower_frames_arrive_anywhere_in_a_wide_channel(channel, antennas):
    room, listed = Room(channel, antennas), []
    for width in (20, 40)[: channel // 40]:
        kinds = [
            Mode("ht", 8 * antennas - 3, antennas, width),
            Mode("vht", 7, 1, width, True),
            None,
        ]
        centres = range((width - channel) // 2, channel // 2, width)
        for mode, centre, ppm in itertools.product(kinds, centres, (40, -40)):
            psdu = random_psdu(room.rng, 300)
            frame = newer.frame(mode, psdu) if mode else newer.duplicate(psdu, 36, width)
            room.carry(mimo.widened(frame, width, channel, centre), ppm, 25e-9)
            listed.append((psdu, mode, centre))
    frames, _ = hear(room.at(35), channel)
    assert [each[1:] for each in listed if each[0] not in good(frames)] == []
    assert len(frames) == len(listed)
    for frame, (_, mode, _) in zip(frames, listed):
        assert mode_of(frame) == mode if mode else frame["format"] == "legacy"


@pytest.mark.parametrize("width", [40, 80])
def test_a_non_ht_duplicate_arrives_once_at_every_rate(width):
    room = Room(width)
    for index, (psdu, mbps) in enumerate(zip(PSDUS, ofdm.MODES)):
        room.carry(newer.duplicate(psdu, mbps, width), 40 * (-1) ** index, 50e-9)
    frames, _ = hear(room.at(35), width)
    assert [(frame["psdu"], frame["format"], frame["rate_mbps"]) for frame in frames] == [
        (psdu, "legacy", mbps) for psdu, mbps in zip(PSDUS, ofdm.MODES)
    ]


@pytest.mark.parametrize("mbps", [6, 54])
def test_long_duplicates_and_long_frames_at_the_channels_edge_arrive_while_the_clock_drifts(mbps):
    room = Room(80)
    psdus = [random_psdu(room.rng, 1500) for _ in range(4)]
    for index, ppm in enumerate((40, -40)):
        room.carry(newer.duplicate(psdus[2 * index], mbps, 80), ppm, 50e-9)
        narrow = newer.frame(Mode("vht", mbps // 8), psdus[2 * index + 1])
        room.carry(mimo.widened(narrow, 20, 80, 30), ppm, 50e-9)
    assert [frame["psdu"] for frame in hear(room.at(35), 80)[0]] == psdus


@pytest.mark.parametrize(
    ("mode", "antennas"),
    [
        (HT, 1),
        (Mode("ht", 11, 2, 40), 2),
        (Mode("vht", 3, 2, 20), 2),
        (Mode("vht", 3, 1, 40), 2),
        (Mode("vht", 3, 2, 80), 2),
    ],
    ids=str,
)
def test_the_csi_is_the_true_channel_but_for_a_gain_and_a_delay(mode, antennas):
    room = traffic(mode, antennas, 4, 50e-9, length=100)
    frames, _ = hear(room.at(40), mode.width, csi=True)
    assert len(frames) == 4
    for frame, sent in zip(frames, room.arrivals):
        tones, csi = np.array(frame["subcarriers"]), np.asarray(frame["csi"])
        assert list(tones) == list(used_tones(mode.width))
        true = mimo.response(sent.taps, mode.width, tones)
        assert csi.shape == true.shape == (antennas, mode.streams, len(tones))
        # VHT trains the pilots of both streams alike, so there they cannot be told apart.
        kept = np.isin(tones, mimo.data_tones(mode.width)) | (mode[:3:2] != ("vht", 2))
        tones, csi, true = tones[kept], csi[..., kept], true[..., kept]
        spectrum = np.zeros(1 << 16, complex)
        spectrum[tones] = (csi * true.conj()).sum(axis=(0, 1))
        true = true * np.exp(2j * np.pi * tones * abs(np.fft.fft(spectrum)).argmax() / (1 << 16))
        assert snr_db(csi, true * np.vdot(true, csi) / np.vdot(true, true)) > 28


def then_a_good_frame(frame, mode=HT, antennas=1, **options):
    """The good MPDUs before it, and what was dropped."""
    last = newer.frame(Mode(mode.format, 3, 1, mode.width), PSDUS[7])
    frames, counts = heard([frame, last], mode.width, antennas, **options)
    assert good(frames)[-1:] == PSDUS[7:]
    return good(frames)[:-1], dropped(counts)


@pytest.mark.parametrize(
    ("name", "mode", "antennas", "forged"),
    [
        ("ldpc", HT, 1, {"ldpc": 1}),
        ("ldpc", Mode("vht", 3, 2, 80), 2, {"ldpc": 1}),
        ("stbc", HT, 1, {"stbc": 1}),
        ("stbc", VHT, 1, {"stbc": 1, "nsts": 1}),
        ("stbc", VHT, 2, {"stbc": 1, "nsts": 1}),
        ("too_many_streams", Mode("ht", 11, 2), 1, {}),
        ("too_many_streams", Mode("vht", 3, 2, 40), 1, {}),
        ("too_many_streams", HT, 2, {"mcs": 19}),
        ("too_many_streams", VHT, 2, {"nsts": 2}),
        ("too_many_streams", VHT, 2, {"nsts": 7}),
        ("too_wide", HT, 1, {"bandwidth": 1}),
        ("too_wide", Mode("vht", 3, 1, 40), 1, {"bandwidth": 2}),
        ("too_wide", Mode("vht", 3, 1, 80), 1, {"bandwidth": 3}),
        ("multi_user", VHT, 1, {"group": 1}),
        ("multi_user", VHT, 2, {"group": 62}),
        ("unsupported", Mode("ht", 0, 1, 40), 1, {"mcs": 32}),
        ("unsupported", Mode("ht", 11, 2), 2, {"mcs": 33}),
        ("unsupported", VHT, 1, {"mcs": 9}),
        ("unsupported", Mode("vht", 3, 1, 40), 1, {"mcs": 10}),
        ("false_length", HT, 1, {"length": 200}),
        ("false_length", HT, 1, {"length": 65535}),
        ("false_length", HT, 1, {"legacy_length": 15}),
        ("false_length", VHT, 1, {"legacy_length": 9}),
        ("false_length", Mode("vht", 3, 2, 80), 2, {"legacy_length": 12}),
    ],
    ids=str,
)
def test_a_frame_that_cannot_be_received_is_counted_by_name(name, mode, antennas, forged):
    frame = newer.frame(mode, PSDUS[0], **forged)
    assert then_a_good_frame(frame, mode, antennas) == ([], {name: 1})


@pytest.mark.parametrize(
    ("mode", "forged"),
    [
        (HT, {"smoothing": 0, "not_sounding": 0}),
        (HT, {"not_sounding": 0, "extension": 1}),
        (HT, {"not_sounding": 0, "extension": 3}),
        # A sender may make L-SIG last longer, to protect what follows.
        (HT, {"legacy_length": 4095}),
        (VHT, {"group": 63, "partial_aid": 511, "txop_ps_not_allowed": 1, "beamformed": 1}),
        # The lengths come from L-SIG and the delimiters, so VHT-SIG-B may say anything.
        (VHT, {"sig_b_length": 1}),
        (Mode("vht", 3, 1, 80), {"sig_b_length": 2**21 - 1}),
    ],
    ids=str,
)
def test_the_fields_that_it_does_not_need_change_nothing(mode, forged):
    assert then_a_good_frame(newer.frame(mode, PSDUS[0], **forged), mode) == (PSDUS[:1], {})


@pytest.mark.parametrize("mode", [HT, VHT, Mode("vht", 5, 2, 80, True)], ids=str)
def test_a_frame_that_is_cut_or_claims_too_much_leaves_it_ready_a_sifs_later(mode):
    claim = {"length": 9000} if mode.format == "ht" else {"sig_b_length": 2000}
    whole, step = newer.frame(mode, PSDUS[:2]), 3 * mode.width
    for frame in [
        newer.frame(mode, PSDUS[0], bad_crc=True),
        newer.frame(mode, PSDUS[0], legacy_length=4095, **claim),
        *(whole[:, :end] for end in range(6 * step, 18 * step, step)),
    ]:
        assert then_a_good_frame(frame, mode, mode.streams)[0] in ([], PSDUS[:1], PSDUS[:2])


@pytest.mark.parametrize("mode", [HT, VHT], ids=str)
def test_an_aggregate_over_the_limit_is_dropped_and_counted(mode):
    frame, length = newer.frame(mode, PSDUS[:5]), len(newer.aggregate(PSDUS[:5], mode))
    assert then_a_good_frame(frame, mode, max_aggregate=length) == (PSDUS[:5], {})
    # A VHT frame's length is known only in symbols.
    less = length - 1 if mode.format == "ht" else mode.room(mode.symbols(length) - 1)
    assert then_a_good_frame(frame, mode, max_aggregate=less) == ([], {"oversized": 1})


@pytest.mark.parametrize(
    ("mode", "lengths"),
    [(Mode("ht", 15, 2, 40), [4091] * 16), (Mode("vht", 9, 2, 80, True), [11454, 4096, 14] * 4)],
    ids=["ht", "vht"],
)
def test_the_longest_mpdus_arrive_in_a_long_aggregate_while_the_clock_drifts(mode, lengths):
    room = Room(mode.width, 2)
    mpdus = [random_psdu(room.rng, length) for length in lengths]
    for ppm in (40, -40):
        room.carry(newer.frame(mode, mpdus), ppm, 25e-9)
    assert good(hear(room.at(45), mode.width)[0]) == mpdus * 2


@pytest.mark.parametrize("mode", [Mode("ht", 0, 1, 20, True), Mode("vht", 0, 1, 20, True)], ids=str)
def test_every_rounding_of_the_short_guard_gives_the_right_length(mode):
    psdus = [random_psdu(np.random.default_rng(length), length) for length in range(14, 80)]
    frames, counts = heard(newer.frame(mode, psdu) for psdu in psdus)
    assert [frame["psdu"] for frame in frames] == psdus and dropped(counts) == {}


def damaged(mode, index, offset, change):
    """Five MPDUs, with ``change`` made to the four bytes at ``offset`` in one's subframe."""
    data = bytearray(newer.aggregate(PSDUS[:5], mode))
    at = data.index(PSDUS[index]) - 4 + offset
    data[at : at + 4] = change(data[at : at + 4])
    return newer.frame(mode, bytes(data), raw=True)


def flipped(bit):
    return lambda word: (int.from_bytes(word, "little") ^ 1 << bit).to_bytes(4, "little")


@pytest.mark.parametrize("mode", [HT, VHT], ids=str)
@pytest.mark.parametrize("index", [0, 2, 4])
class TestOneSubframeCostsOnlyItself:
    def test_with_a_bad_mpdu(self, mode, index):
        frames, counts = heard([damaged(mode, index, 40, flipped(0))])
        assert [(frame["ampdu_index"], frame["fcs_ok"]) for frame in frames] == [
            (n, n != index) for n in range(5)
        ]
        assert good(frames) == PSDUS[:index] + PSDUS[index + 1 : 5] and dropped(counts) == {}

    def test_with_a_bad_length_crc_or_signature_in_its_delimiter(self, mode, index):
        frames, counts = heard(damaged(mode, index, 0, flipped(bit)) for bit in (6, 12, 19, 27))
        assert good(frames) == (PSDUS[:index] + PSDUS[index + 1 : 5]) * 4
        assert dropped(counts) == {"bad_delimiters": 4}

    def test_with_a_false_length_under_a_right_crc(self, mode, index):
        # Into itself, just into the next, to where the next one ends, and past the aggregate's end.
        true, after = len(PSDUS[index]), len(PSDUS[index + 1])
        for length in (0, 20, true + 8, true + -true % 4 + 4 + after, 4095):
            frame = damaged(mode, index, 0, lambda _, length=length: newer.delimiter(length))
            found, _ = then_a_good_frame(frame, mode)
            assert found == PSDUS[:index] + PSDUS[index + 1 : 5], length


@pytest.mark.parametrize("mode", [HT, VHT], ids=str)
def test_empty_delimiters_between_mpdus_are_skipped(mode):
    data = (newer.delimiter(0) * 3).join(newer.aggregate([PSDUS[n]], mode, False) for n in (0, 4))
    frames, counts = heard([newer.frame(mode, data, raw=True)])
    assert [(frame["ampdu_index"], frame["psdu"]) for frame in frames] == [
        (0, PSDUS[0]),
        (1, PSDUS[4]),
    ]
    assert dropped(counts) == {}
