//! The rule that looks its verdict up.

use alloc::boxed::Box;
use alloc::vec::Vec;

use sidecore_engine::{Atom, AtomType, Ports, Rates, Scope, Stats, Verdict};
use sidecore_ipc::atoms::generic::{self as layout, AGAIN, GIVE_UP, MAX_BITS, Ruling};
use sidecore_ipc::program::{Format, Refusal};
use sidecore_kernels::{Isa, with_capacity};
use zerocopy::{FromBytes, IntoBytes};

/// See [`layout::RULE`].
pub const RULE: AtomType = AtomType {
    name: layout::RULE,
    build,
};

struct Rule {
    fixed: layout::Rule,
    rulings: Vec<Ruling>,
    choices: usize,
    /// What the last firing took.
    number: u32,
}

fn build(parameters: &[u8], _: Isa) -> Result<Box<dyn Atom>, Refusal> {
    let (fixed, table) = layout::Rule::read_from_prefix(parameters).or(Err(Refusal::Parameters))?;
    let table = <[Ruling]>::ref_from_bytes(table).or(Err(Refusal::Parameters))?;
    let bits = fixed.takes.saturating_mul(fixed.item_bits);
    if fixed.item_bits > 8 || !(1..=MAX_BITS).contains(&bits) || table.len() != 1 << bits {
        return Err(Refusal::Parameters);
    }
    let mut rulings = with_capacity(table.len()).map_err(crate::refusal)?;
    rulings.extend_from_slice(table);
    let returned = table.iter().map(|ruling| ruling.choice);
    let highest = returned.filter(|choice| *choice < AGAIN).max();
    Ok(Box::new(Rule {
        fixed,
        rulings,
        choices: highest.unwrap_or(0) as usize + 1,
        number: 0,
    }))
}

impl Atom for Rule {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(self.fixed.takes as usize, Format::Byte)
            .decides(self.choices)
            .forgets()
    }

    fn enter(&mut self, _: &Scope) {
        self.number = 0;
    }

    fn fire(&mut self, ports: Ports<'_>, _: &mut Stats) {
        let layout::Rule { takes, item_bits } = self.fixed;
        let last = ports.input::<u8>(0).iter().rev().take(takes as usize);
        self.number = last.fold(0, |number, item| {
            number << item_bits | u32::from(*item) & ((1 << item_bits) - 1)
        });
    }

    fn verdict(&self) -> Verdict {
        let ruling = self.rulings.get(self.number as usize);
        match ruling.map(|ruling| (ruling.choice, ruling.firings)) {
            None | Some((GIVE_UP, _)) => Verdict::GiveUp,
            Some((AGAIN, firings)) => Verdict::Again(firings),
            Some((choice, firings)) => Verdict::Return { choice, firings },
        }
    }

    fn state(&self) -> &[u8] {
        self.number.as_bytes()
    }

    fn restore(&mut self, state: &[u8]) -> Result<(), Refusal> {
        self.number = u32::read_from_bytes(state).or(Err(Refusal::State))?;
        Ok(())
    }
}
