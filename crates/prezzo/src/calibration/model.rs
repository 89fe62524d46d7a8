//! The fit of a model's parameters to option quotes.

use prezzo_analytic::fit::{self, Fitted, Parametric, Quote};
use prezzo_contracts::{Claim, Right, Valuation};
use prezzo_market::Market;

use crate::engines::{self, Job};
use crate::read::{Field, Table};
use crate::trade::{Bump, Model, Trade, instrument, market, model};
use crate::{Calibration, Error, Method, Record};

/// The tolerance of a formula or transform, and of a grid, as a share of the quoted price.
const FORMULA_TOLERANCE: f64 = 1e-7;
const GRID_TOLERANCE: f64 = 1e-5;

/// Below this share of the strike, a price is held to the tolerance of that share.
const CHEAP: f64 = 1e-3;

pub(super) fn calibrate(request: &Table<'_>) -> Result<Calibration, Error> {
    request.allow(&["id", "type", "market", "options", "model"])?;
    let market = request.section("market", market::single)?;
    let quotes = request.required("options", |list| {
        list.list(|item| item.section(|fields| quote(fields, &market)))
    })?;
    let start = model::read(request, &market, Bump::default())?;
    let problem = Problem { request, market, quotes, name: start.name() };
    match start {
        Model::Cev(start) => problem.solve(start, Model::Cev, Method::Analytic, |m| {
            vec![("sigma", m.sigma()), ("beta", m.beta())]
        }),
        Model::NonlinearLocalVol(start) => {
            problem.solve(start, Model::NonlinearLocalVol, Method::FiniteDifference, |m| {
                vec![("alpha", m.alpha()), ("beta", m.beta()), ("mu", m.mu())]
            })
        }
        Model::Merton(start) => problem.solve(start, Model::Merton, Method::Analytic, |m| {
            vec![
                ("volatility", m.volatility()),
                ("intensity", m.intensity()),
                ("jump_mean", m.sizes().mean()),
                ("jump_stdev", m.sizes().stdev()),
            ]
        }),
        Model::Kou(start) => problem.solve(start, Model::Kou, Method::Fourier, |m| {
            vec![
                ("volatility", m.volatility()),
                ("intensity", m.intensity()),
                ("up_probability", m.sizes().up_probability()),
                ("up_decay", m.sizes().up_decay()),
                ("down_decay", m.sizes().down_decay()),
            ]
        }),
        Model::VarianceGamma(start) => {
            problem.solve(start, Model::VarianceGamma, Method::Fourier, |m| {
                vec![("sigma", m.sigma()), ("nu", m.nu()), ("theta", m.theta())]
            })
        }
        Model::Nig(start) => problem.solve(start, Model::Nig, Method::Fourier, |m| {
            vec![("alpha", m.alpha()), ("beta", m.beta()), ("delta", m.delta())]
        }),
        Model::Heston(start) => problem.solve(start, Model::Heston, Method::Fourier, |m| {
            vec![
                ("v0", m.v0()),
                ("kappa", m.kappa()),
                ("theta", m.theta()),
                ("sigma", m.sigma()),
                ("rho", m.rho()),
            ]
        }),
        other => {
            let models = "cev, nonlinear-local-vol, merton, kou, variance-gamma, nig or heston";
            Err(Error::invalid(
                "model.type",
                format!("must be {models} to be fitted, got {}", other.name()),
            ))
        }
    }
}

/// Reads a quote, and refuses a price that no model of a positive asset gives.
fn quote(fields: &Table<'_>, market: &Market) -> Result<Quote, Error> {
    fields.allow(&["right", "strike", "expiry", "price"])?;
    let option = instrument::european(fields, Bump::default())?;
    let (price, discount) =
        (fields.required("price", Field::number)?, market.discount(option.expiry()));
    let (asset, cash) = (discount * market.forward(option.expiry()), discount * option.strike());
    let most = if option.right() == Right::Call { asset } else { cash };
    let least = option.right().intrinsic(asset, cash);
    let is_bounded = market.spot() > 0.0 && market.dividends_until(option.expiry()).is_empty();
    if is_bounded && !(least * (1.0 - 1e-9)..=most).contains(&price) {
        return Err(
            fields.refuse("price", format!("must be between {least} and {most}, got {price}"))
        );
    }
    Ok(Quote::new(option, price)?)
}

struct Problem<'a> {
    request: &'a Table<'a>,
    market: Market,
    quotes: Vec<Quote>,
    name: &'static str,
}

impl Problem<'_> {
    fn price(
        &self,
        method: Method,
        index: usize,
        model: Model,
        frozen: Option<&Valuation>,
    ) -> Result<Valuation, Error> {
        let (option, price) = (self.quotes[index].option(), self.quotes[index].price());
        let share =
            if method == Method::FiniteDifference { GRID_TOLERANCE } else { FORMULA_TOLERANCE };
        let trade =
            Trade::Option { terms: option.terms().clone(), market: self.market.clone(), model };
        let tolerance = Some(share * price.max(CHEAP * option.strike()));
        let job = Job {
            trade: &trade,
            settings: self.request.empty("method"),
            tolerance,
            frozen,
            progress: None,
        };
        Ok(engines::price(method, &job)?.valuation)
    }

    /// Fits on the grids that `start` needs, so that prices are smooth in the parameters.
    fn fit<M: Parametric + Copy>(
        &self,
        start: &M,
        wrap: fn(M) -> Model,
        method: Method,
    ) -> Result<Fitted<M>, Error> {
        let plans = (0..self.quotes.len().min(fit::MAX_QUOTES))
            .map(|i| self.price(method, i, wrap(*start), None));
        let plans = plans.collect::<Result<Vec<_>, _>>()?;
        fit::to_quotes(&self.quotes, &self.market, start, |index, model| {
            Ok(self.price(method, index, wrap(*model), plans.get(index))?.value())
        })
    }

    fn solve<M: Parametric + Copy>(
        &self,
        start: M,
        wrap: fn(M) -> Model,
        method: Method,
        fields: fn(&M) -> Vec<(&'static str, f64)>,
    ) -> Result<Calibration, Error> {
        let mut fitted = self.fit(&start, wrap, method)?;
        if method == Method::FiniteDifference {
            fitted = self.fit(fitted.model(), wrap, method)?;
        }
        let named = Record::default().with("type", self.name);
        let model = fields(fitted.model())
            .into_iter()
            .fold(named, |record, (name, value)| record.with(name, value));
        let row = |(quote, &price): (&Quote, &f64)| {
            let option = quote.option();
            Record::default()
                .with("right", if option.right() == Right::Call { "call" } else { "put" })
                .with("strike", option.strike())
                .with("expiry", option.expiry())
                .with("price", quote.price())
                .with("model_price", price)
        };
        Ok(Calibration {
            details: Record::default().with("model", model).with("rmse", fitted.rmse()),
            quotes: self.quotes.iter().zip(fitted.prices()).map(row).collect(),
            warnings: fitted.warnings().iter().map(ToString::to_string).collect(),
        })
    }
}
