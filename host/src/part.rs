//! The parts that a machine is built from. [`crate::Program::machine`] makes a program of them.
//!
//! `a >> b` is a state, in which data flows from `a` to `b`. [`seq`], [`choose`] and [`repeat`] say
//! in what order states run. Building never fails: loading the program reports what is wrong.
//!
//! ```
//! use sidecore_host::Format::Byte;
//! use sidecore_host::part::{discard, permute, repeat, seq};
//! use sidecore_host::{Backend, Processor, Program};
//!
//! // Each packet is a byte of header, and two pairs that come out swapped.
//! let swap = permute(Byte, 2, &[Some(1), Some(0)]);
//! let packets = repeat(seq([discard(Byte).named("header"), swap.times(2)]));
//! let dsp = Processor::open(Backend::Cpu)?;
//! let mut channel = dsp.load(&Program::machine(packets, Byte, Byte))?;
//! assert_eq!(channel.process_as::<u8, u8>(b"#abcd#efgh")?, b"badcfehg");
//! # Ok::<(), sidecore_host::Error>(())
//! ```

pub(crate) mod marks;

use std::ops::Shr;

use serde::{Deserialize, Serialize};
pub use sidecore_engine::Verdict;
use sidecore_ipc::atoms::{fft, generic};
use sidecore_ipc::live;
use sidecore_ipc::machine::END;
use zerocopy::IntoBytes;

use crate::{Error, Format};
use marks::Marks;

/// The most parts inside one another.
const MAX_DEPTH: usize = 48;

/// The most choices of one rule.
pub(crate) const MAX_CHOICES: u32 = 1 << 15;

/// A state, or several with their order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part(pub(crate) Tree);

/// Program files hold this and what is in it, so their names and order are fixed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "snake_case")]
pub(crate) enum Tree {
    State(State),
    Seq(Vec<Tree>),
    Choose(Vec<Tree>),
    Repeat(Box<Tree>),
    Until {
        events: u8,
        part: Box<Tree>,
    },
    RestartOn {
        events: u8,
        part: Box<Tree>,
    },
    Watched {
        by: Atom,
        part: Box<Tree>,
    },
    /// What was wrong with the way it was built.
    #[serde(skip)]
    Mistake(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct State {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) times: Option<u32>,
    pub(crate) atoms: Vec<Atom>,
}

/// An atom of a firmware's catalogue, and its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Atom {
    pub(crate) name: String,
    #[serde(with = "hex")]
    pub(crate) parameters: Vec<u8>,
    #[serde(default, skip_serializing_if = "Marks::is_empty")]
    pub(crate) marks: Marks,
}

impl Atom {
    pub(crate) fn new(name: &str, parameters: &[u8]) -> Self {
        let (name, parameters) = (name.into(), parameters.into());
        Self {
            name,
            parameters,
            marks: Marks::default(),
        }
    }

    pub(crate) fn place_in(&self, catalogue: &[String]) -> Result<u32, Error> {
        let place = catalogue.iter().position(|name| *name == self.name);
        let tap = (self.name == live::TAP).then_some(live::TAP_ATOM);
        tap.or(place.map(|place| place as u32)).ok_or_else(|| {
            let known = catalogue.join(", ");
            Error::Firmware(format!("has no atom {:?}. It has: {known}.", self.name))
        })
    }
}

impl Tree {
    pub(crate) fn children(&self) -> &[Self] {
        match self {
            Self::State(_) | Self::Mistake(_) => &[],
            Self::Seq(parts) | Self::Choose(parts) => parts,
            Self::Repeat(part)
            | Self::Until { part, .. }
            | Self::RestartOn { part, .. }
            | Self::Watched { part, .. } => std::slice::from_ref(part),
        }
    }

    pub(crate) fn atoms(&self) -> Vec<&Atom> {
        let own = match self {
            Self::State(state) => &state.atoms[..],
            Self::Watched { by, .. } => std::slice::from_ref(by),
            _ => &[],
        };
        (own.iter()
            .chain(self.children().iter().flat_map(Self::atoms)))
        .collect()
    }

    /// How many states it has.
    pub(crate) fn count(&self) -> usize {
        let inside: usize = self.children().iter().map(Self::count).sum();
        usize::from(matches!(self, Self::State(_))) + inside
    }

