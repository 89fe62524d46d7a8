use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Knock, Right, Vanilla};
use prezzo_lattice::BarrierFit;
use prezzo_models::{Cev, DisplacedDiffusion};

use crate::*;

/// The textbook recursion on every node, with these moves of ln S and their probabilities.
fn textbook(
    option: &Vanilla,
    spot: f64,
    steps: usize,
    jump: f64,
    chances: &[f64],
    discount: f64,
) -> f64 {
    let width = chances.len() - 1;
    let paid = |step: usize, node: usize| {
        let moves = 2.0 * node as f64 / width as f64 - step as f64;
        option.right().intrinsic(spot * (moves * jump).exp(), option.strike())
    };
    let mut values: Vec<f64> = (0..=steps * width).map(|node| paid(steps, node)).collect();
    for step in (0..steps).rev() {
        let held =
            |next: &[f64]| discount * next.iter().zip(chances).map(|(v, p)| v * p).sum::<f64>();
        values = values
            .windows(width + 1)
            .enumerate()
            .map(|(node, next)| held(next).max(paid(step, node)))
            .collect();
    }
    values[0]
}

#[test]
fn given_steps_give_the_textbook_trees() {
    let (rate, dividend_yield, volatility, expiry) = (0.06, 0.04, 0.5, 2.0);
    let (market, model) = (market(95.0, rate, dividend_yield), lognormal(volatility));
    for (right, steps) in [(Right::Put, 1), (Right::Call, 2), (Right::Put, 37), (Right::Call, 600)]
    {
        let option = Vanilla::new(right, 100.0, expiry).unwrap().american();
        let truth = Engine::Ckl.price(1e-3, &option, &market, &model).unwrap().estimate();
        let dt = expiry / steps as f64;
        let (jump, discount) = (volatility * dt.sqrt(), (-rate * dt).exp());
        let up = (((rate - dividend_yield) * dt).exp() - (-jump).exp()) / (2.0 * jump.sinh());
        let price = Binomial::default().steps(steps).price(&option, &market, &model).unwrap();
        let value = textbook(&option, 95.0, steps, jump, &[1.0 - up, up], discount);
        assert!((price.value() - value).abs() < 1e-10, "{steps}: {price} against {value}");
        assert!(price.estimate().agrees_with(truth) && price.warnings().is_empty());

        let tilt = (rate - dividend_yield - 0.125) * (dt / 3.0).sqrt();
        let chances = [1.0 / 6.0 - tilt, 2.0 / 3.0, 1.0 / 6.0 + tilt];
        let price = Trinomial::default().steps(steps).price(&option, &market, &model).unwrap();
        let value = textbook(&option, 95.0, steps, jump * 3f64.sqrt(), &chances, discount);
        assert!((price.value() - value).abs() < 1e-10, "{steps}: {price} against {value}");
        assert!(price.estimate().agrees_with(truth));
    }
}

#[test]
fn continuous_barriers_match_their_closed_forms_by_either_fit() {
    let (market, model) = (market(100.0, 0.06, 0.02), lognormal(0.25));
    for (right, knock, lower, upper) in [
        (Right::Call, Knock::In, Some(90.0), None),
        (Right::Put, Knock::Out, Some(99.8), None),
        (Right::Call, Knock::Out, None, Some(130.0)),
        (Right::Put, Knock::Out, Some(75.0), Some(120.0)),
    ] {
        let option = Barrier::new(Vanilla::new(right, 102.0, 1.0).unwrap(), knock, lower, upper);
        let option = option.unwrap().with_rebate(1.5).unwrap();
        let exact = Analytic::default().price(&option, &market, &model).unwrap().estimate();
        let interpolating = Trinomial::with_tolerance(1e-3).barrier_fit(BarrierFit::Interpolation);
        assert_holds(&interpolating.price(&option, &market, &model).unwrap(), exact, 1e-3);
        for tree in TREES {
            assert_holds(&tree.price(1e-3, &option, &market, &model).unwrap(), exact, 1e-3);
            let by_hand = on!(tree, 1.0, |tree| tree.steps(400).price(&option, &market, &model));
            assert_holds(&by_hand.unwrap(), exact, 0.05 * exact.value());
        }
    }
}

