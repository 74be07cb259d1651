//! Random machines against the reference, and damaged ones against the engine's checks.

use sidecore_host::{Optimisations, Processor, Program};

use crate::random::{Design, Dice};
use crate::{Aligned, Engine, cpu, reference};

pub struct Case {
    pub seed: u32,
    pub dice: Dice,
    pub design: Design,
    pub input: Aligned,
    pub expected: Vec<u8>,
}

/// The machines of `seeds` seeds, but for the few that stop taking input.
pub fn cases(seeds: u32, dsp: &Processor) -> Vec<Case> {
    let case = |seed| {
        let mut dice = Dice::new(seed);
        let design = Design::new(&mut dice);
        let input = dice.bytes(1_500 * design.format.size());
        let expected = reference::run(&design, &input)?;
        if let Err(error) = design.program().compile_for(dsp) {
            assert!(
                error.to_string().contains("for ever"),
                "{error}: {design:?}"
            );
            return None;
        }
        let input = Aligned::new(&input);
        Some(Case {
            seed,
            dice,
            design,
            input,
            expected,
        })
    };
    let cases: Vec<_> = (0..seeds).filter_map(case).collect();
    let lively = cases
        .iter()
        .filter(|case| case.expected.len() > 200)
        .count();
    assert!(
        lively > seeds as usize * 2 / 3,
        "only {lively} have much output"
    );
    cases
}

impl Case {
    /// Runs `table` on random buffers. `between` is called between any two calls.
    fn run(&mut self, table: &[u8], between: impl FnMut(&mut Engine, &mut Dice)) {
        self.run_on(Engine::load(table).unwrap(), between);
    }

    pub fn run_on(&mut self, mut engine: Engine, mut between: impl FnMut(&mut Engine, &mut Dice)) {
        let (dice, size, seed) = (&mut self.dice, self.design.format.size(), self.seed);
        let mut output = Vec::new();
        let [longest, roomiest] = [(); 2].map(|()| dice.pick(&[2, 30, 400, 5_000]));
        let mut rest = self.input.get();
        while !rest.is_empty() {
            let length = rest.len().min((1 + dice.below(longest)) * size);
            let mut piece = rest.split_off(..length).unwrap();
            while !piece.is_empty() || !engine.0.is_drained() {
                let moved = engine.call(&mut piece, (1 + dice.below(roomiest)) * size, &mut output);
                assert!(moved || engine.0.is_drained(), "seed {seed}: stuck");
                between(&mut engine, dice);
            }
        }
        assert!(output == self.expected, "seed {seed}: {:?}", self.design);
    }
}

#[test]
fn output_is_the_references_for_any_switches_and_any_cut() {
    let dsp = cpu();
    for mut case in cases(600, &dsp) {
        for switches in [
            Optimisations::ALL,
            Optimisations::NONE,
            case.dice.switches(),
        ] {
            let program = case.design.program().optimised(switches);
            case.run(&program.compile_for(&dsp).unwrap(), |_, _| {});
        }
    }
}

#[test]
fn a_machine_composes_with_atoms_on_either_side() {
    let dsp = cpu();
    for mut case in cases(150, &dsp) {
        let copy = || Program::loopback(case.design.format);
        let program = copy() >> case.design.program() >> copy();
        case.run(&program.compile_for(&dsp).unwrap(), |_, _| {});
    }
}

#[test]
fn a_checkpoint_or_a_swap_at_any_moment_changes_nothing() {
    let dsp = cpu();
    for mut case in cases(200, &dsp) {
        let table = case.design.program().compile_for(&dsp).unwrap();
        case.run(&table, |engine, dice| {
            if dice.one_in(20) {
                let mut heir = Engine::load(&table).unwrap();
                match dice.one_in(2) {
                    true => heir.0.restore(engine.save().get()).unwrap(),
                    false => heir.0.inherit(&engine.0).unwrap(),
                }
                *engine = heir;
            }
        });
    }
}

#[test]
fn a_checkpoint_between_inputs_suits_a_core_with_other_fifos() {
    let dsp = cpu();
    for mut case in cases(150, &dsp) {
        let tables = [true, false].map(|batch| {
            let switches = Optimisations {
                batch,
                ..Optimisations::ALL
            };
            case.design
                .program()
                .optimised(switches)
                .compile_for(&dsp)
                .unwrap()
        });
        case.run(&tables[0], |engine, dice| {
            if engine.0.is_drained() && dice.one_in(10) {
                let saved = engine.save();
                *engine = Engine::load(&tables[dice.below(2)]).unwrap();
                engine.0.restore(saved.get()).unwrap();
            }
        });
    }
}

/// Changes a few bytes or words, mostly to values that nearly suit.
fn damaged(good: &[u8], dice: &mut Dice) -> Vec<u8> {
    let mut bytes = good.to_vec();
    for _ in 0..1 + dice.below(3) {
        let at = dice.below(bytes.len() / 4) * 4;
        match dice.below(8) {
            0 => bytes[at..at + 4].fill(0xff),
            1 => bytes[at + dice.below(3)] = dice.below(256) as u8,
            2 | 3 => bytes[at] = bytes[at].wrapping_add(dice.pick(&[1, 4, 252, 255])),
            _ => bytes[at + 2 * dice.below(2)] = dice.below(5) as u8,
        }
    }
    bytes
}

/// Every call has to return, and one that does nothing has to have nothing to do.
fn exercise(engine: &mut Engine, mut input: &[u8]) {
    for _ in 0..4 {
        if !engine.call(&mut input, 512, &mut Vec::new()) {
            return assert!(input.is_empty() && engine.0.is_drained());
        }
    }
}

#[test]
fn a_damaged_table_or_checkpoint_is_refused_or_runs() {
    let (dsp, mut refused, mut ran) = (cpu(), [0; 2], [0; 2]);
    for mut case in cases(100, &dsp) {
        let table = case.design.program().compile_for(&dsp).unwrap();
        let (mut before, after) = case.input.get()[..1_200].split_at(600);
        let mut engine = Engine::load(&table).unwrap();
        engine.call(&mut before, 400, &mut Vec::new());
        let saved = engine.save();
        for _ in 0..60 {
            // The program's own header and wires have tests of their own.
            let bad = [&table[..24], &damaged(&table[24..], &mut case.dice)].concat();
            let restored = Engine::load(&table).and_then(|mut engine| {
                let bad = Aligned::new(&damaged(saved.get(), &mut case.dice));
                engine.0.restore(bad.get()).map(|()| engine)
            });
            for (kind, engine) in [Engine::load(&bad), restored].into_iter().enumerate() {
                match engine {
                    Ok(mut engine) => {
                        exercise(&mut engine, after);
                        ran[kind] += 1;
                    }
                    Err(_) => refused[kind] += 1,
                }
            }
        }
    }
    assert!(
        refused.iter().chain(&ran).all(|count| *count > 300),
        "{refused:?} {ran:?}"
    );
}
