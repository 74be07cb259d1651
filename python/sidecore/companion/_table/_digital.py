"""Symbols, synchronisation and convolutional codes."""

from __future__ import annotations

from .._document import Block
from .._recipe import Entry, family


def _constellation(block: Block) -> str:
    if block.get("type", "calcdist") != "calcdist":
        return "digital.constellation_{type}().base()"
    normalised = "normalization=digital.constellation.AMPLITUDE_NORMALIZATION"
    return (
        "digital.constellation_calcdist(@const_points, @sym_map, rot_sym, dims, "
        f"{normalised}).base()"
    )


def _differential(name: str) -> Entry:
    def entry(block: Block) -> str:
        modulus = "2" if block.get("coding", "").endswith("NRZI") else "modulus"
        return f"{name}({modulus}, coding=digital.DIFF_DIFFERENTIAL)"

    return entry


BLOCKS = {
    **family(
        "digital",
        {
            "binary_slicer_fb": "binary_slicer_fb()",
            "chunks_to_symbols_xx": (
                "chunks_to_symbols_{in_type:t}{out_type:t}(@symbol_table, dimension)"
            ),
            "constellation_decoder_cb": "constellation_decoder_cb(constellation)",
            "constellation_encoder_bc": "constellation_encoder_bc(constellation)",
            "costas_loop_cc": "costas_loop_cc(w, order, use_snr=False)",
            "diff_decoder_bb": _differential("diff_decoder_bb"),
            "diff_encoder_bb": _differential("diff_encoder_bb"),
            "map_bb": "map_bb(@map)",
            "symbol_sync_xx": (
                "symbol_sync_{type}(ted_type, sps, loop_bw, damping, ted_gain, max_dev, osps, "
                "constellation=None, resamp_type, nfilters=128, @pfb_mf_taps=[])"
            ),
        },
    ),
    "fec_extended_decoder": "fec.extended_decoder(decoder_list, None, ann=None, $puncpat=11)",
    "fec_extended_encoder": "fec.extended_encoder(encoder_list, None, $puncpat=11)",
}
_CODE = "framebits, k, rate, @polys, state_start=0"
VARIABLES: dict[str, Entry] = {
    "variable_cc_decoder_def": f"fec.cc_decoder({_CODE}, state_end=-1, mode, padding=False)",
    "variable_cc_encoder_def": f"fec.cc_encoder({_CODE}, mode, padding=False)",
    "variable_constellation": _constellation,
    "variable_constellation_rect": (
        "digital.constellation_rect(@const_points, @sym_map, rot_sym, real_sect, imag_sect, "
        "w_real_sect, w_imag_sect).base()"
    ),
}
