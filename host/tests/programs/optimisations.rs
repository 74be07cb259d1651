//! Each switch does what it says. That none changes the output is among the properties.

use sidecore_host::Format::Byte;
use sidecore_host::part::{Part, look, permute, repeat, seq};
use sidecore_host::{Optimisations, Program};

use crate::atoms::{Coder, Mixer, reverse};
use crate::{Engine, cpu};

/// The lines of a state's atoms, with the switches that `choose` turns on.
fn compiled(state: &Part, choose: fn(&mut Optimisations)) -> Vec<String> {
    let mut switches = Optimisations::NONE;
    switches.size_fifos = true;
    choose(&mut switches);
    let program = Program::machine(repeat(state.clone()), Byte, Byte).optimised(switches);
    let listing = program.explain(&cpu()).unwrap();
    listing
        .lines()
        .skip(2)
        .map(|line| line.trim().into())
        .collect()
}

#[test]
fn table_atoms_become_tables_and_neighbours_merge() {
    let coder = |takes, state_bits, emits| {
        let coder = Coder {
            takes,
            item_bits: 1,
            state_bits,
            emits,
            entry: 1,
        };
        coder.part()
    };
    let state = coder(1, 7, 1) >> coder(1, 6, 2) >> reverse(Byte, 2);
    assert_eq!(compiled(&state, |it| it.merge_tables = true).len(), 3);
    assert_eq!(
        compiled(&state, |it| it.tabulate = true),
        [
            "lookup: takes 1 Byte, emits 1 Byte",
            "lookup: takes 1 Byte, emits 2 Byte",
            "permute: takes 2 Byte, emits 3 Byte"
        ]
    );
    assert_eq!(
        compiled(&state, |it| (it.tabulate, it.merge_tables) = (true, true)),
        ["lookup: takes 1 Byte, emits 3 Byte"]
    );
}

#[test]
fn a_permutation_of_over_256_items_is_tabulated_rightly() {
    let program = Program::machine(reverse(Byte, 600), Byte, Byte);
    assert!(
        program
            .explain(&cpu())
            .unwrap()
            .contains("permute: takes 600")
    );
    let input: Vec<u8> = (0..600_u32).map(|index| (index / 3) as u8 + 1).collect();
    let output: Vec<u8> = cpu().load(&program).unwrap().process_as(&input).unwrap();
    assert!(output.iter().eq(input.iter().rev().chain(&[0])));
}

#[test]
fn an_atom_that_strides_reads_in_place() {
    let strides = Mixer {
        strides: 1,
        ..Mixer::rates(4, 1)
    };
    let suffix = permute(Byte, 6, &[2, 3, 4, 5].map(Some));
    assert_eq!(
        compiled(&(suffix.clone() >> strides.part()), |it| it.remove_copies =
            true),
        ["mixer: takes 6 Byte, reads 4 in place, emits 1 Byte"]
    );
    let state = look(Byte, 0, 6, 0) >> suffix >> Mixer::rates(4, 1).part();
    assert_eq!(compiled(&state, |_| {}).len(), 3);
    assert_eq!(compiled(&state, |it| it.remove_copies = true).len(), 2);
}

#[test]
fn fifos_hold_what_a_batch_needs() {
    let batches = Mixer {
        batch: 4,
        ..Mixer::rates(5, 1)
    };
    let state = (Mixer::rates(1, 10).part() >> batches.part()).times(6);
    let wire = |choose| compiled(&state, choose).remove(1);
    assert!(wire(|_| {}).ends_with("emits 1 Byte"));
    assert!(wire(|it| it.batch = true).ends_with("in batches of 4, FIFO of 80"));
    assert!(wire(|it| it.size_fifos = false).ends_with("FIFO of 65536"));
}

#[test]
fn states_share_their_fifos_and_the_atoms_that_forget() {
    let size = |states, forgets| {
        let mixer = Mixer {
            forgets,
            ..Mixer::rates(1, 1)
        };
        let part = seq(vec![mixer.part() >> mixer.part(); states]);
        let table = Program::machine(part, Byte, Byte).compile_for(&cpu());
        Engine::load(&table.unwrap()).unwrap().0.checkpoint_size()
    };
    assert_eq!(size(10, 1), size(1, 1));
    // Each further instance adds a length, and four bytes of state.
    assert_eq!(size(10, 0), size(1, 0) + 18 * 8);
}
