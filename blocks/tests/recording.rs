//! Recordings past 4 GiB, in sparse files. Run on a 32-bit target, this shows that no offset is a
//! `usize`.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use num_complex::Complex32;
use sidecore_blocks::AnyHandle;
use sidecore_blocks::file::Reading;
use sidecore_blocks::recording::{self, Description, parse_hertz};
use sidecore_blocks::runtime::{Connection, Run};
use sidecore_blocks::vector::vector_sink;

/// Of ci16: past 8 GiB, where a tar header's octal size ends too.
const BYTES: u64 = (9 << 30) + 4000;

/// 0.5 - 0.25j.
const LAST: [u8; 4] = [0, 0x40, 0, 0xe0];

/// Writes `header`, `BYTES` of zeros that end in `LAST`, and `trailer`.
fn write_sparse(path: &Path, header: &[u8], trailer: &[u8]) {
    let (file, end) = (File::create(path).unwrap(), header.len() as u64 + BYTES);
    file.write_all_at(header, 0).unwrap();
    file.write_all_at(&[&LAST, trailer].concat(), end - 4)
        .unwrap();
}

fn assert_ends_well(path: &Path) {
    let known = Description::default();
    let whole = recording::source(path, known).unwrap();
    assert_eq!(whole.info().samples, Some(BYTES / 4));

    let reading = Reading {
        offset: BYTES / 4 - 2,
        ..Reading::default()
    };
    let source = recording::source_with(path, known, reading, None).unwrap();
    let sink = vector_sink::<Complex32>(1).unwrap();
    let mut blocks = AnyHandle::from(&source).parts();
    blocks.push((&sink).into());
    let join = |to| Connection {
        from: (to - 1, 0),
        to: (to, 0),
    };
    let connections: Vec<_> = (1..blocks.len()).map(join).collect();
    let warnings = Run::start(&blocks, &connections).unwrap().wait().unwrap();
    assert_eq!(warnings, [""; 0]);
    assert_eq!(
        sink.lock().data(),
        [Complex32::ZERO, Complex32::new(0.5, -0.25)]
    );
}

#[test]
fn raw_samples_and_a_sigmf_pair_are_read_past_4_gib() {
    let folder = tempfile::tempdir().unwrap();
    let metadata = r#"{"global": {"core:datatype": "ci16_le"}}"#;
    std::fs::write(folder.path().join("a.sigmf-meta"), metadata).unwrap();
    for name in ["a.ci16", "a.sigmf-data"] {
        write_sparse(&folder.path().join(name), &[], &[]);
        assert_ends_well(&folder.path().join(name));
    }
}

#[test]
fn a_wav_is_read_past_4_gib_whatever_its_header_made_of_the_size() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.wav");
    let format = b"fmt \x10\0\0\0\x01\0\x02\0\x80\xbb\0\0\0\xee\x02\0\x04\0\x10\0data";
    let (riff, tag) = (&b"RIFF\0\0\0\0WAVE"[..], &b"LIST\x04\0\0\0INFO"[..]);
    let start = b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0\0\0\0\0\0\0\0\0";
    let rf64 = [&start[..], &BYTES.to_le_bytes(), &[0; 12]].concat();
    for (start, size, trailer) in [
        (&rf64[..], u32::MAX, tag),
        (riff, BYTES as u32, tag),
        (riff, BYTES as u32, &[]),
        (riff, u32::MAX, &[]),
        (riff, 0, &[]),
    ] {
        write_sparse(
            &path,
            &[start, format, &size.to_le_bytes()].concat(),
            trailer,
        );
        assert_ends_well(&path);
    }
}

#[test]
fn an_archive_is_read_past_4_gib_with_its_metadata_last() {
    let header = |name: &str, size: u64| {
        let mut header = tar::Header::new_gnu();
        header.set_path(name).unwrap();
        header.set_size(size);
        header.set_cksum();
        header.as_bytes().to_vec()
    };
    let metadata = format!("{:512}", r#"{"global": {"core:datatype": "ci16_le"}}"#);
    let padding = vec![0; (BYTES.next_multiple_of(512) - BYTES) as usize];
    let trailer = [
        padding,
        header("a.sigmf-meta", 512),
        metadata.into(),
        vec![0; 1024],
    ];
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.sigmf");
    write_sparse(&path, &header("a.sigmf-data", BYTES), &trailer.concat());
    assert_ends_well(&path);
}

#[test]
fn hertz_are_read_exactly_with_a_prefix_or_a_unit() {
    for (text, hertz) in [
        ("2.048M", 2_048_000.0),
        ("-12.5kHz", -12_500.0),
        ("+300K", 300_000.0),
        ("2.4 MS/s", 2_400_000.0),
        ("1.09G", 1_090_000_000.0),
        ("2.4e6", 2_400_000.0),
    ] {
        assert_eq!(parse_hertz(text), Some(hertz), "{text}");
    }
    for text in ["", "M", "2,4M", "nan", "inf", "1e308G", "2.4x"] {
        assert_eq!(parse_hertz(text), None, "{text}");
    }
}
