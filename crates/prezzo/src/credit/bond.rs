//! Fixed-rate and floating-rate bonds, and the spreads that their prices imply.

use prezzo_contracts::{Bond, CdsConvention, Coupon, FloatingRate};
use prezzo_credit::bond::{BondPricer, CashFlow};
use prezzo_market::{Adjustment, Calendar, DayCount, RateMarket, Schedule};
use prezzo_models::Bachelier;

use super::{analytic_only, market, without_model};
use crate::pricing::Wishes;
use crate::read::{Field, Table};
use crate::{Calibration, Error, Pricing, Record};

const FIELDS: [&str; 11] = [
    "type",
    "issue_date",
    "maturity",
    "frequency",
    "day_count",
    "face",
    "z_spread",
    "calendar",
    "holidays",
    "adjustment",
    "end_of_month",
];

const DAY_COUNTS: [(&str, DayCount); 6] = [
    ("ACT/360", DayCount::Act360),
    ("ACT/365F", DayCount::Act365Fixed),
    ("30/360", DayCount::Thirty360),
    ("30E/360", DayCount::ThirtyE360),
    ("ACT/ACT-ISDA", DayCount::ActActIsda),
    ("ACT/ACT-ICMA", DayCount::ActActIcma),
];

const ADJUSTMENTS: [(&str, Adjustment); 4] = [
    ("unadjusted", Adjustment::Unadjusted),
    ("following", Adjustment::Following),
    ("modified-following", Adjustment::ModifiedFollowing),
    ("preceding", Adjustment::Preceding),
];

/// A bond with all that prices it.
struct Position {
    bond: Bond,
    rates: RateMarket,
    pricer: BondPricer,
    has_credit: bool,
}

pub(super) fn price(
    floats: bool,
    request: &Table<'_>,
    wishes: &Wishes<'_>,
) -> Result<Pricing, Error> {
    let Position { bond, rates, pricer, has_credit } = Position::read(request, floats, None)?;
    let value = pricer.price(&bond, &rates)?;
    let sensitivities = || pricer.sensitivities(&bond, &rates);
    let mut pricing = analytic_only(value.dirty_price, bond.face(), wishes, sensitivities)?;
    let details = &mut pricing.details;
    details.push("clean_price", value.clean_price);
    details.push("accrued", value.accrued);
    details.push_some("recovery_value", has_credit.then_some(value.recovery_value));
    if request.section("instrument", |fields| fields.optional("cash_flows", Field::boolean))?
        == Some(true)
    {
        details.push("cash_flows", value.cash_flows.iter().map(row).collect::<Vec<_>>());
    }
    let is_running = |flow: &CashFlow| Some(flow.accrual_start) < request.valuation_date();
    match (value.cash_flows.first(), bond.coupon()) {
        (None, _) => request.warn("the bond matures today, so its last payment is gone".into()),
        (Some(next), Coupon::Floating(rate))
            if rate.current_fixing().is_some() && !is_running(next) =>
        {
            request.warn(format!(
                "instrument.current_fixing has no effect: the coupon from {} takes the forward rate",
                next.accrual_start
            ));
        }
        _ => {}
    }
    Ok(pricing)
}

fn row(flow: &CashFlow) -> Record {
    Record::default()
        .with("accrual_start", flow.accrual_start.to_string())
        .with("date", flow.date.to_string())
        .with("year_fraction", flow.year_fraction)
        .with("rate", flow.rate)
        .with("amount", flow.amount)
        .with("discount_factor", flow.discount_factor)
        .with("survival", flow.survival)
        .with("present_value", flow.present_value)
}

pub(super) fn z_spread(request: &Table<'_>) -> Result<Calibration, Error> {
    let kinds = [("fixed-rate-bond", false), ("floating-rate-bond", true)];
    implied(request, "z_spread", &kinds, BondPricer::implied_z_spread)
}

pub(super) fn coupon_spread(request: &Table<'_>) -> Result<Calibration, Error> {
    implied(request, "spread", &[("floating-rate-bond", true)], BondPricer::implied_spread)
}

/// Solves for the instrument's field `unknown`.
fn implied(
    request: &Table<'_>,
    unknown: &'static str,
    kinds: &[(&str, bool)],
    solve: fn(&BondPricer, &Bond, &RateMarket, f64) -> Result<f64, prezzo_credit::Error>,
) -> Result<Calibration, Error> {
    request.allow(&["id", "type", "instrument", "market", "model", "clean_price"])?;
    let floats = request
        .section("instrument", |fields| fields.required("type", |field| field.keyword(kinds)))?;
    let Position { bond, rates, pricer, .. } = Position::read(request, floats, Some(unknown))?;
    let found = solve(&pricer, &bond, &rates, request.required("clean_price", Field::number)?)?;
    Ok(Calibration { details: Record::default().with(unknown, found), ..Calibration::default() })
}

