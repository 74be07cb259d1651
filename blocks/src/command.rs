//! Messages that call a block's setters.

use crate::{Io, Result};

/// A message's key, and the setter that takes its number.
pub(crate) type Setter<B> = (&'static str, fn(&mut B, f64) -> Result<()>);

/// The message ports of a block that has only the input `name`.
pub(crate) fn port(name: &str) -> (Vec<String>, Vec<String>) {
    crate::step::message_inputs(&[name])
}

/// Applies each message: a dictionary, a pair of a key and a number, or a number for the first
/// of the `setters`. One that cannot be applied gives a warning, and the run goes on.
pub(crate) fn obey<B>(block: &mut B, io: &mut Io<'_>, setters: &[Setter<B>]) {
    for (_, message) in std::mem::take(&mut io.messages) {
        let mut understood = false;
        for (index, (key, set)) in setters.iter().enumerate() {
            let value = message.get(key).or((index == 0).then_some(&message));
            if let Some(number) = value.and_then(|value| value.number()) {
                understood = true;
                if let Err(error) = set(block, number) {
                    io.warn(format!("a message was ignored. {error}"));
                }
            }
        }
        if !understood {
            let keys: Vec<_> = setters.iter().map(|(key, _)| key).collect();
            io.warn(format!(
                "a message was ignored: it has no number under any of the keys {keys:?}"
            ));
        }
    }
}
