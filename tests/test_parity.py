"""The same scripts give the same lengths, values and tags on GNU Radio and on Sidecore."""

import numpy as np
import pytest
from parity import Stream, cases
from support import with_tries_for_gnuradio

# The everyday blocks whose output is determined by their input.
EVERYDAY = {
    "blocks": """
        file_source file_sink wavfile_source wavfile_sink vector_source_c vector_sink_c null_source
        null_sink head throttle copy delay repeat keep_one_in_n stream_to_vector vector_to_stream
        multiply_const_cc add_const_ff nlog10_ff rotator_cc add_cc sub_cc multiply_cc
        complex_to_real complex_to_mag complex_to_mag_squared float_to_complex char_to_float
        short_to_float float_to_short uchar_to_float interleaved_short_to_complex unpack_k_bits_bb
    """,
    "filter": """
        fir_filter_ccf fft_filter_ccf interp_fir_filter_ccf freq_xlating_fir_filter_ccf
        rational_resampler_ccf mmse_resampler_cc pfb.arb_resampler_ccf dc_blocker_cc
        single_pole_iir_filter_ff firdes.low_pass firdes.high_pass firdes.band_pass
        firdes.complex_band_pass firdes.root_raised_cosine
    """,
    "analog": """
        sig_source_c quadrature_demod_cf fm_deemph wfm_rcv nbfm_rx am_demod_cf agc_cc
        simple_squelch_cc
    """,
    "fft": "fft_vcc",
    "digital": "binary_slicer_fb map_bb costas_loop_cc symbol_sync_ff",
}


def test_every_everyday_block_has_a_case():
    wanted = {f"{module}.{name}" for module, names in EVERYDAY.items() for name in names.split()}
    assert sorted(wanted - {case.block for case in cases()}) == []


def compare(ours, theirs, case):
    """Asserts that the results agree, and gives how many values it compared."""
    if isinstance(theirs, Stream):
        if case.fault:
            common = len(theirs.values)
            assert 2 * common > len(ours.values), "too little is left to compare"
            ours = Stream(ours.values[:common], ours.tags)
        assert ours.tags == theirs.tags
        return compare(ours.values, theirs.values, case)
    if isinstance(theirs, (list, tuple)) and not all(map(np.isscalar, theirs)):
        assert len(ours) == len(theirs)
        return sum(compare(*pair, case) for pair in zip(ours, theirs))
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    assert ours.shape == theirs.shape
    if theirs.dtype.kind in "fc":
        peak = np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=case.tolerance * peak)
    else:
        np.testing.assert_array_equal(ours, theirs)
    return theirs.size


@pytest.mark.gnuradio
@pytest.mark.parametrize("case", cases(), ids=lambda case: f"{case.block}-{case.function.__name__}")
def test_both_packages_give_the_same(case):
    ours = case.run("sidecore")

    @with_tries_for_gnuradio
    def check():
        theirs = case.run("gnuradio")
        assert theirs is not None
        assert compare(ours, theirs, case) > 0

    check()
