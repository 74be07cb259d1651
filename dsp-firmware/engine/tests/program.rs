//! The dispatcher on a graph that forks, joins and changes rate, and the loader on bad tables.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sidecore_engine::{Atom, AtomType, Catalogue, Ports, Program, Rates, Stats};
use sidecore_ipc::program::Format::Real16;
use sidecore_ipc::program::{Header, NO_WIRE, Node, Refusal, Wire};
use sidecore_kernels::Isa;
use zerocopy::IntoBytes;

/// Of three items, the first two go one way and the third the other.
struct Split;

impl Atom for Split {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(3, Real16)
            .emits(2, Real16)
            .emits(1, Real16)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let outputs = ports
            .output::<[i16; 2]>(0)
            .iter_mut()
            .zip(ports.output::<i16>(1));
        for ([a, b, c], (pair, single)) in ports.input::<[i16; 3]>(0).iter().zip(outputs) {
            (*pair, *single) = ([*a, *b], *c);
        }
    }
}

/// Takes four items and two, and emits their five sums with the first.
struct Join;

impl Atom for Join {
    fn rates(&self) -> Rates {
        Rates::default()
            .takes(4, Real16)
            .takes(2, Real16)
            .emits(5, Real16)
    }

    fn fire(&mut self, mut ports: Ports<'_>, _: &mut Stats) {
        let inputs = ports
            .input::<[i16; 4]>(0)
            .iter()
            .zip(ports.input::<[i16; 2]>(1));
        for (([a, b, c, d], [e, f]), output) in inputs.zip(ports.output::<[i16; 5]>(0)) {
            *output = [b, c, d, e, f].map(|item| item + a);
        }
    }
}

const CATALOGUE: Catalogue = &[
    AtomType {
        name: "split",
        build: |_, _| Ok(Box::new(Split)),
    },
    AtomType {
        name: "join",
        build: |_, _| Ok(Box::new(Join)),
    },
];

fn table(capacity: u32) -> Vec<u32> {
    let node = |atom, [a, b]: [u16; 2], [c, d]: [u16; 2]| Node {
        atom,
        machine: 0,
        state: 0,
        inputs: [a, b, NO_WIRE, NO_WIRE],
        outputs: [c, d, NO_WIRE, NO_WIRE],
        parameters: 0,
    };
    let bytes = [
        Header {
            wires: 4,
            nodes: 2,
            input: 0,
            output: 3,
        }
        .as_bytes(),
        [Wire {
            format: Real16 as u16,
            exponent: 0,
            capacity,
        }; 4]
            .as_bytes(),
        [node(0, [0, NO_WIRE], [1, 2]), node(1, [1, 2], [3, NO_WIRE])].as_bytes(),
    ]
    .concat();
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|word| u32::from_le_bytes(*word))
        .collect()
}

fn load(table: &[u32]) -> Result<Program, Refusal> {
    Program::load(table.as_bytes(), CATALOGUE, Isa::PORTABLE)
}

#[test]
fn each_kind_of_bad_table_has_its_own_refusal() {
    let changed = |word: usize, value| {
        let mut table = table(0);
        table[word] = value;
        load(&table).err()
    };
    assert_eq!(load(&table(0)[..20]).err(), Some(Refusal::Malformed));
    assert_eq!(load(&table(u32::MAX)).err(), Some(Refusal::Memory));
    assert_eq!(changed(10, 2), Some(Refusal::UnknownAtom));
    assert_eq!(changed(11, 1 << 16), Some(Refusal::Unsupported));
    assert_eq!(changed(14, 0x0001_0001), Some(Refusal::Wiring));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), ..ProptestConfig::default() })]

    #[test]
    fn firings_may_straddle_buffers_program_swaps_and_checkpoints(
        input in vec(-1000..1000_i16, 0..300),
        cuts in vec((1..20_usize, 1..20_usize), 1..6),
        capacity in 0..40_u32,
    ) {
        let groups = input.as_chunks::<6>().0.iter();
        let expected: Vec<i16> =
            groups.flat_map(|[a, b, c, d, e, f]| [b, d, e, c, f].map(|item| item + a)).collect();

        let mut program = load(&table(capacity)).unwrap();
        let (mut output, mut rest) = (Vec::<i16>::new(), &input[..]);
        for (offer, room) in cuts.iter().cycle() {
            let mut piece = vec![0_i16; *room];
            let offered = rest[..rest.len().min(*offer)].as_bytes();
            let (consumed, produced) = program.run(offered, piece.as_mut_bytes(), &mut Stats::default());
            rest = &rest[consumed / 2..];
            output.extend(&piece[..produced / 2]);
            if rest.is_empty() && program.is_drained() {
                break;
            }
            prop_assert!(consumed + produced > 0);
            let mut heir = load(&table(capacity)).unwrap();
            if offer % 2 == 0 {
                heir.inherit(&program).unwrap();
            } else {
                let mut room = vec![0_u32; program.checkpoint_size() / 4];
                let length = program.save(room.as_mut_bytes()).unwrap();
                prop_assert!(load(&table(capacity)).unwrap().restore(&room.as_bytes()[..length - 4]).is_err());
                heir.restore(&room.as_bytes()[..length]).unwrap();
            }
            program = heir;
        }
        prop_assert_eq!(output, expected);
    }

    #[test]
    fn a_damaged_table_is_refused_or_runs_within_its_buffers(damage in vec((0..96_usize, 0..6_u8), 1..4)) {
        let mut table = table(8);
        for (byte, value) in damage {
            table.as_mut_bytes()[byte] = value;
        }
        if let Ok(mut program) = load(&table) {
            let (input, mut output) = ([1_i16; 64], [0_i16; 32]);
            let (consumed, produced) = program.run(input.as_bytes(), output.as_mut_bytes(), &mut Stats::default());
            prop_assert!(consumed <= 128 && produced <= 64);
        }
    }
}
