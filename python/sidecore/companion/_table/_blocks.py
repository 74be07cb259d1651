"""Sources, sinks, plumbing, arithmetic and conversions."""

from __future__ import annotations

from .._document import Block
from .._recipe import family


def _wavfile_sink(block: Block) -> str:
    if "format" not in block.parameters:
        depth = "FORMAT_PCM_U8" if block.get("bits_per_sample", "16") == "8" else "FORMAT_PCM_16"
        form = f"blocks.FORMAT_WAV, blocks.{depth}"
    else:
        number = {"FORMAT_FLAC": 2, "FORMAT_OGG": 3, "FORMAT_RF64": 4}.get(block.get("format"), 1)
        form = f"blocks.{{format}}, blocks.{{bits_per_sample{number}}}"
    return f"wavfile_sink($file, nchan=1, samp_rate, {form}, append=False)"


_THROTTLE = "throttle(size, samples_per_second, ignoretag=True)"
_VLEN_ONLY = """
    char_to_short complex_to_arg complex_to_float complex_to_imag complex_to_mag
    complex_to_mag_squared complex_to_magphase complex_to_real float_to_complex magphase_to_complex
    multiply_conjugate_cc short_to_char
"""
_SCALED = "char_to_float float_to_char float_to_int float_to_short int_to_float short_to_float"

BLOCKS = family(
    "blocks",
    {
        **{name: f"{name}(vlen=1)" for name in _VLEN_ONLY.split()},
        **{name: f"{name}(vlen=1, scale=1)" for name in _SCALED.split()},
        **{name: f"{name}()" for name in ("conjugate_cc", "float_to_uchar", "uchar_to_float")},
        **{f"{name}_xx": name + "_{tt}(vlen=1)" for name in ("abs", "divide", "sub")},
        **{f"{name}_xx": name + "_v{tt}(vlen=1)" for name in ("add", "multiply")},
        **{f"{name}_xx": name + "_{tt}()" for name in ("and", "not", "or", "xor")},
        **{f"{name}_xx": name + "_{tt}(vlen=1, vlen_out=1)" for name in ("max", "min")},
        "add_const_vxx": "add_const_{v}{tt}(!const)",
        "and_const_xx": "and_const_{tt}(const)",
        "complex_to_interleaved_char": (
            "complex_to_interleaved_char(vector_output=False, scale_factor=1)"
        ),
        "complex_to_interleaved_short": (
            "complex_to_interleaved_short(vector_output=False, scale_factor=1)"
        ),
        "copy": "copy(size); set_enabled(enabled=True)",
        "deinterleave": "deinterleave(size, blocksize=1)",
        "delay": "delay(size, delay)",
        "file_sink": "file_sink(size, $file, append=False); set_unbuffered(unbuffered=False)",
        "file_source": (
            "file_source(size, <file, repeat=True, offset=0, length=0); "
            "set_begin_tag(begin_tag=pmt.PMT_NIL)"
        ),
        "freqshift_cc": "rotator_cc(math.tau * freq / sample_rate)",
        "head": "head(size, num_items)",
        "integrate_xx": "integrate_{tt}(decim, vlen=1)",
        "interleave": "interleave(size, blocksize=1)",
        "interleaved_char_to_complex": (
            "interleaved_char_to_complex(vector_input=False, scale_factor=1)"
        ),
        "interleaved_short_to_complex": (
            "interleaved_short_to_complex(vector_input=False, swap=False, scale_factor=1)"
        ),
        "keep_m_in_n": "keep_m_in_n(item, m, n, offset=0)",
        "keep_one_in_n": "keep_one_in_n(size, n)",
        "moving_average_xx": "moving_average_{tt}(length, scale, max_iter=4000, vlen=1)",
        "multiply_const_vxx": "multiply_const_{v}{tt}(!const)",
        "multiply_const_xx": "multiply_const_{tt}(const, vlen=1)",
        "multiply_matrix_xx": "multiply_matrix_{tt}(A, tag_propagation_policy=gr.TPP_ALL_TO_ALL)",
        "mute_xx": "mute_{tt}(bool(mute))",
        "nlog10_ff": "nlog10_ff(n, vlen=1, k=0)",
        "null_sink": "null_sink(size)",
        "null_source": "null_source(size)",
        "pack_k_bits_bb": "pack_k_bits_bb(k)",
        "packed_to_unpacked_xx": (
            "packed_to_unpacked_{tt}(bits_per_chunk, endianness=gr.GR_MSB_FIRST)"
        ),
        "probe_signal_vx": "probe_signal_v{t}(vlen=1)",
        "probe_signal_x": "probe_signal_{t}()",
        "repack_bits_bb": (
            "repack_bits_bb(k, l, $len_tag_key, align_output=False, endianness=gr.GR_LSB_FIRST)"
        ),
        "repeat": "repeat(size, interp)",
        "rms_xx": "rms_{t}f(alpha)",
        "rotator_cc": "rotator_cc(phase_inc, tag_inc_update=False)",
        "selector": "selector(size, input_index, output_index); set_enabled(enabled=True)",
        "skiphead": "skiphead(size, num_items)",
        "stream_demux": "stream_demux(size, @lengths)",
        "stream_mux": "stream_mux(size, @lengths)",
        "stream_to_streams": "stream_to_streams(size, num_streams)",
        "stream_to_vector": "stream_to_vector(size, num_items)",
        "streams_to_stream": "streams_to_stream(size, num_streams)",
        "streams_to_vector": "streams_to_vector(size, num_streams)",
        "threshold_ff": "threshold_ff(low, high, init=0)",
        "throttle": _THROTTLE,
        "throttle2": _THROTTLE,
        "unpack_k_bits_bb": "unpack_k_bits_bb(k)",
        "unpacked_to_packed_xx": (
            "unpacked_to_packed_{tt}(bits_per_chunk, endianness=gr.GR_MSB_FIRST)"
        ),
        "vco_c": "vco_c(samp_rate, sensitivity, amplitude)",
        "vco_f": "vco_f(samp_rate, sensitivity, amplitude)",
        "vector_sink_x": "vector_sink_{t}(vlen=1)",
        "vector_source_x": "vector_source_{t}(@vector, repeat=True, vlen=1, @tags=[])",
        "vector_to_stream": "vector_to_stream(size, num_items)",
        "vector_to_streams": "vector_to_streams(size, num_streams)",
        "wavfile_sink": _wavfile_sink,
        "wavfile_source": "wavfile_source(<file, repeat=True)",
    },
)
