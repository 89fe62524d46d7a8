//! The `model` section.

use std::sync::Arc;

use ndarray::{Array2, array};
use prezzo_core_math::check;
use prezzo_market::{Market, MultiMarket};
use prezzo_models::{
    Asset, Bachelier, BlackScholes, Cev, CharacteristicFunction, Cir, Diffusion,
    DisplacedDiffusion, Heston, JumpDiffusion, JumpSize, Kou, Levy, MAX_ASSETS, Merton, MultiAsset,
    Nig, NonlinearLocalVol, VarianceGamma, Volatility,
};

use super::{Bump, Instrument, dupire};
use crate::read::{Field, Table};
use crate::{Error, Value};

/// Each model's `type`, and its fields.
const MODELS: [(&str, &[&str]); 13] = [
    ("black-scholes", &["type", "volatility"]),
    ("bachelier", &["type", "volatility"]),
    ("cev", &["type", "sigma", "beta"]),
    ("nonlinear-local-vol", &["type", "alpha", "beta", "mu"]),
    ("displaced-diffusion", &["type", "volatility", "shift"]),
    ("dupire", &["type", "expiries", "strikes", "volatilities"]),
    ("merton", &["type", "volatility", "intensity", "jump_mean", "jump_stdev"]),
    ("kou", &["type", "volatility", "intensity", "up_probability", "up_decay", "down_decay"]),
    ("variance-gamma", &["type", "sigma", "nu", "theta"]),
    ("nig", &["type", "alpha", "beta", "delta"]),
    ("heston", &["type", "v0", "kappa", "theta", "sigma", "rho"]),
    ("multi-asset", &["type", "assets", "correlation"]),
    ("cir", &["type", "initial_rate", "mean_reversion", "long_run_rate", "sigma"]),
];

/// The dynamics of one asset.
#[derive(Clone)]
pub(crate) enum Model {
    BlackScholes(BlackScholes),
    Bachelier(Bachelier),
    Cev(Cev),
    NonlinearLocalVol(NonlinearLocalVol),
    DisplacedDiffusion(DisplacedDiffusion),
    Dupire(Arc<dyn Diffusion>),
    Merton(Merton),
    Kou(Kou),
    VarianceGamma(VarianceGamma),
    Nig(Nig),
    Heston(Heston),
}

impl Model {
    /// Its `type` in a request.
    pub fn name(&self) -> &'static str {
        match self {
            Self::BlackScholes(_) => "black-scholes",
            Self::Bachelier(_) => "bachelier",
            Self::Cev(_) => "cev",
            Self::NonlinearLocalVol(_) => "nonlinear-local-vol",
            Self::DisplacedDiffusion(_) => "displaced-diffusion",
            Self::Dupire(_) => "dupire",
            Self::Merton(_) => "merton",
            Self::Kou(_) => "kou",
            Self::VarianceGamma(_) => "variance-gamma",
            Self::Nig(_) => "nig",
            Self::Heston(_) => "heston",
        }
    }

    pub fn diffusion(&self) -> Option<&dyn Diffusion> {
        match self {
            Self::BlackScholes(model) => Some(model),
            Self::Bachelier(model) => Some(model),
            Self::Cev(model) => Some(model),
            Self::NonlinearLocalVol(model) => Some(model),
            Self::DisplacedDiffusion(model) => Some(model),
            Self::Dupire(model) => Some(model.as_ref()),
            _ => None,
        }
    }

    pub fn jumps(&self) -> Option<&JumpDiffusion<dyn JumpSize>> {
        match self {
            Self::Merton(model) => Some(model),
            Self::Kou(model) => Some(model),
            _ => None,
        }
    }

    pub fn levy(&self) -> Option<&dyn Levy> {
        match self {
            Self::Merton(model) => Some(model),
            Self::Kou(model) => Some(model),
            Self::VarianceGamma(model) => Some(model),
            Self::Nig(model) => Some(model),
            _ => None,
        }
    }

    pub fn characteristic(&self) -> Option<&dyn CharacteristicFunction> {
        match self {
            Self::BlackScholes(model) => Some(model),
            Self::Heston(model) => Some(model),
            _ => self.levy().map(|model| model as &dyn CharacteristicFunction),
        }
    }

    pub(super) fn check(&self, market: &Market, expiry: f64) -> Result<(), Error> {
        match self.diffusion() {
            Some(diffusion) => Ok(diffusion.check(market, expiry)?),
            None => Ok(market.positive_spot().map(drop)?),
        }
    }

    pub(super) fn allows_negative_prices(&self) -> bool {
        matches!(self, Self::Bachelier(_))
            || matches!(self, Self::DisplacedDiffusion(model) if model.shift() < 0.0)
    }

    /// The size of the parameter to which vega refers.
    pub(super) fn vega_parameter(&self) -> f64 {
        match self {
            Self::BlackScholes(model) => model.volatility().rates().at(0.0),
            Self::DisplacedDiffusion(model) => model.volatility().rates().at(0.0),
            Self::Bachelier(model) => model.volatility(),
            Self::Cev(model) => model.sigma(),
            Self::NonlinearLocalVol(model) => model.alpha() + model.beta(),
            Self::Dupire(_) => 0.1,
            Self::Merton(model) => model.volatility(),
            Self::Kou(model) => model.volatility(),
            Self::VarianceGamma(model) => model.sigma(),
            Self::Nig(model) => model.delta(),
            Self::Heston(model) => model.sigma(),
        }
    }

    fn into_asset(self) -> Option<Asset> {
        Some(match self {
            Self::BlackScholes(model) => model.into(),
            Self::Merton(model) => model.into(),
            Self::Kou(model) => model.into(),
            Self::Cev(model) => Asset::Diffusion(Arc::new(model)),
            Self::NonlinearLocalVol(model) => Asset::Diffusion(Arc::new(model)),
            Self::DisplacedDiffusion(model) => Asset::Diffusion(Arc::new(model)),
            Self::Bachelier(model) => Asset::Diffusion(Arc::new(model)),
            Self::Dupire(model) => Asset::Diffusion(model),
            Self::VarianceGamma(_) | Self::Nig(_) | Self::Heston(_) => return None,
        })
    }
}

