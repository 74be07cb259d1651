use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const TAPS: [f64; 3] = [0.25, -0.5, 0.001];

/// Reads `contents` from a file, and drops the directory from any message.
fn read_bytes(contents: impl AsRef<[u8]>) -> Result<Vec<f64>, String> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("h.csv");
    std::fs::write(&path, contents).unwrap();
    read(&path).map_err(|error| error.to_string().replace(path.to_str().unwrap(), "h.csv"))
}

#[track_caller]
fn assert_refused(cases: &[(&str, &str)]) {
    for (text, start) in cases {
        let message = read_bytes(text).expect_err(text);
        assert!(
            message.starts_with(&format!("h.csv{start}")),
            "{text:?}: {message}"
        );
    }
}

#[test]
fn every_common_form_gives_the_same_taps() {
    for text in [
        "0.25\n-0.5\n0.001\n",
        "0.25\r\n\r\n-0.5\r\n0.001\r\n\x1a",
        "0.25\r-0.5\r0.001",
        "0.25,-0.5,0.001,,\n,,,\n",
        "0.25; -0.5; 0.001;",
        "0.25\t-0.5\t0.001",
        "  +.25   -5E-1 1e-3 ",
        "0.25,\n-0.5,\n0.001,\n",
        "0.25, -0.5,\n0.001",
        "\"0.25\",\"-0.5\",'0.001'",
        "\u{FEFF}0.25\n\u{2212}0.5\n1e\u{2212}3",
        "# one\n0.25 // two\n% three, 4\n-0.5 # five\n0.001",
        "Low-pass, 48 kHz\nfs = 48000\nh[n]\n-----\n0.25\n-0.5\n0.001",
        "taps\n0.25\n-0.5\n0.001",
        "taps,0.25,-0.5,0.001",
        "my filter: 0.25 -0.5 0.001",
        "```\n0.25 -0.5 0.001\n```",
        "(0.25, -0.5, 0.001)",
        "import numpy as np\ntaps = np.array([\n  0.25,  # first\n  -0.5, 0.001,\n])\n",
        "array([ 0.25 , -0.5  ,\n        0.001], dtype=float32)",
        "[np.float64(0.25), np.float64(-0.5), np.float64(0.001)]",
        "np.float32(0.25)\nnp.float32(-0.5)\nnp.float32(0.001)",
        "[ 2.5e-01 -5.0e-01\n  1.0e-03]",
        "[[0.25]\n [-0.5]\n [0.001]]",
        "b = [0.25; -0.5; 0.001];",
        "const float h[3] = {0.25f, -0.5f, 0.001f};",
        "restype,fir\r\nfs,8000.0\r\nwintype,0\r\nntaps,3\r\ntaps,0.25,-0.5,0.001\r\n",
    ] {
        assert_eq!(read_bytes(text), Ok(TAPS.to_vec()), "{text:?}");
    }
}

#[test]
fn whole_numbers_with_one_reading_are_taps() {
    assert_eq!(read_bytes("1"), Ok(vec![1.0]));
    assert_eq!(read_bytes("1,2,1"), Ok(vec![1.0, 2.0, 1.0]));
    assert_eq!(read_bytes("1,-1"), Ok(vec![1.0, -1.0]));
    assert_eq!(read_bytes("0, 25"), Ok(vec![0.0, 25.0]));
    assert_eq!(read_bytes("[0,25]"), Ok(vec![0.0, 25.0]));
}

#[test]
fn utf16_and_legacy_encodings_are_read() {
    let text = "\u{FEFF}# µ\r\n0.25\r\n-0.5\r\n0.001\r\n";
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        let encoded: Vec<u8> = text.encode_utf16().flat_map(bytes).collect();
        assert_eq!(read_bytes(encoded), Ok(TAPS.to_vec()));
    }
    assert_eq!(read_bytes(b"# \xB5s\n0.25 -0.5 0.001"), Ok(TAPS.to_vec()));
}

#[test]
fn a_file_with_two_readings_is_refused() {
    assert_refused(&[
        ("0,25\n0,5\n", ", line 1: `0,25` could have a decimal comma"),
        ("0,1;0,2", ", line 1: `0,1` could"),
        ("1\n-2,5e-3\n", ", line 2: `-2,5e-3` could"),
        ("\"0,25\",\"0,5\"", ", line 1: `0,25` could"),
        ("0,25,-0,5", ", line 1: `0,25,-0,5` could"),
        ("index,value\n0,0.25\n1,0.5\n", ", line 2: this is a table"),
        ("index,value\n0,0.25\n", ", line 2: this is a table"),
        ("0,0.25,\n1,0.5,\n", ", line 1: this is a table"),
        ("0 0.25\n1 0.5\n", ", line 1: this is a table"),
        ("[[1, 2],\n [3, 4]]", ", line 2: this is a table"),
        ("[1 2; 3 4]", ", line 1: the taps are separated in more"),
        ("3\n0.25\n0.5\n0.25", ", line 1: `3` could be the number"),
        ("taps: 2\n0.5\n0.5", ", line 1: `taps: 2` could be"),
        ("b = [1, 2]\na = [1, 0.5]", ", line 2: `a` is out of place"),
    ]);
}

