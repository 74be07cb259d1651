//! SoapySDR's `key=value,key=value`.

use std::collections::BTreeMap;
use std::fmt;

/// Keys and values that name a radio, or tell its driver something.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Arguments(BTreeMap<String, String>);

impl Arguments {
    /// The value of `key`.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    /// Every key with its value, in the keys' order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(key, value)| (&**key, &**value))
    }

    /// For a radio that was found: what messages call it.
    pub fn label(&self) -> &str {
        let known = self.get("label").or(self.get("driver"));
        known.unwrap_or("the radio")
    }

    /// For a radio that was found: the few arguments that tell it from others.
    pub fn selector(&self) -> Self {
        let telling = |key: &str| match self.get("serial") {
            Some(_) => ["driver", "serial", "remote"].contains(&key),
            None => key != "label",
        };
        self.iter().filter(|(key, _)| telling(key)).collect()
    }
}

/// Of two values for one key, the later counts.
impl<T: Into<String>> FromIterator<(T, T)> for Arguments {
    fn from_iter<I: IntoIterator<Item = (T, T)>>(pairs: I) -> Self {
        let pairs = pairs.into_iter();
        Self(
            pairs
                .map(|(key, value)| (key.into(), value.into()))
                .collect(),
        )
    }
}

impl From<&str> for Arguments {
    fn from(text: &str) -> Self {
        (text.split(','))
            .map(|pair| pair.split_once('=').unwrap_or((pair, "")))
            .map(|(key, value)| (key.trim(), value.trim()))
            .filter(|(key, _)| !key.is_empty())
            .collect()
    }
}

impl fmt::Display for Arguments {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs: Vec<_> = self
            .iter()
            .map(|(key, value)| format!("{key}={value}"))
            .collect();
        formatter.write_str(&pairs.join(","))
    }
}