/// The model's `type`, once its fields are known to be that type's.
fn checked_type(fields: &Table<'_>) -> Result<&'static str, Error> {
    let (name, names) =
        fields.required("type", |field| field.keyword(&MODELS.map(|model| (model.0, model))))?;
    fields.allow(names)?;
    Ok(name)
}

/// Refuses a model that describes another kind of underlying than the instrument's.
pub(super) fn expect_family(fields: &Table<'_>, instrument: Instrument) -> Result<(), Error> {
    let name = checked_type(fields)?;
    let wanted = match instrument {
        Instrument::Basket => "multi-asset",
        Instrument::ZeroCouponBond | Instrument::ZeroCouponBondOption => "cir",
        _ if name == "multi-asset" || name == "cir" => "a model of one asset's price",
        _ => name,
    };
    if name == wanted {
        Ok(())
    } else {
        Err(fields.refuse("type", format!("must be {wanted} for this instrument, got {name}")))
    }
}

/// The request's model of one asset. `today` is the market before any bump.
pub(crate) fn read(request: &Table<'_>, today: &Market, bump: Bump) -> Result<Model, Error> {
    request.section("model", |fields| single(fields, today, bump))
}

fn single(fields: &Table<'_>, today: &Market, bump: Bump) -> Result<Model, Error> {
    let number = |name| fields.required(name, Field::number);
    let bumped = |name| Ok::<_, Error>(number(name)? + bump.volatility);
    let lognormal =
        |name| Ok::<_, Error>(fields.required(name, Field::volatility)? + bump.volatility);
    let term_structure = || fields.required("volatility", |field| volatility(field, bump));
    let positive_spot = || {
        today
            .positive_spot()
            .map_err(|error| Error::from(error).qualified(|_| Some("market".into())))
    };
    Ok(match checked_type(fields)? {
        "black-scholes" => {
            Model::BlackScholes(BlackScholes::with_term_structure(term_structure()?))
        }
        "bachelier" => Model::Bachelier(Bachelier::new(bumped("volatility")?)?),
        "cev" => Model::Cev(Cev::new(bumped("sigma")?, number("beta")?)?),
        "nonlinear-local-vol" => Model::NonlinearLocalVol(NonlinearLocalVol::new(
            lognormal("alpha")?,
            number("beta")?,
            number("mu")?,
            positive_spot()?,
        )?),
        "displaced-diffusion" => Model::DisplacedDiffusion(
            DisplacedDiffusion::with_term_structure(term_structure()?, number("shift")?)?,
        ),
        "dupire" => Model::Dupire(positive_spot().and_then(|_| dupire::read(fields, today, bump))?),
        "merton" => Model::Merton(Merton::new(
            lognormal("volatility")?,
            number("intensity")?,
            number("jump_mean")?,
            number("jump_stdev")?,
        )?),
        "kou" => {
            let (up, down) = (number("up_decay")?, number("down_decay")?);
            Model::Kou(Kou::new(
                lognormal("volatility")?,
                number("intensity")?,
                number("up_probability")?,
                up,
                down,
            )?)
        }
        "variance-gamma" => Model::VarianceGamma(VarianceGamma::new(
            lognormal("sigma")?,
            number("nu")?,
            number("theta")?,
        )?),
        "nig" => Model::Nig(Nig::new(number("alpha")?, number("beta")?, bumped("delta")?)?),
        "heston" => Model::Heston(Heston::new(
            fields.required("v0", Field::variance)?,
            number("kappa")?,
            fields.required("theta", Field::variance)?,
            bumped("sigma")?,
            number("rho")?,
        )?),
        other => {
            return Err(
                fields.refuse("type", format!("must be a model of one asset's price, got {other}"))
            );
        }
    })
}

/// A number, or `times` and `volatilities`.
fn volatility(field: Field<'_>, bump: Bump) -> Result<Volatility, Error> {
    if !matches!(field.value(), Value::Record(_)) {
        return Ok(Volatility::constant(field.volatility()? + bump.volatility)?);
    }
    field.section(|fields| {
        fields.allow(&["times", "volatilities"])?;
        let times = fields
            .required("times", |times| times.list(|time| Ok(bump.remaining(time.time()?))))?;
        let values = fields.required("volatilities", |list| {
            list.list(|value| Ok(value.volatility()? + bump.volatility))
        })?;
        Ok(Volatility::piecewise(&times, &values)?)
    })
}

/// The model of a basket, and the size of each asset's vega parameter.
pub(super) fn multi_asset(
    request: &Table<'_>,
    today: &MultiMarket,
    bump: Bump,
) -> Result<(MultiAsset, Vec<f64>), Error> {
    let count = request.section("model", |fields| {
        let assets = fields.required("assets", |assets| assets.list(|_| Ok(())))?;
        Ok(check::count("assets", assets.len(), 1, MAX_ASSETS)?)
    })?;
    check::same_length("spot", today.assets().len(), "the model has assets", count)?;
    request.section("model", |fields| {
        let mut index = 0;
        let asset = |fields: &Table<'_>, index: usize| {
            let model = single(fields, &today.assets()[index], bump.on_asset(index))?;
            let (name, parameter) = (model.name(), model.vega_parameter());
            let refusal = || {
                fields.refuse(
                    "type",
                    format!("must be a diffusion, merton or kou in a basket, got {name}"),
                )
            };
            Ok((model.into_asset().ok_or_else(refusal)?, parameter))
        };
        let assets = fields.required("assets", |assets| {
            assets.list(|item| {
                index += 1;
                item.section(|fields| asset(fields, index - 1))
            })
        })?;
        let (assets, parameters) = assets.into_iter().unzip();
        let correlation = match fields.get("correlation") {
            None if count == 1 => array![[1.0]],
            _ => fields.required("correlation", |field| correlation(field, count))?,
        };
        Ok((MultiAsset::new(assets, correlation)?, parameters))
    })
}

