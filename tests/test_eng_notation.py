"""Numbers with SI prefixes, as generated programs read and write them."""

import argparse

import pytest
from sidecore import eng_arg, eng_notation

TEXTS = ["1", "-2.4M", "1e3", "1e3k", *(f"1.5{prefix}" for prefix in "afpnumkMGTPE")]


def test_values():
    assert eng_arg.eng_float("100.1M") == 100_100_000
    assert eng_arg.intx("0x1f") == 31
    assert eng_notation.num_to_str(1_234_567) == "1.23457M"


@pytest.mark.parametrize("text", ["", "M", "x", "1K", "inf", "nan", "1e9999999k", 5])
@pytest.mark.parametrize("kind", [eng_arg.eng_float, eng_arg.intx])
def test_what_is_no_number_is_refused(kind, text):
    with pytest.raises(argparse.ArgumentTypeError, match="is not"):
        kind(text)


@pytest.mark.gnuradio
def test_as_gnu_radio():
    from gnuradio import eng_notation as theirs

    for text in TEXTS:
        assert eng_notation.str_to_num(text) == pytest.approx(theirs.str_to_num(text), 1e-15, 0)
    for number in (0, 999_999.9, *(m * 10.0**e for m in (1, -1.2345678) for e in range(-19, 14))):
        for digits in (3, 6):
            assert eng_notation.num_to_str(number, digits) == theirs.num_to_str(number, digits)
