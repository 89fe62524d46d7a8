//! Models that the engines know only through their traits.

use std::sync::Arc;

use prezzo_analytic::Analytic;
use prezzo_contracts::{Barrier, Vanilla};
use prezzo_models::{Bachelier, Cev, ExactStep, Instant, LocalVolatility};

use crate::*;

/// A model that shows its coefficient, and its law at most as an unnamed density.
struct Opaque<M> {
    model: M,
    has_density: bool,
}

impl<M: Diffusion> Diffusion for Opaque<M> {
    fn coefficient(&self, at: &Instant, spot: f64) -> f64 {
        self.model.coefficient(at, spot)
    }

    fn floor(&self, at: &Instant) -> f64 {
        self.model.floor(at)
    }

    fn is_time_homogeneous(&self) -> bool {
        self.model.is_time_homogeneous()
    }

    fn exact_step(&self, market: &Market, from: f64, to: f64, expiry: f64) -> Option<ExactStep> {
        let law = self.model.exact_step(market, from, to, expiry).filter(|_| self.has_density)?;
        Some(ExactStep::Density(Arc::new(law)))
    }
}

fn monthly_barrier() -> Barrier {
    Barrier::up_and_out(Vanilla::call(95.0, 1.0).unwrap(), 135.0).unwrap().monitored(12).unwrap()
}

#[test]
fn the_kernel_converges_at_second_order_to_the_exact_law() {
    let (market, model) = (market(100.0, 0.05, 0.01), Cev::new(12.0, 0.2).unwrap());
    let exact = Engine::Ckl.price(1e-9, &monthly_barrier(), &market, &model).unwrap().estimate();
    let opaque = Opaque { model, has_density: false };
    let [coarse, fine] = [12, 48].map(|steps| {
        let price =
            Ckl::with_tolerance(1e-4).steps(steps).price(&monthly_barrier(), &market, &opaque);
        (price.unwrap().value() - exact.value()).abs()
    });
    assert!(((coarse / fine).log2() / 2.0 - 2.0).abs() < 0.2, "{coarse} then {fine}");
    for (engine, tolerance) in ENGINES.into_iter().zip([1e-5, 2e-3, 2e-3]) {
        assert_holds(
            &engine.price(tolerance, &monthly_barrier(), &market, &opaque).unwrap(),
            exact,
            tolerance,
        );
    }
    let given =
        Engine::Ckl.price(1e-5, &monthly_barrier(), &market, &Opaque { model, has_density: true });
    assert_holds(&given.unwrap(), exact, 1e-5);
}

#[test]
fn a_model_without_a_floor_may_go_negative() {
    let (put, market) = (Vanilla::put(-5.0, 1.0).unwrap(), market(3.0, 0.04, 0.0));
    let model = Bachelier::new(10.0).unwrap();
    let exact = Analytic::default().price(&put, &market, &model).unwrap().estimate();
    for engine in [Engine::Ckl, Engine::Trinomial] {
        let price = engine.price(1e-3, &put, &market, &Opaque { model, has_density: false });
        assert_holds(&price.unwrap(), exact, 1e-3);
    }
}

#[test]
fn a_volatility_that_changes_with_time_has_its_mean_variance() {
    let model = LocalVolatility::new(|time, _| (0.01 + 0.16 * time).sqrt());
    let (call, market) = (Vanilla::call(110.0, 1.0).unwrap(), market(100.0, 0.03, 0.0));
    let exact = Analytic::default().price(&call, &market, &lognormal(0.3)).unwrap().estimate();
    for engine in [Engine::Ckl, Engine::Trinomial] {
        assert_holds(&engine.price(5e-3, &call, &market, &model).unwrap(), exact, 5e-3);
    }
    let refusal = Engine::Binomial.price(5e-3, &call, &market, &model).unwrap_err();
    assert_eq!(refusal.field(), Some("model"));
}

#[test]
fn a_down_and_in_call_under_a_closure_matches_di_santo_table_7_3() {
    // The contract of table 7.3(a), at the value on which two independent PDE solvers agree.
    let option = Barrier::down_and_in(Vanilla::call(96.0, 0.5).unwrap(), 95.0).unwrap();
    let model =
        LocalVolatility::new(|_, spot: f64| 0.3 * (100.0 / spot).powf(0.25)).time_homogeneous();
    for tree in TREES {
        let price = tree.price(1e-3, &option, &market(100.0, 0.0, 0.0), &model).unwrap();
        assert_holds(&price, Estimate::new(5.647_392, 1e-6), 1e-3);
    }
}

#[test]
fn a_volatility_that_is_not_a_number_is_refused() {
    let model = LocalVolatility::new(|_, spot| if spot < 80.0 { f64::NAN } else { 0.2 });
    for engine in ENGINES {
        let refusal = engine.price(1e-3, &monthly_barrier(), &market(100.0, 0.0, 0.0), &model);
        assert_eq!(refusal.unwrap_err().field(), Some("volatility"));
    }
}
