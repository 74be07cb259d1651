//! Whether bytes look like what they are said to be, and if not, what they do look like.

use std::collections::HashSet;

use super::datatype::Kind;
use super::{Datatype, archive, naming, wav};

/// How many bytes are enough to judge by.
pub(super) const ENOUGH: usize = 1 << 16;

/// With fewer bytes than this, or fewer different 32-bit words, any reading is believable.
const MIN_BYTES: usize = 1024;
const MIN_VARIETY: usize = 24;

/// The level is taken to be steady for this many bytes.
const BLOCK: usize = 256;

/// Another reading has to save this many bits in each byte before it is suggested.
const MARGIN: f64 = 0.35;

const CF64: Datatype = Datatype::complex(Kind::Float, 8);
const CI16_BE: Datatype = Datatype {
    big_endian: true,
    ..Datatype::CI16
};

/// What a file that starts with `head` is, and the way out, if it is plainly not raw samples.
pub(super) fn foreign(head: &[u8]) -> Option<String> {
    let compressed: [(&[u8], &str); 5] = [
        (b"\x1f\x8b\x08\x00", "gzip"),
        (b"\x1f\x8b\x08\x08", "gzip"),
        (b"\xfd7zXZ\0", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"PK\x03\x04", "zip"),
    ];
    let start = &head[..head.len().min(MIN_BYTES)];
    let start = start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start);
    let in_text = |byte: &u8| byte.is_ascii_graphic() || b" \t\r\n".contains(byte);
    // The four bytes of a constant sample may all be printable.
    let is_text = start.len() >= 16
        && start.iter().collect::<HashSet<_>>().len() > 4
        && start.iter().all(in_text)
        && start.iter().any(|byte| b" ,\t\n".contains(byte));
    Some(if wav::has_magic(head) {
        format!(
            "this is a WAV file. Name it .wav, or add {}.",
            naming("wav")
        )
    } else if archive::has_magic(head) {
        let add = naming("sigmf");
        format!("this is a tar file, as a SigMF archive is. Name it .sigmf, or add {add}.")
    } else if let Some((_, tool)) = (compressed.iter()).find(|(magic, _)| head.starts_with(magic)) {
        format!("this is compressed with {tool}. Unpack it first.")
    } else if head.starts_with(b"\x93NUMPY") {
        "this is a NumPy .npy file. Save the array with `tofile` instead.".into()
    } else if head.starts_with(b"version https://git-lfs") {
        "this is a Git LFS pointer, and not the recording. Fetch that with `git lfs pull`.".into()
    } else if is_text && start.trim_ascii_start().starts_with(b"{") {
        "this is JSON text, and not samples. SigMF metadata is named .sigmf-meta.".into()
    } else if is_text {
        "this is text, and samples are binary. Save them with NumPy's `tofile`, say.".into()
    } else {
        return None;
    })
}

/// `bytes` without their silence, which reads the same in every format, if enough is left.
fn telling(bytes: &[u8]) -> Option<Vec<u8>> {
    let sound = (bytes.as_chunks::<8>().0.iter()).filter(|eight| **eight != [0; 8]);
    let bytes: Vec<u8> = sound.flatten().copied().collect();
    let words: HashSet<_> = bytes.as_chunks::<4>().0.iter().collect();
    (bytes.len() >= MIN_BYTES && words.len() >= MIN_VARIETY).then_some(bytes)
}

/// What `bytes` look most like.
pub(super) fn guess(bytes: &[u8]) -> Option<Datatype> {
    let bytes = telling(bytes)?;
    floats(&bytes).or_else(|| {
        let (best, least) = cheapest_integers(&bytes);
        (least < 8.0 - MARGIN).then_some(best)
    })
}

