//! Every field name of the request format, by the section that it stands in. A default with one
//! of these names is passed over by a request that has no use for it; any other is misspelt.

pub(crate) const REQUEST: &[&str] = &[
    "id",
    "instrument",
    "market",
    "model",
    "method",
    "tolerance",
    "greeks",
    "type",
    "recovery",
    "convention",
    "quotes",
    "barrier_ratio",
    "beta",
    "options",
    "equity",
    "price",
    "clean_price",
];

pub(crate) const MARKET: &[&str] =
    &["spot", "rate", "dividend_yield", "dividends", "valuation_date", "forward_rate", "credit"];

const INSTRUMENT: &[&str] = &[
    "right",
    "strike",
    "expiry",
    "exercise",
    "payout",
    "knock",
    "lower",
    "upper",
    "monitoring",
    "rebate",
    "extreme",
    "weights",
    "maturity",
    "face",
    "issue_date",
    "coupon",
    "frequency",
    "day_count",
    "z_spread",
    "calendar",
    "adjustment",
    "end_of_month",
    "spread",
    "current_fixing",
    "floor",
    "tenor",
    "notional",
    "convention",
    "exposure",
    "holidays",
    "cash_flows",
    "profile",
];

const MODEL: &[&str] = &[
    "volatility",
    "sigma",
    "beta",
    "alpha",
    "mu",
    "shift",
    "expiries",
    "strikes",
    "volatilities",
    "intensity",
    "jump_mean",
    "jump_stdev",
    "up_probability",
    "up_decay",
    "down_decay",
    "nu",
    "theta",
    "delta",
    "v0",
    "kappa",
    "rho",
    "assets",
    "correlation",
    "initial_rate",
    "mean_reversion",
    "long_run_rate",
];

const METHOD: &[&str] = &[
    "steps",
    "nodes",
    "paths",
    "seed",
    "theta",
    "rannacher",
    "smoothing",
    "coordinate",
    "jump_integral",
    "adaptive",
    "barrier_fit",
    "control_variates",
    "importance_sampling",
    "antithetic",
    "sobol",
    "crossing",
];

/// The fields of curves and other nested tables.
const NESTED: &[&str] = &[
    "times",
    "dates",
    "zero_rates",
    "discount_factors",
    "interpolation",
    "hazard",
    "rates",
    "upfront",
];

pub(super) const SECTIONS: [(&str, &[&str]); 4] =
    [("method", METHOD), ("market", MARKET), ("instrument", INSTRUMENT), ("model", MODEL)];

/// Whether `name` is a field anywhere in the format.
pub(super) fn contains(name: &str) -> bool {
    let all = [REQUEST, MARKET, INSTRUMENT, MODEL, METHOD, NESTED];
    all.iter().flat_map(|names| names.iter()).any(|known| crate::value::same_name(known, name))
}
