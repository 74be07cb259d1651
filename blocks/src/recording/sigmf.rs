//! SigMF metadata.

use serde_json::{Value, json};
use sha2::{Digest, Sha512};
use sidecore_host::grouped;

use super::input::Input;
use super::{Datatype, Layout, is_frequency, is_rate, parse_hertz, text};
use crate::{Error, Result};

/// The most bytes of metadata: about a million annotations.
pub(super) const MAX_BYTES: usize = 256 << 20;

/// Larger data is not checked against `core:sha512`, which would hold up the start.
const MAX_HASHED: u64 = 32 << 20;

pub(super) struct Metadata {
    /// The data file's name, if that is not the usual one.
    pub(super) dataset: Option<String>,
    datatype: Datatype,
    sample_rate: Option<f64>,
    /// Each capture's, where it has one.
    frequencies: Vec<f64>,
    header_bytes: u64,
    trailing_bytes: u64,
    /// The samples that the captures and the annotations speak of.
    mentioned: u64,
    sha512: Option<String>,
}

/// A member of an object, in any letter case. `null` counts as absent.
fn get<'a>(object: &'a Value, key: &str) -> Option<&'a Value> {
    let members = || object.as_object().into_iter().flatten();
    let like = || members().find(|(name, _)| name.trim().eq_ignore_ascii_case(key));
    let found = object.get(key).or_else(|| Some(like()?.1));
    found.filter(|value| !value.is_null())
}

/// A number, which may be in quotes, if it is `valid`.
fn number(object: &Value, key: &str, valid: fn(f64) -> bool) -> Result<Option<f64>, String> {
    let read = |value: &Value| {
        let number = value.as_f64().or_else(|| parse_hertz(value.as_str()?));
        number.filter(|number| valid(*number)).ok_or_else(|| {
            let value = text::excerpt(&value.to_string());
            format!("{key} is {value}, which is not a number that it can be. Correct it.")
        })
    };
    get(object, key).map(read).transpose()
}

fn count(object: &Value, key: &str) -> Result<Option<u64>, String> {
    let whole = |number: f64| number >= 0.0 && number.fract() == 0.0;
    Ok(number(object, key, whole)?.map(|number| number as u64))
}

fn list<'a>(root: &'a Value, key: &str) -> &'a [Value] {
    match get(root, key) {
        Some(Value::Array(items)) => items,
        Some(lone) => std::slice::from_ref(lone),
        None => &[],
    }
}

impl Metadata {
    /// Reads the metadata that is called `name`. `datatype` overrides what it says.
    pub(super) fn parse(name: &str, bytes: &[u8], datatype: Option<Datatype>) -> Result<Self> {
        let parsed = json(bytes).and_then(|root| Self::from_json(&root, datatype));
        parsed.map_err(|problem| Error::Invalid(format!("{name}: {problem}")))
    }

    fn from_json(root: &Value, datatype: Option<Datatype>) -> Result<Self, String> {
        let global = get(root, "global").filter(|global| global.is_object());
        let global =
            global.ok_or("this JSON has no `global` object, so it is not SigMF metadata")?;
        let string = |key| get(global, key).and_then(Value::as_str);
        if get(global, "core:metadata_only").is_some_and(|only| only == true) {
            return Err("core:metadata_only is set, so this recording has no samples".into());
        }
        let datatype = match (datatype, get(global, "core:datatype")) {
            (Some(datatype), _) => datatype,
            (_, Some(name)) => name.as_str().and_then(Datatype::named).ok_or_else(|| {
                let name = text::excerpt(&name.to_string());
                format!("core:datatype is {name}, which SigMF lacks. It has cf32_le and cu8, say.")
            })?,
            _ => return Err("core:datatype is missing. Add it: cf32_le or cu8, say.".into()),
        };
        if let Some(channels) = count(global, "core:num_channels")?.filter(|count| *count != 1) {
            return Err(format!(
                "core:num_channels is {channels}, and only one channel can be read. Save the \
                 channel that you want by itself."
            ));
        }

        let (captures, mut frequencies) = (list(root, "captures"), Vec::new());
        let mut header_bytes = 0;
        for (index, capture) in captures.iter().enumerate() {
            frequencies.extend(number(capture, "core:frequency", is_frequency)?);
            match count(capture, "core:header_bytes")? {
                Some(bytes) if index == 0 => header_bytes = bytes,
                Some(1..) => {
                    return Err(format!(
                        "capture {index} has core:header_bytes, and only a header before the \
                         first capture can be skipped. Save the samples without the headers."
                    ));
                }
                _ => {}
            }
        }
        // Annotations do not bear on the samples, so a faulty one is passed over.
        let end = |segment: &Value| {
            let part = |key| count(segment, key).ok().flatten().unwrap_or(0);
            part("core:sample_start").saturating_add(part("core:sample_count"))
        };
        let last = captures.iter().chain(list(root, "annotations")).map(end);
        let first = count(global, "core:offset").ok().flatten().unwrap_or(0);
        Ok(Self {
            dataset: string("core:dataset").map(str::to_owned),
            datatype,
            sample_rate: number(global, "core:sample_rate", is_rate)?,
            frequencies,
            header_bytes,
            trailing_bytes: count(global, "core:trailing_bytes")?.unwrap_or(0),
            mentioned: last.max().unwrap_or(0).saturating_sub(first),
            sha512: string("core:sha512").map(|hash| hash.trim().to_lowercase()),
        })
    }