/// A warning if `bytes`, which start at a sample, are implausible as `said`.
pub(super) fn doubt(name: &str, bytes: &[u8], said: Datatype) -> Option<String> {
    let bytes = telling(bytes)?;
    let likelier = match said.kind {
        Kind::Float if !is_wild(&bytes, said) => return None,
        Kind::Float => floats(&bytes).unwrap_or_else(|| cheapest_integers(&bytes).0),
        _ if said.encoding().is_none() => return None,
        _ => floats(&bytes).or_else(|| {
            let (best, least) = cheapest_integers(&bytes);
            // If I or Q is constant, the two pass for the halves of a wider number.
            let constant = |at: usize| bytes[at..].iter().step_by(2).all(|byte| *byte == bytes[at]);
            let real = said.width < best.width && (constant(0) || constant(1));
            // An overdriven radio's bytes look quiet with the other sign, but for a thin spread
            // that reaches full scale.
            let high = |number: f64| (0.95..0.99).contains(&number);
            let overdriven = said.width == best.width && share(&bytes, best, high) > 0.002;
            (cost(&bytes, said, said.width > 1) > least + MARGIN && !real && !overdriven)
                .then_some(best)
        })?,
    };
    Some(format!(
        "{name} does not look like {said}, but like {likelier}. If it is, add {}.",
        naming(likelier)
    ))
}

/// The share of the numbers, zeros apart, whose magnitude passes `test`.
fn share(bytes: &[u8], datatype: Datatype, test: impl Fn(f64) -> bool) -> f64 {
    let numbers = || datatype.numbers(bytes).filter(|number| *number != 0.0);
    numbers().filter(|number| test(number.abs())).count() as f64 / numbers().count().max(1) as f64
}

/// Whether many floats are too large for any signal. Tiny ones prove nothing: filters decay.
/// Nor does NumPy's NaN, alone.
fn is_wild(bytes: &[u8], datatype: Datatype) -> bool {
    let huge = share(bytes, datatype, |number| {
        number > 1e12 && number.is_finite()
    });
    let nan = share(bytes, datatype, f64::is_nan);
    let subnormal = share(bytes, datatype, |number| number < f32::MIN_POSITIVE.into());
    huge > 0.05 || (nan > 0.05 && subnormal > 0.05)
}

/// The float type as which nearly all of the numbers are ordinary.
fn floats(bytes: &[u8]) -> Option<Datatype> {
    let ordinary = |number: f64| (1e-9..1e6).contains(&number);
    // Half-scale QPSK in 16 bits passes as floats too, but as much so from Q on as from I on.
    let is = |datatype: &Datatype| {
        share(bytes, *datatype, ordinary) > 0.95
            && share(&bytes[datatype.width / 2..], *datatype, ordinary) < 0.6
    };
    [CF64, Datatype::CF32].into_iter().find(is)
}

fn cheapest_integers(bytes: &[u8]) -> (Datatype, f64) {
    let costs =
        [Datatype::CI8, Datatype::CU8, CI16_BE].map(|each| (each, cost(bytes, each, false)));
    let first = (Datatype::CI16, cost(bytes, Datatype::CI16, false));
    (costs.into_iter()).fold(first, |best, next| match next.1 < best.1 - 0.01 {
        true => next,
        false => best,
    })
}

/// The bits per byte that would describe `bytes` as Gaussian integers of `datatype`, or as Gaussian
/// steps between them. Signals leave headroom or move slowly, and a wrong reading hides both.
///
/// `symbols` also allows two levels, for a bit more each. Bytes of the wrong sign look like that.
fn cost(bytes: &[u8], datatype: Datatype, symbols: bool) -> f64 {
    /// log2 √(2πe): a Gaussian's entropy, less log2 σ.
    const GAUSSIAN: f64 = 2.05;
    let bits = |block: &[u8]| {
        let scaled = datatype.numbers(block).map(|x| x * datatype.full_scale());
        let codes: Vec<f64> = scaled.collect();
        let steps = |lag: usize| codes.iter().zip(&codes[lag..]).map(|(from, to)| to - from);
        let mut deviation = rms(codes.iter().copied())
            .min(rms(steps(2)))
            .min(rms(steps(4)));
        if symbols {
            let level = codes.iter().map(|code| code.abs()).sum::<f64>() / codes.len() as f64;
            deviation = deviation.min(2.0 * rms(codes.iter().map(|code| code.abs() - level)));
        }
        // Converters of 8 or 12 bits leave the low bits of 16 unused.
        let used = steps(2).fold(0, |used, step| used | step as i32);
        let bits = deviation.log2() + GAUSSIAN - f64::from(used.trailing_zeros());
        (bits / datatype.width as f64).clamp(0.0, 8.0)
    };
    let blocks = bytes.chunks_exact(BLOCK);
    blocks.clone().map(bits).sum::<f64>() / blocks.len() as f64
}

fn rms(numbers: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = numbers.len() as f64;
    (numbers.map(|number| number * number).sum::<f64>() / count).sqrt()
}
