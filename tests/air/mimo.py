"""Frames as they reach one or two antennas in a channel of any width, and a float receiver.

``channel_model`` interpolates well in the middle 83% of the band, and 80 MHz fills 95% of it. So
clocks are offset here by a chirp z-transform, which is exact at every tone.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.fft import fft, fftfreq, fftshift
from scipy.signal import CZT, resample
from sidecore import channels, fec

from . import newer, tables
from .modes import Mode, data_tones, size, sources, weights
from .ofdm import RMS, SIFS, Array, random_psdu, scrambled
from .reference import seeds, soft_bits
from .scene import CARRIER, Arrival, Scene, noisy


def widened(frame: Array, width: int, channel: int, centre: int) -> Array:
    """A frame of ``width`` MHz, ``centre`` MHz from the middle of a wider ``channel``.

    It starts 800 ns in.
    """
    padded = np.pad(np.atleast_2d(frame), ((0, 0), (16 * width // 20,) * 2))
    raised = resample(padded, padded.shape[1] * channel // width, axis=1)
    result: Array = raised * np.exp(2j * np.pi * centre / channel * np.arange(raised.shape[1]))
    return result


def turned(turns: Array) -> Array:
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    result: Array = np.cos(angles) + 1j * np.sin(angles)
    return result


@lru_cache(64)
def clock(bins: int, ppm: float) -> Callable[[Array], Array]:
    """From a spectrum to its signal at the instants ``n * (1 + ppm / 1e6)``."""
    epsilon = 1 + ppm * 1e-6
    transform = CZT(bins, bins, np.exp(2j * np.pi * epsilon / bins))
    back = turned(-epsilon / 2 * np.arange(bins)) / bins
    return lambda spectrum: transform(fftshift(spectrum, axes=-1)) * back


class Room(Scene):
    """A ``Scene`` whose samples are by antenna, and whose ``taps`` are by antenna, chain and delay.

    Levels and SNRs are each antenna's on average, and the noise fills the whole ``width``.
    """

    def __init__(self, width: int = 20, antennas: int = 1, seed: int = 1) -> None:
        super().__init__(seed)
        self.width, self.antennas = width, antennas
        #: Of each of the ``arrivals``.
        self.modes: list[Mode] = []

    def add(self, samples: Array) -> None:
        self._pieces.append(samples.astype(np.complex64, copy=False))
        self.length += samples.shape[1]

    def echoes(self, chains: int, spread: float) -> Array:
        """Each path fades by itself. With no ``spread`` none does: the matrix is a unitary's."""
        if not spread:
            matrix = np.linalg.qr(self.rng.standard_normal((2, 4)).view(complex))[0]
            matrix = matrix[: self.antennas, :chains, None]
            return np.asarray(matrix if chains == self.antennas == 2 else matrix / abs(matrix))
        draws = self.rng.integers(2**63, size=self.antennas * chains)
        paths = [channels.indoor_taps(spread, self.width * 1e6, int(draw)) for draw in draws]
        return np.reshape(paths, (self.antennas, chains, -1))

    def turns(self, ppm: float) -> float:
        """The carrier's offset, in turns a sample."""
        return ppm * 1e-6 * CARRIER / (self.width * 1e6)

    def carry(
        self,
        frame: Array,
        ppm: float = 0.0,
        spread: float = 0.0,
        level_db: float = 0.0,
        gap: int | None = None,
        taps: Array | None = None,
    ) -> tuple[float, Array]:
        """As a scene's, for a ``frame`` of any chains. ``taps`` take the place of a draw."""
        frame, sifs = np.atleast_2d(frame), SIFS * self.width // 20
        wait = (sifs + int(self.rng.integers(16)) if gap is None else gap) + self.rng.random()
        taps = self.echoes(len(frame), spread) if taps is None else taps
        length = int(wait) + frame.shape[1] + taps.shape[2] + self.width
        step = 1 << max(length.bit_length() - 2, 0)
        bins = -(-length // step) * step
        paths = fft(taps.astype(np.complex64), bins) * fft(frame.astype(np.complex64), bins)
        piece = clock(bins, ppm)(paths.sum(axis=1) * turned(-wait * fftfreq(bins)))[:, :length]
        power = np.sum(abs(piece) ** 2) / frame.shape[1] / self.antennas
        gain = RMS * 10 ** (level_db / 20) / np.sqrt(power)
        self.add(piece * (gain * turned(self.turns(ppm) * np.arange(length))))
        return wait, taps * gain

    def send_in(
        self, mode: Mode, length: int = 1000, ppm: float = 0.0, spread: float = 0.0
    ) -> None:
        """Carries a frame of one random MPDU, and lists it in ``arrivals``."""
        psdu, origin = random_psdu(self.rng, length), self.length
        frame = newer.frame(mode, psdu, int(self.rng.integers(1, 128)))
        wait, taps = self.carry(frame, ppm, spread)
        self.arrivals.append(Arrival(psdu, mode.data_bits() // 4, origin, wait, ppm, taps))
        self.modes.append(mode)

    def clean(self) -> Array:
        if len(self._pieces) != 1:
            self._pieces = [np.concatenate(self._pieces, axis=1)]
        return self._pieces[0]

    def at(self, snr_db: float, **impairments: object) -> Array:
        rows = enumerate(self.clean())
        return np.array([noisy(x, snr_db, 2 * self.length + n, **impairments) for n, x in rows])


def traffic(
    mode: Mode, antennas: int, frames: int, spread: float = 0.0, length: int = 1000, seed: int = 1
) -> Room:
    """Frames from two senders in turn: one 40 ppm fast, the other as slow."""
    room = Room(mode.width, antennas, 100 * seed + mode.mcs)
    for index in range(frames):
        room.send_in(mode, length, 40 * (-1) ** index, spread)
    return room


def response(taps: Array, width: int, tones: Array) -> Array:
    """By antenna, stream and tone: what the echoes and the streams' cyclic shifts do."""
    shifts = np.outer(np.arange(taps.shape[1]) * tables.SHIFT / 3200, tones)
    result: Array = fft(taps, size(width))[..., tones] * np.exp(-2j * np.pi * shifts)
    return result


def early(mode: Mode) -> int:
    """Samples of the guard that the FFT takes in. Interpolation rings ahead of a symbol's end."""
    return mode.guard() * 3 // 16


def received(room: Room, x: Array, sent: Arrival, mode: Mode, symbols: int) -> Array:
    """By antenna, symbol and data tone, with the offsets and the delay taken out."""
    bins, tones = size(mode.width), data_tones(mode.width)
    turns, epsilon = room.turns(sent.ppm), 1 + sent.ppm * 1e-6
    header = (8 + mode.streams + (mode.format == "vht")) * 4 * mode.width
    bodies = sent.wait + header + mode.guard() + (bins + mode.guard()) * np.arange(symbols)
    starts = np.rint((bodies - early(mode)) / epsilon).astype(int)
    windows = x[:, sent.origin + starts[:, None] + np.arange(bins)]
    spectra = fft(windows * turned(-turns * np.arange(bins)))[..., tones]
    late = (starts + (bins - 1) / 2) * epsilon - (bins - 1) / 2 - bodies
    result: Array = spectra * turned(-(turns * starts)[:, None] - np.outer(late, tones / bins))
    return result


def separated(y: Array, channel: Array, noise: float) -> tuple[Array, Array]:
    """MMSE, which for one stream is maximum-ratio combining, as ``soft_bits`` takes it."""
    h = channel.transpose(2, 0, 1)
    adjoint = h.conj().transpose(0, 2, 1)
    inverse = np.linalg.inv(adjoint @ h + noise * np.eye(h.shape[2]))
    errors = np.einsum("kss->sk", inverse).real[:, None]
    matched = np.einsum("ksa,ank->snk", inverse @ adjoint, y) / errors
    return matched.astype(np.complex64), (1 / errors - noise).astype(np.float32)


def decode(room: Room, x: Array, sent: Arrival, mode: Mode, noise: float) -> bytes:
    """``noise`` is a sample's power."""
    bins, tones, modulation = size(mode.width), data_tones(mode.width), mode.modulation()
    skip, encoders = 4 * (mode.format == "vht"), mode.encoders()
    end = skip + len(sent.psdu)
    symbols = mode.symbols(end + -end % 4 * bool(skip))
    scale = bins * RMS / np.sqrt(len(tones) + len(tables.PILOTS[mode.width]))
    channel = (
        response(sent.taps, mode.width, tones) * weights(mode.width, mode.streams, 0)[:, tones]
    )
    matched, power = separated(
        received(room, x, sent, mode, symbols) / scale, channel, noise * bins / scale**2
    )

    soft = np.array([soft_bits(*stream, modulation.bits) for stream in zip(matched, power)])
    sent_bits = np.zeros((encoders, symbols, soft[:, 0].size // encoders), np.float32)
    encoder, index = sources(mode)
    sent_bits[encoder, :, index] = soft.transpose(0, 2, 1)
    kept = modulation.kept(symbols * mode.data_bits() // encoders)
    count = len(kept) // 2 - 6 if skip else 16 + 8 * end
    code = fec.cc_decoder_make(count, 7, 2, [109, 79], mode=fec.CC_TERMINATED)
    coded = np.zeros((encoders, len(kept)), np.float32)
    coded[:, kept] = sent_bits.reshape(encoders, -1)
    rows = [fec.extended_decoder(code, None).process(row[: 2 * (count + 6)]) for row in coded]
    bits = np.stack(rows, axis=1).ravel()
    plain = scrambled(bits, seeds()[bits[:7].tobytes()])
    return np.packbits(plain[16:], bitorder="little").tobytes()[skip:end]


def receive(room: Scene, x: Array) -> list[bytes]:
    """What a receiver that is told the modes, timing, offsets, echoes and noise makes of ``x``."""
    assert isinstance(room, Room)
    first = np.s_[:, :100_000]
    noise = float(np.mean(abs(x[first] - room.clean()[first]) ** 2))
    return [decode(room, x, sent, mode, noise) for sent, mode in zip(room.arrivals, room.modes)]
