"""Signal and noise sources, analogue modulation, gain control, and the channel model."""

from __future__ import annotations

from .._recipe import family

_LIMIT = "; set_max_gain(max_gain=65536)"

BLOCKS = {
    **family(
        "analog",
        {
            "agc_xx": "agc_{tt}(rate, reference, gain)" + _LIMIT,
            "agc2_xx": "agc2_{tt}(attack_rate, decay_rate, reference, gain)" + _LIMIT,
            "am_demod_cf": "am_demod_cf(chan_rate, audio_decim, audio_pass, audio_stop)",
            "const_source_x": "sig_source_{t}(0, analog.GR_CONST_WAVE, 0, 0, const)",
            "fastnoise_source_x": "fastnoise_source_{t}(noise_type, amp, seed=0, samples=8192)",
            "fm_deemph": "fm_deemph(samp_rate, tau)",
            "fm_demod_cf": (
                "fm_demod_cf(chan_rate, audio_decim, deviation, audio_pass, audio_stop, gain, tau)"
            ),
            "fm_preemph": "fm_preemph(samp_rate, tau, fh=-1.0)",
            "frequency_modulator_fc": "frequency_modulator_fc(sensitivity)",
            "nbfm_rx": "nbfm_rx(audio_rate, quad_rate, tau, max_dev)",
            "nbfm_tx": "nbfm_tx(audio_rate, quad_rate, tau, max_dev, fh=-1.0)",
            "noise_source_x": "noise_source_{t}(noise_type, amp, seed=0)",
            "pwr_squelch_xx": "pwr_squelch_{tt}(threshold, alpha, ramp=0, gate=True)",
            "quadrature_demod_cf": "quadrature_demod_cf(gain)",
            "rail_ff": "rail_ff(lo, hi)",
            "sig_source_x": "sig_source_{t}(samp_rate, waveform, freq, amp, offset=0, phase=0)",
            "simple_squelch_cc": "simple_squelch_cc(threshold, alpha)",
            "wfm_rcv": "wfm_rcv(quad_rate, audio_decimation)",
            "wfm_tx": "wfm_tx(audio_rate, quad_rate, tau, max_dev, fh=-1.0)",
        },
    ),
    "analog_random_source_x": (
        "blocks.vector_source_{t}(numpy.random.randint(min, max, num_samps), repeat=True)"
    ),
    "channels_channel_model": (
        "channels.channel_model(noise_voltage, freq_offset, epsilon, @taps, seed=0, "
        "block_tags=False)"
    ),
}
