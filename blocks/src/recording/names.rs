//! What a file's name says: its format and, as recorders name files, its frequency and rate.

use std::path::{Path, PathBuf};

use super::{Container, Datatype, is_frequency, is_rate, parse_hertz};

pub(super) const META: &str = "sigmf-meta";
pub(super) const DATA: &str = "sigmf-data";

/// Programs whose names for files hold the centre frequency, however low.
const RECORDERS: [&str; 4] = ["sdrsharp", "hdsdr", "sdruno", "baseband"];

/// Whether `path` is `-`, which stands for standard input or output.
pub(super) fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub(super) fn extension(path: &Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}

/// The container that the extension names, if it is not raw.
pub(super) fn container(path: &Path) -> Option<Container> {
    match extension(path).as_str() {
        "wav" | "wave" | "rf64" => Some(Container::Wav),
        "sigmf" => Some(Container::SigmfArchive),
        META | DATA => Some(Container::SigmfPair),
        _ => None,
    }
}

/// The type of raw samples that the name stands for.
pub(super) fn datatype(path: &Path) -> Option<Datatype> {
    match extension(path).as_str() {
        "cfile" | "complex" | "complex64" => Some(Datatype::CF32),
        // Universal Radio Hacker counts the bits of I and Q together.
        "complex32s" => Some(Datatype::CI16),
        "complex16s" => Some(Datatype::CI8),
        "complex16u" => Some(Datatype::CU8),
        "raw" if gqrx(&words(path)).is_some() => Some(Datatype::CF32),
        other => Datatype::named(other),
    }
}

/// The file named `stem`, a dot and `extension` in any letter case, if there is one.
pub(super) fn sibling(stem: &Path, extension: &str) -> Option<PathBuf> {
    let plain = stem.with_added_extension(extension);
    if plain.exists() {
        return Some(plain);
    }
    let folder = Path::new(".").join(stem.parent()?);
    let names = folder.read_dir().ok()?.flatten();
    names
        .map(|entry| stem.with_file_name(entry.file_name()))
        .filter(|path| path.file_stem() == stem.file_name() && self::extension(path) == extension)
        .min()
}

/// The file with `extension` of the SigMF pair that `path` is one of.
pub(super) fn partner(path: &Path, extension: &str) -> PathBuf {
    let stem = path.with_extension("");
    match self::extension(path) == extension {
        true => path.into(),
        false => sibling(&stem, extension).unwrap_or(stem.with_added_extension(extension)),
    }
}

fn words(path: &Path) -> Vec<String> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let words = stem.split(['_', '-', ' ', '@']);
    words.map(str::to_lowercase).collect()
}

/// The frequency and the rate in `gqrx_DATE_TIME_FREQUENCY_RATE_fc`.
fn gqrx(words: &[String]) -> Option<(f64, f64)> {
    match words {
        [first, _, .., frequency, rate, last] if first == "gqrx" && last == "fc" => {
            Some((frequency.parse().ok()?, rate.parse().ok()?))
        }
        _ => None,
    }
}

/// The centre frequency and the sample rate, as far as the name gives them.
pub(super) fn tuning(path: &Path) -> (Option<f64>, Option<f64>) {
    let words = words(path);
    let only = |unit: &str| {
        let with_unit = words.iter().filter(|word| word.ends_with(unit));
        let values: Vec<f64> = with_unit.filter_map(|word| parse_hertz(word)).collect();
        <[f64; 1]>::try_from(values).ok().map(|[value]| value)
    };
    let (frequency, rate) = match (gqrx(&words), &words[..]) {
        (Some((frequency, rate)), _) => (Some(frequency), Some(rate)),
        // rtl_433's `g001_433.92M_250k`.
        (_, [_, .., frequency, rate]) if frequency.ends_with('m') && rate.ends_with('k') => {
            let both = parse_hertz(frequency).zip(parse_hertz(rate));
            both.filter(|(frequency, _)| *frequency >= 24e6).unzip()
        }
        (_, [first, ..]) if RECORDERS.contains(&first.as_str()) => (only("hz"), only("sps")),
        (_, [_, .., last]) if last == "iq" => (only("hz"), only("sps")),
        // In `tone_10kHz` or `wifi_20MHz` the number is not where a radio was tuned.
        _ => (only("hz").filter(|hertz| *hertz >= 24e6), only("sps")),
    };
    (
        frequency.filter(|hertz| is_frequency(*hertz)),
        rate.filter(|rate| is_rate(*rate)),
    )
}
