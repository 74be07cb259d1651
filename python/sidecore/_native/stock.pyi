from . import DspBlock, Options

def fir_filter(types: str, decimation: int, taps: list[complex], options: Options) -> DspBlock: ...
def interp_fir_filter(
    types: str, interpolation: int, taps: list[complex], options: Options
) -> DspBlock: ...
def freq_xlating_fir_filter(
    types: str,
    decimation: int,
    taps: list[complex],
    center_freq: float,
    sampling_freq: float,
    options: Options,
) -> DspBlock: ...
def rational_resampler(
    types: str,
    interpolation: int,
    decimation: int,
    taps: list[complex],
    fractional_bw: float,
    options: Options,
) -> DspBlock: ...
def fft(
    size: int, forward: bool, window: list[float], shift: bool, options: Options
) -> DspBlock: ...
def mag_squared(vlen: int, options: Options) -> DspBlock: ...
def rotator(phase_inc: float, options: Options) -> DspBlock: ...
def quadrature_demod(gain: float, options: Options) -> DspBlock: ...
def fm_deemph(fs: float, tau: float, options: Options) -> DspBlock: ...
def single_pole(types: str, alpha: float, vlen: int, options: Options) -> DspBlock: ...
def dc_blocker(types: str, length: int, long_form: bool, options: Options) -> DspBlock: ...
def agc(
    types: str,
    rate: float,
    reference: float,
    gain: float,
    max_gain: float,
    epoch: int,
    options: Options,
) -> DspBlock: ...