    /// What is wrong with its shape, whatever its atoms are. It lies `depth` deep in the machine.
    fn check(&self, depth: usize) -> Result<(), String> {
        let mistake = match self {
            Self::Mistake(mistake) => mistake,
            _ if depth > MAX_DEPTH => &format!("parts lie over {MAX_DEPTH} deep in one another"),
            _ if depth == 0 && self.count() >= END.into() => "a machine has over 65,534 states",
            Self::State(state) if state.atoms.is_empty() => "a state has no atoms",
            Self::Seq(parts) if parts.is_empty() => "a seq has no parts",
            Self::Choose(parts) if parts.is_empty() => "a choose has no branches",
            Self::Until { events: 0, .. } => "until(0) names no event",
            Self::RestartOn { events: 0, .. } => "restart_on(0) names no event",
            Self::Watched { by, .. } if depth > 0 => &format!(
                "{} watches only a part of the machine. A machine has one watcher: put watched_by \
                 on the whole.",
                by.name
            ),
            _ => return (self.children().iter()).try_for_each(|child| child.check(depth + 1)),
        };
        Err(mistake.into())
    }

    /// The state that `operation` needs it to be.
    fn into_state(self, operation: &str) -> Result<State, String> {
        let kind = match self {
            Self::State(state) => return Ok(state),
            Self::Mistake(mistake) => return Err(mistake),
            Self::Seq(_) => "a seq",
            Self::Choose(_) => "a choose",
            Self::Repeat(_) => "a repeat",
            Self::Until { .. } => "a part with until",
            Self::RestartOn { .. } => "a part with restart_on",
            Self::Watched { .. } => "a part with watched_by",
        };
        Err(format!(
            "{operation} works on an atom or a chain of atoms, and was given {kind}"
        ))
    }
}

impl Part {
    /// Any atom of the firmware's catalogue. By itself it is a state.
    pub fn atom(name: &str, parameters: &[u8]) -> Self {
        Self(Tree::State(State {
            name: None,
            times: None,
            atoms: vec![Atom::new(name, parameters)],
        }))
    }

    /// Reports a mistake in the way it was built. Loading it checks its atoms too.
    pub fn check(&self) -> Result<(), Error> {
        self.0.check(0).map_err(Error::Invalid)
    }

    /// So that no tree grows beyond what can be walked.
    fn checked(tree: Tree) -> Self {
        Self(tree.check(0).map_or_else(Tree::Mistake, |()| tree))
    }

    fn state(state: Result<State, String>) -> Self {
        Self(state.map_or_else(Tree::Mistake, Tree::State))
    }

    /// Gives a state the name by which messages call it.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        let (state, name) = (self.0.into_state("named"), Some(name.into()));
        Self::state(state.map(|state| State { name, ..state }))
    }

    /// Has a state fire its first atom this many times, whatever the last verdict said.
    #[must_use]
    pub fn times(self, firings: u32) -> Self {
        let (state, times) = (self.0.into_state("times"), Some(firings));
        Self::state(state.map(|state| State { times, ..state }))
    }

    /// An event with any bit of `events` ends the part, which then returns choice 0.
    #[must_use]
    pub fn until(self, events: u8) -> Self {
        let part = Box::new(self.0);
        Self::checked(Tree::Until { events, part })
    }

    /// An event with any bit of `events` starts the part afresh.
    #[must_use]
    pub fn restart_on(self, events: u8) -> Self {
        let part = Box::new(self.0);
        Self::checked(Tree::RestartOn { events, part })
    }

    /// For a whole machine: `watcher`, one atom, reads the input beside the states and emits a
    /// byte of events for each firing.
    #[must_use]
    pub fn watched_by(self, watcher: Self) -> Self {
        let atoms = watcher.0.into_state("watched_by").map(|state| state.atoms);
        Self::checked(match atoms.map(<[Atom; 1]>::try_from) {
            Ok(Ok([by])) => Tree::Watched {
                by,
                part: Box::new(self.0),
            },
            Ok(Err(atoms)) => Tree::Mistake(format!(
                "a watcher is one atom, and watched_by was given {}",
                atoms.len()
            )),
            Err(mistake) => Tree::Mistake(mistake),
        })
    }

    pub(crate) fn atoms(&self) -> Vec<&Atom> {
        self.0.atoms()
    }
}

impl Shr for Part {
    type Output = Self;

    fn shr(self, next: Self) -> Self {
        Self::state(self.0.into_state(">>").and_then(|mut state| {
            let next = next.0.into_state(">>")?;
            if next.times.is_some() {
                return Err(
                    "times counts the firings of a state's first atom, and was given a \
                            later one. Put it on the whole chain: (a >> b).times(n)."
                        .into(),
                );
            }
            state.name = state.name.or(next.name);
            state.atoms.extend(next.atoms);
            Ok(state)
        }))
    }
}

fn trees(parts: impl IntoIterator<Item = Part>) -> Vec<Tree> {
    parts.into_iter().map(|part| part.0).collect()
}

/// Runs each of `parts` until it returns, one after another.
pub fn seq(parts: impl IntoIterator<Item = Part>) -> Part {
    Part::checked(Tree::Seq(trees(parts)))
}

/// Runs the one of `branches` that the last verdict chose.
pub fn choose(branches: impl IntoIterator<Item = Part>) -> Part {
    Part::checked(Tree::Choose(trees(branches)))
}