#[test]
fn a_barrier_that_moves_against_the_nodes_is_followed() {
    // Without growth the shift stands still, and the barrier is a lognormal one on the excess.
    let option = |shift: f64| {
        Barrier::down_and_out(Vanilla::call(100.0 - shift, 1.0).unwrap(), 90.0 - shift).unwrap()
    };
    let model = DisplacedDiffusion::new(0.2, -50.0).unwrap();
    let exact =
        Analytic::default().price(&option(-50.0), &market(150.0, 0.05, 0.05), &lognormal(0.2));
    let still = Engine::Trinomial.price(1e-3, &option(0.0), &market(100.0, 0.05, 0.05), &model);
    assert_holds(&still.unwrap(), exact.unwrap().estimate(), 1e-3);
    // With growth, discrete monitoring converges to it as a series in the root of the step.
    let market = market(100.0, 0.08, 0.0);
    let [coarse, middle, fine] = [64, 256, 1024].map(|dates| {
        Engine::Ckl
            .price(1e-6, &option(0.0).monitored(dates).unwrap(), &market, &model)
            .unwrap()
            .value()
    });
    let limit = Estimate::new((8.0 * fine - 6.0 * middle + coarse) / 3.0, 1e-3);
    for tree in TREES {
        assert_holds(&tree.price(1e-3, &option(0.0), &market, &model).unwrap(), limit, 1e-3);
    }
}

#[test]
fn smoothing_gives_the_trinomial_tree_second_order() {
    let option = Vanilla::put(103.0, 1.0).unwrap().bermudan([0.5]).unwrap();
    let (market, model) = (market(100.0, 0.05, 0.0), lognormal(0.3));
    let exact = Engine::Ckl.price(1e-10, &option, &market, &model).unwrap().value();
    let [coarse, fine] = [50, 800].map(|steps| {
        (Trinomial::default().steps(steps).price(&option, &market, &model).unwrap().value() - exact)
            .abs()
    });
    let order = (coarse / fine).log2() / 4.0;
    assert!((order - 2.0).abs() < 0.2, "order {order}");
}

#[test]
fn cev_trees_absorb_at_zero() {
    let (put, market) = (Vanilla::put(90.0, 3.0).unwrap(), market(100.0, 0.03, 0.0));
    for model in [Cev::new(50.0, 0.0).unwrap(), Cev::new(6.0, 0.5).unwrap()] {
        let exact = Analytic::default().price(&put, &market, &model).unwrap().estimate();
        for tree in TREES {
            assert_holds(&tree.price(2e-3, &put, &market, &model).unwrap(), exact, 2e-3);
        }
    }
}

#[test]
fn too_few_or_too_many_steps_are_refused() {
    let (call, market) = (Vanilla::call(100.0, 4.0).unwrap(), market(100.0, 0.1, 0.0));
    for (tree, steps) in
        TREES.into_iter().flat_map(|tree| [0, 2, usize::MAX].map(|steps| (tree, steps)))
    {
        let refusal =
            on!(tree, 1.0, |tree| tree.steps(steps).price(&call, &market, &lognormal(0.02)));
        assert_eq!(refusal.unwrap_err().field(), Some("steps"));
    }
}

#[test]
fn a_put_that_is_mostly_absorbed_is_paid_its_strike_at_zero() {
    let (put, market) = (Vanilla::put(55.163, 20.0).unwrap(), market(100.0, 0.0, 0.0));
    let model = prezzo_models::Cev::new(74.221, 0.3).unwrap();
    let exact = Analytic::default().price(&put, &market, &model).unwrap().estimate();
    for tree in TREES {
        assert_holds(&tree.price(3e-3, &put, &market, &model).unwrap(), exact, 3e-3);
    }
}
