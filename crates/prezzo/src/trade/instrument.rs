//! The `instrument` section.

use prezzo_contracts::{
    Barrier, Basket, Claim, Digital, Exercise, Knock, Lookback, Monitoring, Right, Terms, Vanilla,
    ZeroCouponBond, ZeroCouponBondOption,
};
use prezzo_market::Market;

use super::Bump;
use crate::credit_requests::CreditInstrument;
use crate::read::{Field, Table};
use crate::{Error, Value};

/// The `type` of an instrument.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Instrument {
    Vanilla,
    Digital,
    Barrier,
    Lookback,
    Basket,
    ZeroCouponBond,
    ZeroCouponBondOption,
    Credit(CreditInstrument),
}

impl Instrument {
    pub fn read(fields: &Table<'_>) -> Result<Self, Error> {
        fields.required("type", |field| {
            field.keyword(&[
                ("vanilla", Self::Vanilla),
                ("digital", Self::Digital),
                ("barrier", Self::Barrier),
                ("lookback", Self::Lookback),
                ("basket", Self::Basket),
                ("zero-coupon-bond", Self::ZeroCouponBond),
                ("zero-coupon-bond-option", Self::ZeroCouponBondOption),
                ("fixed-rate-bond", Self::Credit(CreditInstrument::FixedRateBond)),
                ("floating-rate-bond", Self::Credit(CreditInstrument::FloatingRateBond)),
                ("cds", Self::Credit(CreditInstrument::Cds)),
                ("cva", Self::Credit(CreditInstrument::Cva)),
            ])
        })
    }
}

pub(crate) fn right(field: Field<'_>) -> Result<Right, Error> {
    field.keyword(&[("call", Right::Call), ("put", Right::Put)])
}

/// Reads `right`, `strike` and `expiry`. The caller says which fields are allowed.
pub(crate) fn european(fields: &Table<'_>, bump: Bump) -> Result<Vanilla, Error> {
    let expiry = bump.remaining(fields.required("expiry", Field::time)?);
    Ok(Vanilla::new(
        fields.required("right", right)?,
        fields.required("strike", Field::number)?,
        expiry,
    )?)
}

/// As [`european`], with `exercise` too.
pub(crate) fn exercisable(fields: &Table<'_>, bump: Bump) -> Result<Vanilla, Error> {
    let exercise = fields.optional("exercise", |field| match field.value() {
        Value::List(_) => Ok(Exercise::Bermudan(future_times(field, bump)?)),
        _ if field.is("bermudan") => {
            Err(field.refuse("of a Bermudan is the list of its times, such as [0.5, 1]"))
        }
        _ => field.keyword(&[("european", Exercise::European), ("american", Exercise::American)]),
    })?;
    Ok(european(fields, bump)?.with_exercise(exercise.unwrap_or_default())?)
}

fn future_times(field: Field<'_>, bump: Bump) -> Result<Vec<f64>, Error> {
    field.list(|time| Ok(bump.remaining(time.time()?)))
}

fn monitoring(fields: &Table<'_>, bump: Bump) -> Result<Monitoring, Error> {
    let Some(field) = fields.get("monitoring") else { return Ok(Monitoring::Continuous) };
    let monitoring = match field.value() {
        Value::List(_) => Monitoring::Times(field.times()?),
        Value::Text(text) if !text.contains(|c: char| c.is_ascii_digit()) => {
            let refusal =
                |_| field.refuse("must be `continuous`, a count of dates or a list of times");
            return field.keyword(&[("continuous", Monitoring::Continuous)]).map_err(refusal);
        }
        _ => Monitoring::Regular(field.count()?),
    };
    if bump.elapsed == 0.0 {
        return Ok(monitoring);
    }
    // The dates stay where they are in the calendar, so they are no longer T/n apart from today.
    let times = monitoring.times(fields.required("expiry", Field::time)?);
    Ok(Monitoring::Times(times.into_iter().map(|time| bump.remaining(time)).collect()))
}

