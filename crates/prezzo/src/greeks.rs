//! The Greeks that an engine does not give, by bumps on its frozen grid or random numbers.

use crate::engines::{self, Job, Priced};
use crate::trade::{Bump, Model, Trade};
use crate::{Error, Method, Pricing, Value};

/// The tolerance of a formula that is differenced, as a share of the trade's size.
const FINE: f64 = 1e-10;

/// Fills in all five Greeks. `rebuild` reads the trade again with a bump.
pub(crate) fn add(
    pricing: &mut Pricing,
    priced: &Priced,
    job: &Job<'_>,
    rebuild: impl Fn(Bump) -> Result<Trade, Error>,
) {
    let is_certain = job.trade.is_certain();
    let reprice = |bump: Bump| {
        let trade =
            rebuild(bump).ok().filter(|trade| trade.has_knocked() == job.trade.has_knocked())?;
        let frozen = Job { trade: &trade, frozen: Some(&priced.valuation), progress: None, ..*job };
        // A certain trade has no grid to freeze, and a fresh one's error would swamp a small bump.
        let bumped = if is_certain && !trade.is_certain() {
            frozen.retry(FINE * trade.size(), |job| engines::price(Method::Analytic, job))
        } else {
            engines::price(priced.method, &frozen)
        };
        bumped.ok().map(|bumped| bumped.valuation.value())
    };
    let stencil = Stencil {
        centre: priced.valuation.value(),
        is_noisy: priced.method == Method::MonteCarlo && !is_certain,
        least_jump: is_certain.then(|| 1e3 * FINE * job.trade.size()),
    };
    let by =
        |scale: f64, bump: &dyn Fn(f64) -> Bump| stencil.derivatives(scale, |h| reprice(bump(h)));
    let (known, scales) = (priced.valuation.greeks(), job.trade.scales(stencil.is_noisy));
    if stencil.is_noisy && job.trade.jumps_along_a_path() {
        pricing.warnings.push("the payoff jumps along a path, so simulated Greeks are noisy, gamma and theta above all".into());
    }
    let is_basket = matches!(job.trade, Trade::Basket { .. });

    let (mut deltas, mut gammas, mut vegas) = (Vec::new(), Vec::new(), Vec::new());
    for (asset, scale) in scales.assets.iter().enumerate() {
        let from_grid = known.delta.zip(known.gamma).filter(|_| !is_basket);
        let slopes =
            from_grid.or_else(|| by(scale.spot, &|spot| Bump { asset, spot, ..Bump::default() }));
        deltas.push(slopes.map(|(delta, _)| delta));
        gammas.push(slopes.map(|(_, gamma)| gamma));
        let bumped =
            || by(scale.volatility, &|volatility| Bump { asset, volatility, ..Bump::default() });
        vegas.push(known.vega.filter(|_| !is_basket).or_else(|| Some(bumped()?.0)));
    }
    // A grid's theta lets a displacement grow with time, where a request's holds `shift` fixed.
    let is_displaced = matches!(job.trade.model(), Some(Model::DisplacedDiffusion(_)));
    let theta = known
        .theta
        .filter(|_| !is_displaced || priced.method == Method::Analytic)
        .or_else(|| Some(by(scales.time, &|elapsed| Bump { elapsed, ..Bump::default() })?.0));
    let rho = match scales.rate {
        Some(scale) => {
            known.rho.or_else(|| Some(by(scale, &|rate| Bump { rate, ..Bump::default() })?.0))
        }
        None => deltas[0],
    };

    for (name, values) in [
        ("delta", deltas),
        ("gamma", gammas),
        ("theta", vec![theta]),
        ("vega", vegas),
        ("rho", vec![rho]),
    ] {
        if values.contains(&None) {
            let reason = if is_certain {
                " for this trade at zero volatility".into()
            } else {
                format!(": {} refuses the bumped trade", priced.method)
            };
            pricing.warnings.push(format!("{name} is not available{reason}"));
        }
        let per_asset = is_basket && !matches!(name, "theta" | "rho");
        pricing
            .greeks
            .push(name, if per_asset { Value::from(values) } else { Value::from(values[0]) });
    }
}

/// Finite differences about one price.
struct Stencil {
    centre: f64,
    /// A simulation needs a wide bump to rise above its noise, and gains nothing from five points.
    is_noisy: bool,
    /// If the price may be discontinuous, the least change that counts as a jump.
    least_jump: Option<f64>,
}

impl Stencil {
    /// The first two derivatives of `price`, which bends over a distance of about `scale`. Where
    /// one side is out of bounds, as beside a barrier, the other alone is used.
    fn derivatives(&self, scale: f64, price: impl Fn(f64) -> Option<f64>) -> Option<(f64, f64)> {
        if scale == 0.0 {
            return Some((0.0, 0.0));
        }
        let h = scale * if self.is_noisy { 0.1 } else { 0.02 };
        let rise = |steps: f64| {
            price(steps * h).map(|price| price - self.centre).filter(|rise| rise.is_finite())
        };
        // Over a hundredth of the step, only a jump keeps half of the change.
        let jumps = |side: f64| {
            self.least_jump.is_some_and(|least| {
                (rise(0.01 * side).zip(rise(side)))
                    .is_some_and(|(near, far)| near.abs() > least.max(0.5 * far.abs()))
            })
        };
        if jumps(1.0) || jumps(-1.0) {
            return None;
        }
        let (side, near) = match (rise(1.0), rise(-1.0)) {
            (Some(up), Some(down)) => {
                let narrow = ((up - down) / (2.0 * h), (up + down) / (h * h));
                let wide = if self.is_noisy { None } else { rise(2.0).zip(rise(-2.0)) };
                return Some(wide.map_or(narrow, |(up, down)| {
                    (
                        (4.0 * narrow.0 - (up - down) / (4.0 * h)) / 3.0,
                        (4.0 * narrow.1 - (up + down) / (4.0 * h * h)) / 3.0,
                    )
                }));
            }
            (Some(up), None) => (1.0, up),
            (None, down) => (-1.0, down?),
        };
        let (middle, far) = (rise(2.0 * side)?, rise(3.0 * side)?);
        Some((
            side * (18.0 * near - 9.0 * middle + 2.0 * far) / (6.0 * h),
            (4.0 * middle - 5.0 * near - far) / (h * h),
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn central_and_one_sided_stencils_are_exact_on_a_cubic() {
        let stencil = Stencil { centre: 1.0, is_noisy: false, least_jump: None };
        for (low, high) in [(-1.0, 1.0), (0.0, 1.0), (-1.0, 0.0)] {
            let cubic =
                |x: f64| (low..=high).contains(&x).then_some(1.0 + x * (2.0 + x * (1.5 + 7.0 * x)));
            let (first, second) = stencil.derivatives(1.0, cubic).unwrap();
            assert!((first - 2.0).abs() < 1e-12 && (second - 3.0).abs() < 1e-10);
        }
    }
}
