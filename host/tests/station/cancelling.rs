//! The canceller's atoms. `tests/test_duplex.py` has what they leave of an echo.

use sidecore_host::Isa;
use sidecore_host::wifi::station::canceller;

use super::*;

#[test]
fn every_instruction_set_gives_the_same_bits_on_any_input() {
    let (sent, mut pairs) = (support::noise(1, 200_000), Vec::new());
    for (index, [earlier, now]) in sent.as_chunks::<2>().0.array_windows().enumerate() {
        // An echo, then silence, then full scale with nothing in common.
        pairs.extend(match index / 25_000 {
            0 | 3 => [earlier[1] / 32, earlier[0] / -32, now[0] / 13, now[1] / 13],
            1 => [earlier[0] / 999, 0, 0, 0],
            _ => [
                now[1].wrapping_mul(77),
                i16::MIN,
                now[0] | i16::MIN,
                i16::MIN,
            ],
        });
    }
    let run = |isa: Isa| {
        let dsp = Processor::open_with_isa(Backend::Cpu, Some(isa)).unwrap();
        dsp.load(&canceller(5).unwrap())
            .unwrap()
            .process(&pairs)
            .unwrap()
    };
    let expected = run(Isa::PORTABLE);
    // White noise is not the spectrum that it expects, so it learns slowly. But it does not diverge.
    assert!(expected[49_000..50_000].iter().all(|left| left.abs() < 20));
    assert!(Isa::available().all(|isa| run(isa) == expected));
}
