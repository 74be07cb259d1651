//! What the compiler says of a machine that is wrong.

use sidecore_host::Format::{Byte, Complex16, Real16};
use sidecore_host::part::{Part, Verdict, choose, discard, look, permute, repeat, rule, seq};
use sidecore_host::{Error, Program};

use crate::atoms::{Mixer, reverse};
use crate::cpu;

#[track_caller]
fn refused(part: Part, expected: &str) {
    match cpu().load(&Program::machine(part, Byte, Byte)) {
        Err(Error::Invalid(message)) => assert!(message.contains(expected), "{message}"),
        other => panic!("{:?}", other.map(drop)),
    }
}

fn parity() -> Part {
    rule(1, 1, |choice| Verdict::Return { choice, firings: 1 })
}

fn mixer(change: impl FnOnce(&mut Mixer)) -> Part {
    let mut mixer = Mixer::rates(1, 1);
    change(&mut mixer);
    mixer.part()
}

#[test]
fn a_mismatch_of_rates_names_both_atoms() {
    refused(
        (look(Byte, 0, 6, 0) >> reverse(Byte, 4)).named("body"),
        "state \"body\": look emits 6 items in each firing, but reverse takes 4 at a time, which \
         leaves 2 over",
    );
    refused(
        (look(Byte, 0, 6, 0) >> reverse(Byte, 4)).times(3),
        "look emits 18 items in the state's 3 firings, but reverse takes 4",
    );
    refused(
        look(Byte, 0, 4, 0) >> reverse(Byte, 2) >> Mixer::rates(4, 1).part(),
        "reverse emits 6 items for each firing of look, but mixer takes 4",
    );
}

#[test]
fn a_mismatch_of_formats_names_both_ends() {
    refused(
        look(Byte, 0, 4, 0) >> reverse(Real16, 4),
        "look emits Byte, but reverse takes Real16",
    );
    refused(
        discard(Complex16),
        "input is Byte, but discard takes Complex16",
    );
    refused(
        sidecore_host::part::lookup(1, 1, Real16, &[0; 4]),
        "lookup emits Real16, but the machine's output is Byte",
    );
}

#[test]
fn an_atom_in_the_wrong_place_is_named_with_its_neighbour() {
    let copy = || reverse(Byte, 1);
    refused(
        parity() >> copy(),
        "rule is a rule, so it has to come last, but reverse follows",
    );
    refused(
        discard(Byte) >> copy(),
        "discard emits nothing, but reverse follows it",
    );
    refused(
        copy() >> look(Byte, 2, 0, 0),
        "look takes no items, so it has to come first",
    );
    refused(
        copy() >> look(Byte, 0, 1, 1),
        "look peeks ahead, past the last of what reverse",
    );
    refused(
        Part::atom("look", &[1]),
        "refused look with its 1 bytes of parameters",
    );
    refused(permute(Byte, 2, &[Some(2)]), "none at place 2");
}

#[test]
fn control_that_cannot_work_is_refused() {
    let skip = || discard(Byte);
    let three = || choose([skip(), skip(), skip()]);
    refused(
        seq([parity(), three()]),
        "rule has 2 choices, but the choose after it has 3",
    );
    refused(seq([skip(), three()]), "but discard is no rule");
    refused(seq([]), "a seq has no parts");
    refused(
        repeat(skip()) >> skip(),
        ">> works on an atom or a chain of atoms",
    );
    refused(skip().until(1), "heeds events, but nothing emits any");
    refused(skip().watched_by(reverse(Byte, 1)), "has to emit one byte");
    refused(
        repeat(skip().watched_by(skip())),
        "put watched_by on the whole",
    );
    refused(
        mixer(|it| it.value = 1),
        "mixer reads the value \"carried\", which no atom writes",
    );
    refused(
        seq([skip(), repeat(seq([skip().times(0), look(Byte, 1, 0, 0)]))]),
        "state \"look\" takes no input",
    );
    refused(
        (0..100_000).fold(skip(), |part, _| repeat(part)),
        "over 48 deep",
    );
    refused(
        (0..40).fold(skip(), |part, _| seq([part.clone(), part])),
        "over 65,534 states",
    );
}

#[test]
fn an_unknown_atom_is_named_with_those_that_there_are() {
    let program = Program::machine(Part::atom("lokk", &[]), Byte, Byte);
    let message = cpu().load(&program).map(drop).unwrap_err().to_string();
    assert!(
        message.contains("no atom \"lokk\"") && message.contains("look,"),
        "{message}"
    );
}
