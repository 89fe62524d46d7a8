use prezzo_analytic::fit::{self, Parametric, Quote};
use prezzo_analytic::{Error, Fourier};
use prezzo_contracts::{Right, Vanilla};
use prezzo_models::{CharacteristicFunction, Heston, Kou, Merton, Nig, VarianceGamma};

use crate::*;

fn recovered<M: Parametric + CharacteristicFunction + Copy>(truth: M, start: M) -> M {
    let market = market(100.0, 0.03, 0.01);
    let price = |option: &Vanilla, model: &M| {
        Ok::<_, Error>(Fourier::with_tolerance(1e-7).price(option, &market, model)?.value())
    };
    let quote = |expiry, strike| {
        let option =
            Vanilla::new(if strike < 100.0 { Right::Put } else { Right::Call }, strike, expiry)
                .unwrap();
        Quote::new(option.clone(), price(&option, &truth).unwrap()).unwrap()
    };
    let quotes = [0.25, 1.5]
        .map(|expiry| [70.0, 85.0, 100.0, 110.0, 125.0].map(|strike| quote(expiry, strike)))
        .concat();
    let fitted =
        fit::to_quotes(&quotes, &market, &start, |i, model| price(quotes[i].option(), model))
            .unwrap();
    assert!(
        fitted.rmse() < 1e-8 && fitted.warnings().is_empty(),
        "{} {:?}",
        fitted.rmse(),
        fitted.warnings()
    );
    *fitted.model()
}

#[test]
fn known_parameters_are_recovered_from_afar() {
    let merton = recovered(
        Merton::new(0.15, 0.8, -0.2, 0.15).unwrap(),
        Merton::new(0.3, 0.2, -0.05, 0.3).unwrap(),
    );
    assert_near(merton.intensity(), 0.8, 1e-5);
    let kou = recovered(
        Kou::new(0.16, 1.0, 0.3, 10.0, 5.0).unwrap(),
        Kou::new(0.25, 0.4, 0.5, 6.0, 9.0).unwrap(),
    );
    assert_near(kou.sizes().down_decay(), 5.0, 1e-4);
    let gamma = recovered(
        VarianceGamma::new(0.2, 0.4, -0.2).unwrap(),
        VarianceGamma::new(0.35, 0.1, 0.0).unwrap(),
    );
    assert_near(gamma.nu(), 0.4, 1e-6);
    assert_near(
        recovered(Nig::new(8.0, -4.0, 0.25).unwrap(), Nig::new(20.0, 0.0, 1.0).unwrap()).beta(),
        -4.0,
        1e-5,
    );
    let heston = recovered(
        Heston::new(0.04, 1.5, 0.06, 0.6, -0.7).unwrap(),
        Heston::new(0.1, 0.5, 0.1, 0.2, 0.0).unwrap(),
    );
    assert_near(heston.kappa(), 1.5, 1e-5);
}
