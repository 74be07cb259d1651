//! Saving and loading.

use std::fs;

use sidecore_host::Format::{Byte, Real16};
use sidecore_host::part::{discard, lookup, repeat, seq};
use sidecore_host::{Backend, Optimisations, Processor, Program, wifi};

use crate::behaviour::packets;
use crate::cpu;
use crate::random::{Design, Dice};

/// Written by the first release that had program files. It must never change.
const VERSION_1: &str = include_str!("version-1.json");

fn fault(json: &str) -> String {
    Program::from_json(json).unwrap_err().to_string()
}

#[test]
fn a_file_of_version_1_still_runs() {
    let mut channel = cpu().load(&Program::from_json(VERSION_1).unwrap()).unwrap();
    // After a 1, a pair is reversed around a zero. After a 2, all is copied up to a 3.
    let output: Vec<u8> = channel
        .process_as(&[0_u8, 1, 10, 20, 2, 8, 3, 1, 30, 40])
        .unwrap();
    assert_eq!(output, [20, 0, 10, 8, 3, 40, 0, 30]);
}

#[test]
fn a_loaded_program_compiles_to_the_same_table() {
    let (folder, mut dice) = (tempfile::tempdir().unwrap(), Dice::new(0));
    let path = folder.path().join("program.json");
    let (stock, own) = (Processor::open(Backend::Cpu).unwrap(), cpu());
    let mut cases = vec![
        (wifi::rx::program(), &stock),
        (wifi::tx::program().optimised(Optimisations::NONE), &stock),
        (Program::loopback(Byte) >> packets(), &stock),
    ];
    for _ in 0..30 {
        cases.push((
            Design::new(&mut dice).program().optimised(dice.switches()),
            &own,
        ));
    }
    for (program, dsp) in cases {
        program.save(&path).unwrap();
        let table = |program: &Program| program.compile_for(dsp).map_err(|it| it.to_string());
        assert_eq!(table(&Program::load(&path).unwrap()), table(&program));
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn no_changed_or_missing_byte_gives_another_program() {
    let good = Program::from_json(VERSION_1).unwrap().to_json().unwrap();
    for at in 0..VERSION_1.trim_end().len() {
        assert!(Program::from_json(&VERSION_1[..at]).is_err());
        let mut bytes = VERSION_1.as_bytes().to_vec();
        bytes[at] ^= 1;
        if let Ok(program) = Program::from_json(str::from_utf8(&bytes).unwrap()) {
            assert_eq!(program.to_json().unwrap(), good, "byte {at}");
        }
    }
}

#[test]
fn a_file_that_cannot_be_read_says_why() {
    let newer = r#"{"format": "sidecore-program", "version": 3, "cores": []}"#;
    for (json, expected) in [
        (newer, "version 3, and this release reads up to version 2"),
        (" \n", "is empty"),
        ("0.25, 0.5", "is no program file"),
        (r#"{"global": {}}"#, "is no program file"),
        (&VERSION_1[..200], "is cut short"),
        (
            &VERSION_1.replace("\"pair\"", "\"pear\""),
            "crc32 does not match",
        ),
        (
            &VERSION_1.replace("\"until\"", "\"while\""),
            "unknown variant `while`",
        ),
    ] {
        assert!(fault(json).contains(expected), "{}", fault(json));
    }
}

#[test]
fn an_edited_file_loads_without_its_checksum_and_is_still_checked() {
    let lines = VERSION_1.lines().filter(|line| !line.contains("crc32"));
    let edited = "\u{feff}".to_owned() + &lines.collect::<Vec<_>>().join("\r\n");
    assert!(Program::from_json(&edited.replace("\"pair\"", "\"pear\"")).is_ok());
    assert!(fault(&edited.replace("\"byte\"", "\"bit\"")).contains("\"bit\" is no format"));
    assert!(fault(&edited.replace("\"events\": 1", "\"events\": 0")).contains("names no event"));
}

#[test]
fn a_program_with_a_mistake_leaves_the_file_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let (path, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&path, VERSION_1).unwrap();
    let wrong = repeat(seq([discard(Byte), lookup(1, 8, Real16, &[0])]));
    let error = Program::machine(wrong, Byte, Real16)
        .save(&path)
        .unwrap_err();
    assert!(error.to_string().contains("256 equal rows"), "{error}");
    assert_eq!(fs::read_to_string(&path).unwrap(), VERSION_1);

    std::os::unix::fs::symlink(&path, &link).unwrap();
    packets().save(&link).unwrap();
    assert_eq!(
        fs::read_to_string(&path).unwrap(),
        packets().to_json().unwrap()
    );
}