/// Runs `part` again whenever it returns, or a rule in it gives up.
pub fn repeat(part: Part) -> Part {
    Part::checked(Tree::Repeat(Box::new(part.0)))
}

/// A count too large for its field becomes one that the firmware refuses.
fn word(count: usize) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

/// Takes one item, and emits nothing.
pub fn discard(format: Format) -> Part {
    Part::atom(generic::DISCARD, (format as u32).as_bytes())
}

/// Takes `takes` items, and emits them with the `back` before and the `ahead` after.
pub fn look(format: Format, back: usize, takes: usize, ahead: usize) -> Part {
    let look = generic::Look {
        format: format as u32,
        back: word(back),
        takes: word(takes),
        ahead: word(ahead),
    };
    Part::atom(generic::LOOK, look.as_bytes())
}

/// Takes `takes` items. Item i of its output is the one at `places[i]`, or zero.
pub fn permute(format: Format, takes: usize, places: &[Option<u16>]) -> Part {
    if let Some(place) = (places.iter().flatten()).find(|place| usize::from(**place) >= takes) {
        return Part(Tree::Mistake(format!(
            "permute takes {takes} items, so it has none at place {place}"
        )));
    }
    let fixed = generic::Permute {
        format: format as u32,
        takes: word(takes),
    };
    let places: Vec<_> = (places.iter().map(|place| place.unwrap_or(generic::ZERO))).collect();
    Part::atom(
        generic::PERMUTE,
        &[fixed.as_bytes(), places.as_bytes()].concat(),
    )
}

/// Takes `takes` bytes, and emits the one of `rows` whose number is made of their low `item_bits`,
/// the first byte's lowest. The rows are items of `format`, one row after another.
pub fn lookup(takes: usize, item_bits: u32, format: Format, rows: &[u8]) -> Part {
    let bits = match bits_in("lookup", takes, item_bits) {
        Ok(bits) => bits,
        Err(mistake) => return mistake,
    };
    if rows.is_empty() || !rows.len().is_multiple_of(format.size() << bits) {
        return Part(Tree::Mistake(format!(
            "lookup needs {} equal rows of {format:?}, and was given {} bytes",
            1 << bits,
            rows.len()
        )));
    }
    let fixed = generic::Lookup {
        takes: word(takes),
        item_bits,
        state_bits: 0,
        format: format as u32,
        emits: word(rows.len() / (format.size() << bits)),
        start: 0,
        entry: generic::CARRIES_ON,
    };
    Part::atom(generic::LOOKUP, &[fixed.as_bytes(), rows].concat())
}

/// A rule that takes `takes` bytes, and emits nothing. Their low `item_bits`, the first byte's
/// lowest, make a number, and the state's last such number gets its `verdict`: that of 0 if the
/// state did not fire. `verdict` is called here, once for every number.
pub fn rule(takes: usize, item_bits: u32, verdict: impl FnMut(u32) -> Verdict) -> Part {
    let bits = match bits_in("rule", takes, item_bits) {
        Ok(bits) => bits,
        Err(mistake) => return mistake,
    };
    let takes = word(takes);
    let mut parameters = generic::Rule { takes, item_bits }.as_bytes().to_vec();
    for verdict in (0..1 << bits).map(verdict) {
        let (choice, firings) = match verdict {
            Verdict::Return { choice, .. } if choice >= MAX_CHOICES => {
                return Part(Tree::Mistake(format!(
                    "a rule returns choice {choice}, and there are at most {MAX_CHOICES}"
                )));
            }
            Verdict::Return { choice, firings } => (choice, firings),
            Verdict::Again(firings) => (generic::AGAIN, firings),
            Verdict::GiveUp => (generic::GIVE_UP, 0),
        };
        parameters.extend(generic::Ruling { choice, firings }.as_bytes());
    }
    Part::atom(generic::RULE, &parameters)
}

/// The bits in the number that a table's firing takes, or the mistake if they are too many.
fn bits_in(atom: &str, takes: usize, item_bits: u32) -> Result<u32, Part> {
    let bits = word(takes).saturating_mul(item_bits);
    if takes == 0 || !(1..=8).contains(&item_bits) || bits > generic::MAX_BITS {
        return Err(Part(Tree::Mistake(format!(
            "{atom} takes {takes} bytes of {item_bits} bits, and needs 1 to 8 bits of each and 1 \
             to {} in all",
            generic::MAX_BITS
        ))));
    }
    Ok(bits)
}

/// Transforms `size` complex items of `format`, and emits one complex block, frequency 0 first.
pub fn fft(format: Format, size: usize, forward: bool) -> Part {
    let fixed = fft::Fft {
        input: format as u32,
        size: word(size),
        forward: forward.into(),
        shift: 0,
    };
    Part::atom(fft::FFT, fixed.as_bytes())
}
