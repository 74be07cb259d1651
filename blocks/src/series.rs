//! One block that stands for several in a row.

use crate::{AnyHandle, Block, Error, Handle, Io, Item, Result, Role, Status};

/// Blocks in a row, under one name. A flowgraph runs its parts in its place. `K` is what a kind
/// of series keeps for its own methods.
pub struct Series<K = ()> {
    name: &'static str,
    /// Never empty.
    parts: Vec<AnyHandle>,
    pub(crate) kind: K,
}

/// Joins each of `parts`' one output to the next one's one input.
pub fn series(name: &'static str, parts: Vec<AnyHandle>) -> Result<Handle<Series>> {
    Series::make(name, parts, ())
}

impl<K: Send + 'static> Series<K> {
    pub(crate) fn make(name: &'static str, parts: Vec<AnyHandle>, kind: K) -> Result<Handle<Self>> {
        let joins = |[from, to]: &[AnyHandle; 2]| matches!((from.outputs(), to.inputs()), ([output], [input]) if output.fits(*input));
        if parts.is_empty() || !parts.array_windows().all(joins) {
            return Err(Error::Invalid(format!(
                "{name}: it needs at least one part, and each part's one output has to fit the next one's one input"
            )));
        }
        Ok(Handle::new(Self { name, parts, kind }))
    }
}

impl AnyHandle {
    /// The blocks that run for this one, in order: itself, unless it is a [`Series`].
    pub fn parts(&self) -> Vec<Self> {
        let role = self.lock().role();
        match role {
            Role::Series(parts) => parts.iter().flat_map(Self::parts).collect(),
            _ => vec![self.clone()],
        }
    }
}

impl<K: Send + 'static> Block for Series<K> {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        let (first, last) = (&self.parts[0], &self.parts[self.parts.len() - 1]);
        (first.inputs().into(), last.outputs().into())
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        let (first, last) = (&self.parts[0], &self.parts[self.parts.len() - 1]);
        (
            first.optional_ports().0.clone(),
            last.optional_ports().1.clone(),
        )
    }

    fn work(&mut self, _: &mut Io<'_>) -> Result<Status> {
        Err(Error::Run("only its parts can run: use a Flowgraph".into()))
    }

    fn role(&self) -> Role {
        Role::Series(self.parts.clone())
    }
}
