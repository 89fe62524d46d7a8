//! Damaged files: never a panic, a hang or a price that is not a number.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::{JSON, TOML, clean_csv, price};

fn books() -> Vec<(&'static str, Vec<u8>)> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let sheet = workbook.add_worksheet();
    for (row, line) in (0..).zip(clean_csv().lines()) {
        sheet.write_row(row, 0, line.split(',')).unwrap();
    }
    vec![
        ("book.csv", clean_csv().into()),
        ("book.jsonl", [JSON, JSON].join("\n").into()),
        ("book.json", format!("{{\"defaults\": {JSON},\n\"requests\": [{JSON}, {{}}]}}").into()),
        ("book.toml", TOML.into()),
        ("book", TOML.into()),
        ("book.xlsx", workbook.save_to_buffer().unwrap()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 400, rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_mangled_file_is_priced_or_refused(
        (name, mut bytes) in select(books()),
        cuts in prop::collection::vec((any::<Index>(), 0..12usize, prop::collection::vec(select(&b"\"\0\xff\n\r,;[]{}=.-e9%"[..]), 0..3)), 1..4),
    ) {
        for (at, length, patch) in cuts {
            let start = at.index(bytes.len());
            bytes.splice(start..(start + length).min(bytes.len()), patch);
        }
        let run = price(name, &bytes);
        prop_assert!((0..=2).contains(&run.status) && !run.err.contains("panicked"), "{}", run.err);
        prop_assert!(run.results().iter().all(|result| result["price"].is_number() || result["error"].is_string()));
    }
}
