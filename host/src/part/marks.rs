//! What a program says about a wire: its name, its unit and its probes. None of it is loaded.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::{Atom, Part, State, Tree};

/// What is said about an atom's output.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Marks {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) wire: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) unit: Option<Unit>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) probes: Vec<Probe>,
}

/// The integer that stands for 1.0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f32")]
pub(crate) struct Unit(pub(crate) f32);

/// Atoms that read a wire for a tap, and run only while there is one.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Probe {
    pub(crate) name: String,
    pub(crate) atoms: Vec<Atom>,
}

impl TryFrom<f32> for Unit {
    type Error = String;

    fn try_from(unit: f32) -> Result<Self, String> {
        match unit.is_normal() && unit > 0.0 {
            true => Ok(Self(unit)),
            false => Err(format!("a wire's unit is {unit}, and must be above 0")),
        }
    }
}

impl Eq for Unit {}

impl Hash for Unit {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.to_bits().hash(hasher);
    }
}

impl Marks {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

fn checked(name: &str) -> Result<String, String> {
    match name.is_empty() || name.contains(['/', '*', '.']) {
        true => Err(format!(
            "a wire is called {name:?}, and needs a name without / * or a full stop"
        )),
        false => Ok(name.into()),
    }
}

impl Part {
    /// Names the output of the chain's last atom, and that atom, for [taps and
    /// changes](crate::Live). Otherwise they are called as the atom is.
    #[must_use]
    pub fn wire(self, name: &str) -> Self {
        self.marked("wire", |marks| {
            checked(name).map(|name| marks.wire = Some(name))
        })
    }

    /// Says which integer stands for 1.0 on the output of the chain's last atom.
    #[must_use]
    pub fn unit(self, unit: f64) -> Self {
        self.marked("unit", |marks| {
            Unit::try_from(unit as f32).map(|unit| marks.unit = Some(unit))
        })
    }

    /// Offers a wire `name`: what the chain `probe` makes of the output of this chain's last atom.
    /// The probe is not loaded, and costs nothing, until that wire is tapped.
    #[must_use]
    pub fn probed(self, name: &str, probe: Self) -> Self {
        self.marked("probed", |marks| {
            let (name, atoms) = (checked(name)?, probe.into_chain("a probe")?);
            marks.probes.push(Probe { name, atoms });
            Ok(())
        })
    }

    fn marked(self, operation: &str, mark: impl FnOnce(&mut Marks) -> Result<(), String>) -> Self {
        Self::state(self.0.into_state(operation).and_then(|mut state| {
            let last = state.atoms.last_mut().ok_or("a state has no atoms")?;
            mark(&mut last.marks).map(|()| state)
        }))
    }

    /// The atoms of the chain that `operation` needs it to be.
    pub(crate) fn into_chain(self, operation: &str) -> Result<Vec<Atom>, String> {
        self.0.into_state(operation).map(|state| state.atoms)
    }
}

impl Tree {
    /// Its watcher, and its states in the order written.
    pub(crate) fn contents_mut(&mut self) -> (Option<&mut Atom>, Vec<&mut State>) {
        match self {
            Self::State(state) => (None, vec![state]),
            Self::Mistake(_) => (None, Vec::new()),
            Self::Seq(parts) | Self::Choose(parts) => {
                let states = parts.iter_mut().flat_map(|part| part.contents_mut().1);
                (None, states.collect())
            }
            Self::Repeat(part) | Self::Until { part, .. } | Self::RestartOn { part, .. } => {
                part.contents_mut()
            }
            Self::Watched { by, part } => (Some(by), part.contents_mut().1),
        }
    }

    /// Its states in the order written, which is that of their numbers.
    pub(crate) fn states(&self) -> Vec<&State> {
        match self {
            Self::State(state) => vec![state],
            _ => self.children().iter().flat_map(Self::states).collect(),
        }
    }

    /// Gives every state and atom the name that it goes by, so that an edit renames nothing.
    pub(crate) fn name_all(&mut self) {
        let (watcher, states) = self.contents_mut();
        name_all(watcher, &[]);
        for state in states {
            let atoms: Vec<_> = state.atoms.iter().map(|atom| &atom.name[..]).collect();
            state.name.get_or_insert(atoms.join(" >> "));
            name_all(&mut state.atoms, &[]);
        }
    }
}

impl Atom {
    /// What it and its output are called, once they have been [named](name_all).
    pub(crate) fn label(&self) -> &str {
        self.marks.wire.as_deref().unwrap_or(&self.name)
    }

    /// The same, as the firmware sees it.
    pub(crate) fn bare(&self) -> Self {
        Self::new(&self.name, &self.parameters)
    }
}

/// Gives each of `atoms` a name that no other has, and that is not `taken`.
pub(crate) fn name_all<'a>(atoms: impl IntoIterator<Item = &'a mut Atom>, taken: &[String]) {
    let mut taken = taken.to_vec();
    let (given, rest): (Vec<_>, Vec<_>) =
        (atoms.into_iter()).partition(|atom| atom.marks.wire.is_some());
    for atom in given.into_iter().chain(rest) {
        let short = ["wifi_tx_", "wifi_"].map(|family| atom.name.strip_prefix(family));
        let stem = (atom.marks.wire.as_deref()).or(short[0]).or(short[1]);
        let name = unused(stem.unwrap_or(&atom.name), &taken);
        taken.push(name.clone());
        atom.marks.wire = Some(name);
    }
}

/// The first of "stem", "stem 2" and so on that is not `taken`.
pub(crate) fn unused(stem: &str, taken: &[String]) -> String {
    let numbered = (2..).map(|number| format!("{stem} {number}"));
    let mut names = std::iter::once(stem.to_string()).chain(numbered);
    names.find(|name| !taken.contains(name)).unwrap_or_default()
}
