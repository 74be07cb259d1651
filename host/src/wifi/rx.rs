//! The receiver: a machine with a state for each field of a frame.

mod parser;

use sidecore_ipc::atoms::wifi::rx as atoms;
use sidecore_kernels::wifi::rx::demap;
use sidecore_kernels::wifi::rx::detect::{CLEAR, FAINT};
use sidecore_kernels::wifi::standard::{MODES, Mode, PREFIX, SIZE, SYMBOL};
use zerocopy::IntoBytes;

use crate::Format::{Byte, Complex16};
use crate::Program;
use crate::part::{self, Part, choose, repeat, seq};
pub use parser::Parser;

/// The zeros after a stream that settle what its last samples were.
pub const PADDING: u64 = 640;

/// How many samples before the strongest path's symbol each transform starts. That leaves room
/// for earlier paths, and for the four samples that 40 ppm come to in the longest frame.
const EARLY: u32 = 5;

/// Takes samples at the channel's own rate and at any level, and emits what a [`Parser`] reads.
pub fn program() -> Program {
    let listen = atom(atoms::LISTEN).named("listen");
    let receiver = repeat(seq([
        listen.until(FAINT),
        choose([
            frame().restart_on(CLEAR),
            atom(atoms::NOTE_DSSS).named("802.11b"),
        ]),
    ]));
    Program::machine(receiver.watched_by(atom(atoms::DETECT)), Complex16, Byte)
}

fn frame() -> Part {
    let both_symbols = part::look(Complex16, 2 * SIZE, 0, 0);
    let train = both_symbols >> spectra(-2 * SIZE as i32, SIZE) >> atom(atoms::TRAIN);
    let preamble = seq([
        Part::atom(atoms::SYNCHRONISE, EARLY.as_bytes()).named("synchronise"),
        part::discard(Complex16).named("align"),
        train.times(1).named("train"),
    ]);
    let signal = points(true) >> bits(&MODES[0]) >> atom(atoms::PARSE_SIGNAL);

    // 802.11n and ac frames claim 6 Mb/s, and a length that covers their time on the air.
    let next_two = part::look(Complex16, 0, 0, 2 * SYMBOL);
    let classify = next_two >> points(false) >> atom(atoms::CLASSIFY);
    let slowest = seq([
        classify.times(1).named("classify"),
        choose([data(&MODES[0]), part::discard(Complex16).named("skip")]),
    ]);
    seq([
        preamble.restart_on(FAINT),
        signal.times(1).named("signal"),
        choose(std::iter::once(slowest).chain(MODES[1..].iter().map(data))),
    ])
}

fn data(mode: &Mode) -> Part {
    let data = points(true) >> bits(mode) >> atom(atoms::DESCRAMBLE) >> atom(atoms::CHECK_FCS);
    let mbps = mode.data_bits / 4;
    seq([
        data.named(&format!("data {mbps}")),
        atom(atoms::REPORT).named(&format!("report {mbps}")),
    ])
}

fn atom(name: &str) -> Part {
    Part::atom(name, &[])
}

/// From samples, which start at `first` in their state and come `stride` apart, to spectra.
fn spectra(first: i32, stride: usize) -> Part {
    let stride = stride as i32;
    Part::atom(
        atoms::DEROTATE,
        atoms::Derotate { first, stride }.as_bytes(),
    ) >> part::fft(Complex16, SIZE, true)
}

/// From symbols to their data tones. What the pilots show is kept if it `learns`.
fn points(learns: bool) -> Part {
    let after_prefix: Vec<_> = (PREFIX as u16..SYMBOL as u16).map(Some).collect();
    part::permute(Complex16, SYMBOL, &after_prefix)
        >> spectra(PREFIX as i32, SYMBOL)
        >> atom(atoms::EQUALISE)
        >> Part::atom(atoms::TRACK, u32::from(learns).as_bytes())
}

/// From data tones to decoded bits.
fn bits(mode: &Mode) -> Part {
    let (coded, soft) = (
        mode.coded_bits(),
        demap::NUMBERS * demap::planes(mode.tone_bits),
    );
    let each = |place: &dyn Fn(usize) -> usize| -> Vec<_> {
        (0..coded).map(|index| Some(place(index) as u16)).collect()
    };
    let mut sent = 0..;
    let with_erasures: Vec<_> = (0..2 * mode.data_bits)
        .map(|index| mode.sends(index).then(|| sent.next()).flatten())
        .collect();
    Part::atom(atoms::DEMAP, (mode.tone_bits as u32).as_bytes())
        >> part::permute(Byte, soft, &each(&|bit| demap::place(mode.tone_bits, bit)))
        >> part::permute(Byte, coded, &each(&|bit| mode.interleaved(bit)))
        >> part::permute(Byte, coded, &with_erasures)
        >> atom(atoms::DECODE)
}