/// Accepts `exercise` on a contract that can only be European, as a shared column may say so.
fn only_european(fields: &Table<'_>, names: &[&str]) -> Result<(), Error> {
    let says_european = fields.get("exercise").is_some_and(|exercise| exercise.is("european"));
    if says_european { fields.allow(&[names, &["exercise"]].concat()) } else { fields.allow(names) }
}

pub(crate) fn terms(fields: &Table<'_>, kind: Instrument, bump: Bump) -> Result<Terms, Error> {
    match kind {
        Instrument::Digital => {
            only_european(fields, &["type", "right", "strike", "expiry", "payout"])?;
            let option = european(fields, bump)?;
            let digital = Digital::new(option.right(), option.strike(), option.expiry())?;
            Ok(digital
                .with_payout(fields.optional("payout", Field::number)?.unwrap_or(1.0))?
                .terms()
                .clone())
        }
        Instrument::Barrier => {
            only_european(
                fields,
                &[
                    "type",
                    "right",
                    "strike",
                    "expiry",
                    "knock",
                    "lower",
                    "upper",
                    "monitoring",
                    "rebate",
                ],
            )?;
            let knock = fields.required("knock", |field| {
                field.keyword(&[("in", Knock::In), ("out", Knock::Out)])
            })?;
            let (lower, upper) = (
                fields.optional("lower", Field::number)?,
                fields.optional("upper", Field::number)?,
            );
            let barrier = Barrier::new(european(fields, bump)?, knock, lower, upper)?
                .with_monitoring(monitoring(fields, bump)?)?
                .with_rebate(fields.optional("rebate", Field::number)?.unwrap_or(0.0))?;
            Ok(barrier.terms().clone())
        }
        _ => {
            fields.allow(&["type", "right", "strike", "expiry", "exercise"])?;
            Ok(exercisable(fields, bump)?.terms().clone())
        }
    }
}

/// The extreme defaults to `today`'s spot, so that a bump of the spot leaves it fixed.
pub(super) fn lookback(fields: &Table<'_>, today: &Market, bump: Bump) -> Result<Lookback, Error> {
    only_european(fields, &["type", "right", "strike", "expiry", "extreme", "monitoring"])?;
    let (right, expiry) =
        (fields.required("right", right)?, bump.remaining(fields.required("expiry", Field::time)?));
    let lookback = match fields.optional("strike", Field::number)? {
        Some(strike) => Lookback::fixed(right, strike, expiry)?,
        None => Lookback::floating(right, expiry)?,
    };
    let lookback = match fields.optional("extreme", Field::number)? {
        None if today.spot() <= 0.0 => lookback,
        extreme => lookback.with_extreme(extreme.unwrap_or(today.spot()))?,
    };
    Ok(lookback.with_monitoring(monitoring(fields, bump)?)?)
}

pub(super) fn basket(fields: &Table<'_>, assets: usize, bump: Bump) -> Result<Basket, Error> {
    fields.allow(&["type", "right", "strike", "expiry", "weights", "exercise"])?;
    let weights = fields.optional("weights", Field::numbers)?.unwrap_or_else(|| vec![1.0; assets]);
    Ok(Basket::new(exercisable(fields, bump)?, weights)?)
}

pub(super) fn zero_coupon_bond(fields: &Table<'_>, bump: Bump) -> Result<ZeroCouponBond, Error> {
    fields.allow(&["type", "maturity", "face"])?;
    underlying_bond(fields, bump)
}

pub(super) fn zero_coupon_bond_option(
    fields: &Table<'_>,
    bump: Bump,
) -> Result<ZeroCouponBondOption, Error> {
    fields.allow(&["type", "right", "strike", "expiry", "maturity", "face", "exercise"])?;
    Ok(ZeroCouponBondOption::new(exercisable(fields, bump)?, underlying_bond(fields, bump)?)?)
}

fn underlying_bond(fields: &Table<'_>, bump: Bump) -> Result<ZeroCouponBond, Error> {
    let bond = ZeroCouponBond::new(bump.remaining(fields.required("maturity", Field::time)?))?;
    Ok(bond.with_face(fields.optional("face", Field::number)?.unwrap_or(bond.face()))?)
}
