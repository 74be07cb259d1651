//! Where each of a symbol's coded bits goes: puncturing, the stream parser and the interleaver.

use super::{MAX_SIZE, Mode, Width};
use crate::wifi::standard::is_sent;

impl Width {
    /// The interleaver's columns, and the tones by which it turns the second stream.
    const fn interleaver(self) -> (usize, usize) {
        [(13, 2 * 11), (18, 2 * 29), (26, 2 * 58)][self as usize]
    }
}

impl Mode {
    /// Each stream's data tones, in the order in which the interleaver first gives each a bit. In
    /// this order, neighbouring bits lie on neighbouring tones. Each is a place among the data tones
    /// of all streams, and one among their bins from the lowest tone up.
    pub fn reading_order(self) -> impl Iterator<Item = (usize, usize)> {
        let (width, mut bins) = (self.width, [0; MAX_SIZE]);
        for (bin, tone) in bins.iter_mut().zip(width.data_tones()) {
            *bin = (tone + width.size() as i32 / 2) as u8;
        }
        let ((columns, turn), count) = (width.interleaver(), width.data());
        (0..self.streams() * count).map(move |index| {
            let (stream, index) = (index / count, index % count);
            let unturned = index % columns * (count / columns) + index / columns;
            let tone = (unturned + count - stream * turn) % count;
            (
                stream * count + tone,
                stream * width.size() + usize::from(bins[tone]),
            )
        })
    }

    /// For each of the 2 · [`Mode::data_bits`] that the encoders emit in a symbol, a pair from each
    /// in turn: its place among the symbol's coded bits, stream after stream, if it is sent.
    pub fn places(self) -> impl Iterator<Item = Option<usize>> {
        let (encoders, streams) = (self.encoders(), self.streams());
        let (axis, mut sent) = (self.tone_bits().div_ceil(2), [0; 2]);
        (0..2 * self.data_bits()).map(move |index| {
            let (encoder, step) = (index / 2 % encoders, index / 2 / encoders);
            is_sent(self.twelfths(), 2 * step + index % 2).then(|| {
                // Each stream in turn takes an axis's bits, and then it is the next encoder's turn.
                let (run, bit) = (sent[encoder] / axis, sent[encoder] % axis);
                sent[encoder] += 1;
                let own = (run / streams * encoders + encoder) * axis + bit;
                self.interleaved(run % streams, own)
            })
        })
    }

    fn interleaved(self, stream: usize, index: usize) -> usize {
        let ((columns, turn), bits) = (self.width.interleaver(), self.tone_bits());
        let total = self.width.data() * bits;
        let second = crate::wifi::standard::interleaved(columns, total, bits, index);
        stream * total + (second + total - stream * turn * bits) % total
    }
}