#[test]
fn a_damaged_tap_is_never_skipped() {
    assert_refused(&[
        ("0.1\noops\n0.2", ", line 2: `oops` is not a number"),
        ("O.1\n0.2", ", line 1: `O.1` is not a number"),
        ("oops,0.1,0.2", ", line 1: `oops` is not a number"),
        ("0.1\n#DIV/0!\n0.2", ", line 2: `#DIV/0!` is not"),
        ("about 0.1\n0.2", ", line 1: `about` is not a number"),
        ("0.1\n\"\"\n0.2", ", line 2: `\"\"` is not a number"),
        (",0.1,0.2", ", line 1: a value is missing"),
        ("0.5,\"1,234.5\"", ", line 1: `1,234.5` could"),
        ("25%\n50%", ", line 1: `25%` is not"),
        ("1'000", ", line 1: `1'000` is not"),
        ("nan\n0.2", ", line 1: `nan` is not finite"),
        ("0.1\r1e999", ", line 2: `1e999` is not finite"),
        ("0.1,,0.2", ", line 1: a value is missing"),
        ("[0.1 0.2 ... 0.2 0.1]", ", line 1: `...` stands for"),
        ("# h\n[0.1,\n 0.2", ", line 2: `[` is never closed"),
        ("\"0.1\",\"0.2", ", line 1: `\"` is never closed"),
        ("0.1, 0.2]", ", line 1: `]` is out of place"),
    ]);
}

#[test]
fn designs_that_cannot_be_used_say_why() {
    assert_refused(&[
        ("restype,iir\nb,1.0\na,1.0,0.5", ", line 1: this is an IIR"),
        ("restype,fir\ntaps,(1+2j)", ", line 2: `1+2j` is complex"),
        ("restype,fir\nfs,8000.0", ": this filter design has no"),
        (
            "restype,fir\nntaps,3\ntaps,0.5",
            ", line 3: the design has 3",
        ),
    ]);
}

#[test]
fn files_without_taps_say_what_they_are() {
    assert_refused(&[
        (" \n", ": the file is empty"),
        ("# nothing\ntaps\n", ": no taps were found"),
        ("[]", ": no taps were found"),
        ("\0\0\0?", ": this is binary data"),
    ]);
    let directory = tempfile::tempdir().unwrap();
    let message = |path: &Path| read(path).unwrap_err().to_string();
    assert!(message(directory.path()).contains("is a directory"));
    let path = directory.path().join("huge");
    assert!(message(&path).contains("no such file"));
    File::create(&path)
        .unwrap()
        .set_len(MAX_BYTES as u64 + 1)
        .unwrap();
    assert!(message(&path).contains("too large"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn printed_taps_read_back_exactly(
        taps in prop::collection::vec(-1.0..1.0f64, 1..20),
        separator in prop::sample::select(&["\n", "\r\n", ",", ", ", ";", "\t", " ", ",\n"][..]),
        bracketed: bool,
    ) {
        let cells: Vec<String> = taps.iter().map(|tap| format!("{tap:?}")).collect();
        let text = cells.join(separator);
        let text = if bracketed { format!("[{text}]") } else { text };
        prop_assert_eq!(read_bytes(text), Ok(taps));
    }

    #[test]
    fn any_text_gives_finite_taps_or_a_message(
        text in "(taps|restype|array|dtype|float|[-0-9]{1,3}|[\\[\\](),;=\"'#%.ej \n\u{A0}µ]){0,16}",
    ) {
        if let Ok(taps) = read_bytes(text) {
            prop_assert!(!taps.is_empty() && taps.iter().all(|tap| tap.is_finite()));
        }
    }
}

fn read_complex_text(text: &str) -> Result<Vec<Complex64>, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    read_complex(file.path()).map_err(|error| error.to_string())
}

#[test]
fn every_common_form_gives_the_same_complex_taps() {
    let taps = [(0.25, -1e-3), (-1.0, 0.0), (0.0, 2.0)].map(|(re, im)| Complex64::new(re, im));
    for text in [
        "restype,fir\r\nntaps,3\r\ntaps,(0.25-0.001j),(-1+0j),2j\r\n",
        "[(0.25-0.001j), -1, 2j]",
        "((0.25-1e-3j), (-1+0j), 2j)",
        " (2.5e-01-1.0e-03j)\n (-1.0e+00+0.0e+00j)\n (0.0e+00+2.0e+00j)\n",
        "(0.25+-0.001j)\n-1\n2j",
        "[ 0.25-0.001j -1.  +0.j     0.  +2.j   ]",
        "array([ 0.25-0.001j, -1.  +0.j   ,  0.  +2.j   ], dtype=complex64)",
        "[np.complex64(0.25-0.001j), np.complex64(-1+0j), np.complex64(2j)]",
        "h =\n   0.2500 - 0.0010i  -1.0000 + 0.0000i   0.0000 + 2.0000i\n",
    ] {
        assert_eq!(read_complex_text(text), Ok(taps.into()), "{text:?}");
    }
}

#[test]
fn a_damaged_or_ambiguous_complex_tap_is_refused() {
    for (text, cause) in [
        ("1 -2j 3", "`1 -2j` could be one complex tap or two"),
        ("1+2j\n1+2+3j", "line 2: `1+2+3j` is not a number"),
        ("1+1e999j", "is not finite"),
        ("taps,(1+2j),(3+4", "is out of place"),
    ] {
        let message = read_complex_text(text).expect_err(text);
        assert!(message.contains(cause), "{text:?}: {message}");
    }
}