fn correlation(field: Field<'_>, assets: usize) -> Result<Array2<f64>, Error> {
    match field.value() {
        Value::List(_) => matrix(field, |entry| entry.number()),
        _ if assets == 2 => field.number().map(|rho| array![[1.0, rho], [rho, 1.0]]),
        _ => Err(field.refuse(format!("must be a matrix for {assets} assets"))),
    }
}

/// A list of rows of one length.
pub(super) fn matrix(
    field: Field<'_>,
    entry: impl Fn(Field<'_>) -> Result<f64, Error>,
) -> Result<Array2<f64>, Error> {
    let rows = field.list(|row| row.list(&entry))?;
    let width = rows.first().map_or(0, Vec::len);
    if rows.iter().any(|row| row.len() != width) {
        return Err(field.refuse("must have rows of one length"));
    }
    Ok(Array2::from_shape_fn((rows.len(), width), |(i, j)| rows[i][j]))
}

pub(super) fn cir(fields: &Table<'_>, bump: Bump) -> Result<Cir, Error> {
    Ok(Cir::new(
        fields.required("initial_rate", Field::rate)? + bump.spot,
        fields.required("mean_reversion", Field::number)?,
        fields.required("long_run_rate", Field::rate)?,
        fields.required("sigma", Field::volatility)? + bump.volatility,
    )?)
}
