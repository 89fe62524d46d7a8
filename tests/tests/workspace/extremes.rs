//! Valid requests with extreme values put in: never a panic, a hang or a non-finite price.

use std::sync::LazyLock;

use prezzo::{Error, Method, Options};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use crate::{cases, run};

const TOPICS: [&str; 9] = [
    "american",
    "analytic",
    "basket",
    "bonds",
    "credit",
    "lattice",
    "levy",
    "local-vol",
    "structural",
];

static CASES: LazyLock<Vec<Value>> =
    LazyLock::new(|| TOPICS.into_iter().flat_map(|topic| cases(topic).unwrap()).collect());

fn extreme() -> impl Strategy<Value = Value> {
    let numbers = [
        0.0,
        -1.0,
        1.0,
        5e-324,
        1e-300,
        1e-12,
        1e-6,
        0.999_999_999,
        9.9,
        -9.9,
        49.0,
        199.0,
        1e4,
        1e17,
        1e300,
        -1e300,
    ];
    let others = [
        json!(null),
        json!(""),
        json!("NaN"),
        json!([]),
        json!([[]]),
        json!({}),
        json!(true),
        json!("9999-12-31"),
        json!("0001-01-01"),
    ];
    prop_oneof![5 => select(numbers.to_vec()).prop_map(|number| json!(number)), 1 => select(others.to_vec())]
}

/// The pointers to the numbers and dates of `value`. A long list gives only its first entries.
fn leaves(value: &Value, pointer: &str) -> Vec<String> {
    match value {
        Value::Object(fields) => fields
            .iter()
            .flat_map(|(name, field)| leaves(field, &format!("{pointer}/{name}")))
            .collect(),
        Value::Array(items) => items
            .iter()
            .take(2)
            .enumerate()
            .flat_map(|(i, item)| leaves(item, &format!("{pointer}/{i}")))
            .collect(),
        Value::String(text) if !text.starts_with(|c: char| c.is_ascii_digit()) => Vec::new(),
        _ => vec![pointer.to_owned()],
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500, rng_seed: RngSeed::Fixed(7), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default()
    })]

    #[test]
    fn extreme_values_give_a_finite_result_or_a_refusal(
        case: Index,
        changes in prop::collection::vec((any::<Index>(), extreme()), 1..=2),
        method in prop::option::of(select(Method::ALL)),
        greeks in prop::bool::weighted(0.1),
    ) {
        let case = case.get(&CASES);
        let (command, mut request) = (case["command"].as_str().unwrap(), case["request"].clone());
        if let Some(method) = method.filter(|_| command == "price") {
            request["method"] = json!({"type": method.name()});
        }
        request.as_object_mut().unwrap().remove("tolerance");
        for (leaf, value) in changes {
            let pointer = leaf.get(&leaves(&request, "")).clone();
            *request.pointer_mut(&pointer).unwrap() = value;
        }
        // A loose tolerance keeps the test quick; hopeless ones have a test of their own.
        match run(command, &request, &Options::default().tolerance(0.5).greeks(greeks)) {
            Ok(result) => prop_assert!(command != "price" || result["price"].is_f64(), "{result}\n{request}"),
            Err(error) => prop_assert!(!matches!(error, Error::Failed(_)), "{error}\n{request}"),
        }
    }
}
