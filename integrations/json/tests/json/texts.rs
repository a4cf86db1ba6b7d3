//! Finding the JSON values in a stream.

use std::io::{self, Read};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::value::RawValue;
use typeloom::ExecutionConfig;
use typeloom_json::Texts;

/// Each value with its position, and then any error.
fn found_in(source: impl Read) -> Vec<String> {
    let mut texts = Texts::new(source, &ExecutionConfig::new());
    let mut found = Vec::new();
    loop {
        match texts.next_value() {
            Ok(Some((position, json))) => found.push(format!("{position}: {}", json.text())),
            Ok(None) => return found,
            Err(error) => return [found, vec![error.to_string()]].concat(),
        }
    }
}

/// Gives this many bytes at a time.
struct Trickle<'a>(&'a [u8], u64);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&mut self.0).take(self.1).read(buffer)
    }
}

#[test]
fn values_and_faults_are_found_alike_however_the_input_arrives() {
    let start = "12345 {\"a\":\n[1e10,true]}\"é\"null\r\n\n-1.5e+3\n";
    let values = [
        "1, line 1: 12345",
        "2, line 1: {\"a\":\n[1e10,true]}",
        "3, line 2: \"é\"",
        "4, line 2: null",
        "5, line 4: -1.5e+3",
    ];
    let endings = [
        ("77", "6, line 5: 77"),
        ("[1,\n -Infinity]", "6, line 6: a bare `Infinity`"),
        (
            " [1,] ",
            "6, line 5: this is not JSON in UTF-8, or in UTF-16 with a byte-order mark: expected value at line 5 column 5",
        ),
        (
            "[1,",
            "6, line 5: this is not JSON in UTF-8, or in UTF-16 with a byte-order mark: EOF while parsing",
        ),
    ];
    for ((ending, last), len) in
        endings.into_iter().flat_map(|ending| (1..40).map(move |len| (ending, len)))
    {
        let found = found_in(Trickle([start, ending].concat().as_bytes(), len));
        assert_eq!(found[..5], values.map(|value| format!("record {value}")));
        assert!(found[5].starts_with(&format!("record {last}")), "{}", found[5]);
    }
}

#[test]
fn just_the_text_that_serde_json_takes_is_taken() {
    const PIECES: [&str; 32] = [
        "[",
        "]",
        "{",
        "}",
        ",",
        ":",
        " ",
        "\n",
        "\"a\"",
        "\"a\":",
        "\"",
        "\\",
        "\\u12",
        "34",
        "\\n",
        "0",
        "-",
        ".",
        "e",
        "+",
        "1",
        "true",
        "null",
        "fals",
        "é",
        "\t",
        "\u{1}",
        "[1,2]",
        "{\"k\":[]}",
        "\"long enough for a word\"",
        "x",
        "],",
    ];
    let mut random = StdRng::seed_from_u64(7);
    let config = ExecutionConfig::new();
    let mut valid = 0;
    for _ in 0..60_000 {
        let len = random.random_range(1..7);
        let text =
            String::from_iter((0..len).map(|_| PIECES[random.random_range(0..PIECES.len())]));
        let expected = serde_json::Deserializer::from_str(&text).into_iter::<&RawValue>().next();
        let expected = expected.transpose().map(|raw| raw.map(RawValue::get)).ok();
        let mut texts = Texts::new(text.as_bytes(), &config);
        let found = texts.next_value().map(|value| value.map(|(_, json)| json.text())).ok();
        assert_eq!(found, expected, "{text:?}");
        valid += usize::from(found.is_some());
    }
    assert!(valid > 10_000, "{valid}");
}

#[test]
fn utf_16_needs_its_mark_and_is_never_repaired() {
    let bytes = |units: &[u16]| Vec::from_iter(units.iter().flat_map(|unit| unit.to_le_bytes()));
    assert_eq!(found_in(&bytes(&[0xfeff, 0x22, 0xe9, 0x22])[..]), ["record 1, line 1: \"é\""]);
    for faulty in [&[0xfeff, 0x22, 0xd800, 0x22][..], &[0x22, 0x61, 0x22], &[0x31, 0x32]] {
        let found = found_in(&bytes(faulty)[..]);
        assert!(found.len() == 1 && found[0].contains("byte-order mark"), "{found:?}");
    }
}

#[test]
fn decoding_reports_a_failure_to_write_the_last_buffered_line() {
    let config = ExecutionConfig::new();
    let snapshot = typeloom::Snapshot::from_type_text("Integer", &config).unwrap();
    let mut no_room = [0; 0];
    let output = std::io::BufWriter::new(&mut no_room[..]);
    assert!(typeloom_json::decode(&config, &snapshot, &[0, 0, 0, 7][..], output).is_err());
}
