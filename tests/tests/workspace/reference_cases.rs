//! Values obtained apart from this project. In `cases/`, `expect` maps a result's field to
//! `[value, tolerance]`, or `error` to a word of the refusal; `reference` names the origin, and
//! `reference_error` bounds the error of the expected price.

use prezzo::Options;
use rayon::prelude::*;
use serde_json::Value;

use crate::{cases, run};

fn is_close(got: &Value, wanted: &Value, tolerance: f64) -> bool {
    match (got, wanted) {
        (Value::Array(got), Value::Array(wanted)) => {
            got.len() == wanted.len()
                && got.iter().zip(wanted).all(|(got, wanted)| is_close(got, wanted, tolerance))
        }
        _ => got
            .as_f64()
            .zip(wanted.as_f64())
            .is_some_and(|(got, wanted)| (got - wanted).abs() <= tolerance),
    }
}

fn fault(case: &Value) -> Option<String> {
    let (request, expect) = (&case["request"], &case["expect"]);
    let result = match (
        run(case["command"].as_str().unwrap(), request, &Options::default()),
        expect["error"].as_str(),
    ) {
        (Err(error), Some(word)) if error.to_string().contains(word) => return None,
        (Ok(result), None) => result,
        (other, _) => return Some(format!("{other:?}")),
    };
    for (path, wanted) in expect.as_object().unwrap() {
        let got = result.pointer(&format!("/{}", path.replace('.', "/"))).unwrap_or(&Value::Null);
        if !is_close(got, &wanted[0], wanted[1].as_f64().unwrap()) {
            return Some(format!("{path} is {got}, not {wanted}"));
        }
    }
    if request["method"]["type"]
        .as_str()
        .is_some_and(|method| method != "auto" && result["method"] != method)
    {
        return Some(format!("priced by {}", result["method"]));
    }
    let (truth, slack) = (expect["price"][0].as_f64()?, case["reference_error"].as_f64()?);
    let (error, estimate) = (
        (result["price"].as_f64().unwrap() - truth).abs(),
        result["error_estimate"].as_f64().unwrap(),
    );
    // Among so many simulations, one would fall outside three standard errors by chance.
    let reach = if result["method"] == "monte-carlo" { 1.5 * estimate } else { estimate };
    let holds = error <= reach + slack + 1e-12 * truth.abs().max(1.0);
    let is_met = request["tolerance"].as_f64().is_none_or(|tolerance| estimate <= tolerance);
    (!(holds && is_met)).then(|| format!("the error is {error:e} and its estimate {estimate:e}"))
}

macro_rules! topics {
    ($($topic:ident),*) => {$(
        #[test]
        fn $topic() {
            let cases = cases(&stringify!($topic).replace('_', "-"));
            let faults: Vec<String> = cases.par_iter().filter_map(|case| Some(format!("{}: {}", case["id"], fault(case)?))).collect();
            assert!(!cases.is_empty() && faults.is_empty(), "{}", faults.join("\n"));
        }
    )*};
}
topics!(american, analytic, basket, bonds, credit, field, lattice, levy, local_vol, structural);