    /// Checks the data file, which is the next `length` bytes of `input`, and moves to its first
    /// sample.
    pub(super) fn locate(self, input: &mut Input, length: Option<u64>) -> Result<Layout> {
        let (name, mut doubts) = (input.name.clone(), Vec::new());
        let other = self.header_bytes.saturating_add(self.trailing_bytes);
        if length.map_or(self.trailing_bytes > 0, |length| length < other) {
            return Err(input.invalid(format_args!(
                "core:header_bytes and core:trailing_bytes need a regular file of {} bytes or more",
                grouped(other)
            )));
        }
        let bytes = length.map(|length| length - other);
        let samples = bytes.map_or(u64::MAX, |bytes| bytes / self.datatype.size() as u64);
        if samples < self.mentioned {
            doubts.push(format!(
                "{name} holds {} samples, and its metadata speaks of {}, so it is cut short",
                grouped(samples),
                grouped(self.mentioned)
            ));
        } else if let (Some(expected), Some(length @ ..=MAX_HASHED)) = (&self.sha512, length)
            && format!("{:x}", Sha512::digest(input.peek(0, length as usize)?)) != *expected
        {
            doubts.push(format!(
                "{name} does not match its core:sha512, so it is cut short or has been changed"
            ));
        }
        let frequency = self.frequencies.first().copied();
        if (self.frequencies.iter()).any(|other| Some(*other) != frequency) {
            doubts.push(format!(
                "the captures of {name} differ in core:frequency. The first is taken for all."
            ));
        }
        input.skip(self.header_bytes)?;
        Ok(Layout {
            datatype: self.datatype,
            sample_rate: self.sample_rate,
            frequency,
            bytes,
            doubts,
        })
    }
}

fn json(bytes: &[u8]) -> Result<Value, String> {
    if bytes.len() > MAX_BYTES {
        return Err(
            "this is too large to be SigMF metadata. Check that it is not the data.".into(),
        );
    }
    let text = text::decode(bytes)
        .ok_or("this is binary data, and SigMF metadata is JSON. Check that it is not the data.")?;
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
    if text.trim().is_empty() {
        return Err("the metadata is empty. Copy or save it again.".into());
    }
    serde_json::from_str(&quote_non_finite(&text.replace('\r', "\n"))).map_err(|error| match error
        .is_eof()
    {
        true => format!("the metadata is cut short ({error}). Copy or save it again."),
        false => format!("the metadata is not valid JSON: {error}"),
    })
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. As strings they matter only where a number
/// is needed.
fn quote_non_finite(mut json: &str) -> String {
    let (mut quoted, mut in_string, mut escaped) = (String::new(), false, false);
    while let Some(next) = json.chars().next() {
        let mut words = ["NaN", "Infinity", "-Infinity"].into_iter();
        if !in_string && let Some(word) = words.find(|word| json.starts_with(word)) {
            quoted.extend(["\"", word, "\""]);
            json = &json[word.len()..];
            continue;
        }
        in_string ^= next == '"' && !escaped;
        escaped = next == '\\' && !escaped;
        quoted.push(next);
        json = &json[next.len_utf8()..];
    }
    quoted
}

/// The metadata of a recording that is written here.
pub(super) fn encode(datatype: Datatype, rate: Option<f64>, frequency: Option<f64>) -> Vec<u8> {
    let with = |mut object: Value, key: &str, number: Option<f64>| {
        if let Some(number) = number {
            object[key] = number.into();
        }
        object
    };
    let global = json!({
        "core:datatype": datatype.sigmf_name(),
        "core:recorder": concat!("Sidecore ", env!("CARGO_PKG_VERSION")),
        "core:version": "1.2.0",
    });
    let root = json!({
        "global": with(global, "core:sample_rate", rate),
        "captures": [with(json!({"core:sample_start": 0}), "core:frequency", frequency)],
        "annotations": [],
    });
    format!("{root:#}\n").into_bytes()
}