impl Position {
    /// `unknown` is the field that a calibration solves for, and so does not read.
    fn read(request: &Table<'_>, floats: bool, unknown: Option<&str>) -> Result<Self, Error> {
        let (bond, z_spread) = request.section("instrument", |fields| {
            let own: &[&str] =
                if floats { &["spread", "current_fixing", "floor"] } else { &["coupon"] };
            let mut names = [&FIELDS, own].concat();
            match unknown {
                Some(unknown) => names.retain(|&name| name != unknown),
                None => names.push("cash_flows"),
            }
            fields.allow_and_warn(&names, unknown.as_slice())?;
            let z_spread = fields.get("z_spread").filter(|_| unknown != Some("z_spread"));
            let z_spread = z_spread.map_or(Ok(0.0), Field::rate)?;
            Ok((terms(fields, floats, unknown != Some("spread"))?, z_spread))
        })?;
        let rates =
            market::rates(request, if floats { &["credit", "forward_rate"] } else { &["credit"] })?;
        let credit = request.section("market", |fields| {
            fields.optional("credit", |_| market::credit(fields, &rates, CdsConvention::Isda))
        })?;
        let has_credit = credit.is_some();
        let mut pricer =
            credit.into_iter().fold(BondPricer::default().z_spread(z_spread), BondPricer::credit);
        if !matches!(bond.coupon(), Coupon::Floating(rate) if rate.floor().is_some()) {
            without_model(request)?;
        } else if let Some(model) = request.optional("model", |field| field.section(index_model))? {
            pricer = pricer.index_model(model);
        }
        Ok(Self { bond, rates, pricer, has_credit })
    }
}

fn index_model(fields: &Table<'_>) -> Result<Bachelier, Error> {
    fields.required("type", |field| field.keyword(&[("bachelier", ())]))?;
    fields.allow(&["type", "volatility"])?;
    Ok(Bachelier::new(fields.required("volatility", Field::rate)?)?)
}

fn terms(fields: &Table<'_>, floats: bool, has_spread: bool) -> Result<Bond, Error> {
    let schedule = schedule(fields)?;
    let day_count = fields.required("day_count", |field| field.keyword(&DAY_COUNTS))?;
    let bond = if floats {
        let spread = if has_spread { fields.required("spread", Field::rate)? } else { 0.0 };
        let mut rate = FloatingRate::new(spread)?;
        if let Some(fixing) = fields.optional("current_fixing", Field::rate)? {
            rate = rate.with_current_fixing(fixing)?;
        }
        if let Some(floor) = fields.optional("floor", Field::rate)? {
            rate = rate.with_floor(floor)?;
        }
        Bond::floating(schedule, day_count, rate)
    } else {
        Bond::fixed(schedule, day_count, fields.required("coupon", Field::rate)?)?
    };
    Ok(bond.with_face(fields.optional("face", Field::number)?.unwrap_or(100.0))?)
}

fn schedule(fields: &Table<'_>) -> Result<Schedule, Error> {
    let calendars = [
        ("none", Calendar::default()),
        ("weekends", Calendar::weekends()),
        ("target", Calendar::target()),
    ];
    let calendar = fields.optional("calendar", |field| field.keyword(&calendars))?;
    let holidays = fields.optional("holidays", |field| field.list(|item| item.date()))?;
    let adjustment = fields.optional("adjustment", |field| field.keyword(&ADJUSTMENTS))?;
    let schedule = Schedule::new(
        fields.required("issue_date", Field::date)?,
        fields.required("maturity", Field::date)?,
        fields.required("frequency", Field::whole)?.try_into().unwrap_or(u32::MAX),
    )?;
    match (calendar.is_some() || holidays.is_some(), adjustment) {
        (true, None) => fields
            .warn("instrument.calendar and holidays have no effect without an adjustment".into()),
        (false, Some(rule)) if rule != Adjustment::Unadjusted => {
            fields.warn("instrument.adjustment has no effect without a calendar".into());
        }
        _ => {}
    }
    let calendar = calendar.unwrap_or_default().with_holidays(holidays.unwrap_or_default());
    Ok(schedule
        .adjusted(calendar, adjustment.unwrap_or_default())
        .end_of_month(fields.optional("end_of_month", Field::boolean)?.unwrap_or(false)))
}
