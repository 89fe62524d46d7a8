//! Backward recursion over contract dates on the Fourier coefficients of the value.
//!
//! With x = ln(S/S₀), the value is e^{αx}·W(x), where α is 1 for a call and 0 otherwise, so that
//! W is bounded. A step multiplies each coefficient by a moment, and a date multiplies W by the
//! indicator of the region in which the contract lives on.

use std::f64::consts::PI;
use std::ops::Range;

use prezzo_contracts::ContractDate;
use prezzo_core_math::Estimate;
use prezzo_core_math::refine::{Convergence, Refinement, Sample};
use prezzo_market::Market;
use prezzo_models::{Complex64, Levy};

use super::decay;
use super::series::{Piece, Series};
use crate::Error;
use crate::error::unsupported;
use crate::precision::{Levels, Precision};

/// The share of the tolerance given to the ends of the domain, and to the modes left out.
const SHARE: f64 = 0.1;

/// The most samples in a series, and the most samples times dates.
const MAX_SIZE: usize = 1 << 21;
const MAX_WORK: usize = 1 << 27;

/// A filtered series starts from this size, and needs this many levels to show its error.
const FIRST_SIZE: usize = 1 << 11;
const FEWEST_LEVELS: usize = 4;

/// A gain from exercise below this share of the payoff's height is rounding.
const NOISE: f64 = 1e-13;

pub(super) const EVERYWHERE: Range<f64> = f64::NEG_INFINITY..f64::INFINITY;

/// One bounded claim, in terms of W.
pub(super) struct Recursion<'a> {
    pub market: &'a Market,
    pub model: &'a dyn Levy,
    pub dates: &'a [ContractDate],
    /// α.
    pub tilt: f64,
    /// What exercise pays: a constant and an exponential on one range.
    pub payoff: [Piece; 2],
    /// Where the contract survives a monitoring date, and what it pays elsewhere.
    pub corridor: Range<f64>,
    pub rebate: f64,
}

pub(super) struct Solution {
    pub value: Estimate,
    /// S·∂/∂S, S²·∂²/∂S² and theta, if the series resolves them.
    pub derivatives: Option<[f64; 3]>,
    pub levels: Levels,
}

impl Recursion<'_> {
    /// The largest value of W on a date.
    fn height(&self) -> f64 {
        self.payoff[0].amount.abs().max(self.rebate)
    }

    /// The start and end of each step.
    fn steps(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> {
        let start = |i: usize| i.checked_sub(1).map_or(0.0, |before| self.dates[before].time);
        (0..self.dates.len()).map(move |i| (start(i), self.dates[i].time))
    }

    pub fn solve(&self, precision: Precision, tolerance: f64) -> Result<Solution, Error> {
        let count = self.dates.len();
        let log_weight = |date: &ContractDate| {
            self.tilt * self.market.log_growth(0.0, date.time)
                - self.market.curve().integrated_rate(0.0, date.time)
        };
        let bound = self.height() * self.dates.iter().map(log_weight).fold(0.0, f64::max).exp();
        if bound == 0.0 {
            let value = Estimate::new(0.0, 0.0);
            return Ok(Solution { value, derivatives: Some([0.0; 3]), levels: Levels(0) });
        }
        let share = (SHARE * tolerance / bound).clamp(1e-15, 1e-6);
        let domain = self.domain(0.5 * share)?;
        let floor = bound * (share + 8.0 * f64::EPSILON * (count + 8) as f64);
        let largest = MAX_SIZE.min(MAX_WORK / count);

        // W varies by at most 4·bound over a period, so mode k is below 4·bound/2πk, and a step
        // loses at most 4·bound/π·∫|φ|du/u from the highest frequency on.
        let shortest = self.steps().map(|(from, to)| to - from).fold(f64::INFINITY, f64::min);
        let per_tail = 4.0 / PI * count as f64;
        let size =
            |u| per_tail * self.model.log_moment(Complex64::new(self.tilt, u), shortest).re.exp();
        let fundamental = 2.0 * PI / (domain.end - domain.start);
        let limit = fundamental * (largest / 4) as f64;
        let deviation = decay::deviation(self.model, self.tilt, shortest);
        if let Some(reach) = decay::reach(size, share, Some(deviation), limit)
            && reach.frequency < limit
        {
            let modes = (reach.frequency / fundamental) as usize + 2;
            let lost = bound * (decay::tail(size, reach.frequency) + reach.echoes);
            let [value, derivatives @ ..] =
                self.run(Series::new(domain, Series::size_for(modes)), false);
            let value = Estimate::new(value, floor + lost);
            return Ok(Solution { value, derivatives: Some(derivatives), levels: Levels(0) });
        }

        // The law of a step is too rough to resolve. A filter smooths it, less at each level.
        if largest < FIRST_SIZE << (FEWEST_LEVELS - 1) {
            let field = if self.dates[0].exercise { "exercise" } else { "monitoring" };
            return unsupported(field, "has too many dates for a Fourier series under this model");
        }
        let rules =
            Refinement::new(Convergence::algebraic(&[], 1.0)).with_levels(FEWEST_LEVELS, 20);
        let refined = precision.rules(rules).run(tolerance, |level| {
            let size = FIRST_SIZE << level;
            let [value, ..] = self.run(Series::new(domain.clone(), size), true);
            Ok::<_, Error>(Sample::new(value, ()).with_floor(floor).last_if(2 * size > largest))
        })?;
        Ok(Solution {
            value: refined.estimate(),
            derivatives: None,
            levels: Levels(refined.samples().count()),
        })
    }

    /// A range that x leaves on each side with a probability below `chance`, by Doob's inequality
    /// P(max X > x) ≤ max(1, E e^{zX})·e^{−zx}.
    fn domain(&self, chance: f64) -> Result<Range<f64>, Error> {
        let expiry = self.dates.last().map_or(0.0, |date| date.time);
        let (lowest, highest) = self.model.strip(expiry);
        let extent = |side: f64, room: f64| {
            let bound = |k: i32| {
                let z = 1.0 / (1.0 / room + (-0.5 * f64::from(k)).exp2());
                let log_moment = self.model.log_moment((self.tilt + side * z).into(), expiry).re;
                if log_moment.is_finite() {
                    (log_moment.max(0.0) - chance.ln()) / z
                } else {
                    f64::INFINITY
                }
            };
            let drifts =
                self.dates.iter().map(|date| side * self.market.log_growth(0.0, date.time));
            (-12..48).map(bound).fold(f64::INFINITY, f64::min) + drifts.fold(0.0, f64::max)
        };
        let domain = -extent(-1.0, self.tilt - lowest)..extent(1.0, highest - self.tilt);
        if (domain.end - domain.start).is_finite() {
            Ok(domain)
        } else {
            unsupported("model", "has tails too heavy to bound the range of a Fourier series")
        }
    }

    /// Today's value, S·∂/∂S, S²·∂²/∂S² and theta.
    fn run(&self, mut series: Series, is_filtered: bool) -> [f64; 4] {
        let (modes, fundamental) = (series.modes(), series.fundamental());
        let z = |k: usize| Complex64::new(self.tilt, fundamental * k as f64);
        let exponents: Vec<Complex64> =
            (0..modes).map(|k| self.model.log_moment(z(k), 1.0)).collect();
        let (mut samples, mut mask) = (vec![0.0; series.size()], vec![0.0; series.size()]);
        series.mask(&[Piece::constant(1.0, self.corridor.clone())], &mut mask);

        let mut coefficients = vec![Complex64::ZERO; modes];
        let is_observed = self.dates.last().is_some_and(|date| date.monitor);
        let alive = if is_observed { self.corridor.clone() } else { EVERYWHERE };
        self.payoff.iter().for_each(|piece| series.add(&mut coefficients, &piece.within(&alive)));
        series.add(&mut coefficients, &Piece::constant(-self.rebate, alive));
        coefficients[0] += self.rebate;

        let (mut multipliers, mut prepared) = (vec![Complex64::ZERO; modes], [f64::NAN; 2]);
        let earlier_dates = self.dates.iter().rev().skip(1).map(Some).chain([None]);
        for ((from, to), date) in self.steps().rev().zip(earlier_dates) {
            let (length, interest) = (to - from, self.market.curve().integrated_rate(from, to));
            // Evenly spaced dates differ by the rounding of their times.
            let is_same = |a: f64, b: f64| (a - b).abs() <= 4.0 * f64::EPSILON * to;
            if !(is_same(length, prepared[0]) && is_same(interest, prepared[1])) {
                prepared = [length, interest];
                let growth = self.market.log_growth(from, to);
                for (k, multiplier) in multipliers.iter_mut().enumerate() {
                    let filter =
                        if is_filtered { decay::taper(k as f64 / modes as f64) } else { 1.0 };
                    *multiplier = (exponents[k] * length + z(k) * growth - interest).exp() * filter;
                }
            }
            coefficients.iter_mut().zip(&multipliers).for_each(|(c, multiplier)| *c *= multiplier);
            match date {
                Some(date) if date.monitor => {
                    coefficients[0] -= self.rebate;
                    series.sample(&coefficients, &mut samples);
                    series.multiply(&mut samples, &mask, &mut coefficients);
                    coefficients[0] += self.rebate;
                }
                Some(date) if date.exercise => {
                    series.sample(&coefficients, &mut samples);
                    let region = self.exercise_region(&series, &coefficients, &samples);
                    let held =
                        [Piece::constant(1.0, EVERYWHERE), Piece::constant(-1.0, region.clone())];
                    series.mask(&held, &mut mask);
                    series.multiply(&mut samples, &mask, &mut coefficients);
                    self.payoff
                        .iter()
                        .for_each(|piece| series.add(&mut coefficients, &piece.within(&region)));
                }
                _ => {}
            }
        }

        let rate = self.market.curve().short_rate(0.0);
        let carry = rate - self.market.dividend_yield();
        let mut sums = [0.0; 4];
        for (k, coefficient) in coefficients.iter().enumerate().rev() {
            let (z, weight) = (z(k), if k == 0 { 1.0 } else { 2.0 });
            let factors = [Complex64::ONE, z, z * (z - 1.0), rate - carry * z - exponents[k]];
            sums.iter_mut().zip(factors).for_each(|(sum, f)| *sum += weight * (coefficient * f).re);
        }
        sums
    }

    /// The interval in which the payoff beats holding on. Holding is convex in the spot, so there
    /// is one; it is sought from the strike outwards, since the period's ends can fake another.
    fn exercise_region(&self, series: &Series, held: &[Complex64], samples: &[f64]) -> Range<f64> {
        let [fixed, moving] = &self.payoff;
        let Range { start, end } = fixed.within(&series.domain).range;
        let spacing = series.period() / samples.len() as f64;
        let exponential = |x: f64| moving.amount * (moving.power * x).exp();
        let gain = |j: i64| {
            fixed.amount + exponential(j as f64 * spacing)
                - samples[j.rem_euclid(samples.len() as i64) as usize]
        };
        let (first, last) = ((start / spacing).ceil() as i64, (end / spacing).floor() as i64);
        let (origin, outward, far_end) =
            if self.tilt == 0.0 { (last, -1, start) } else { (first, 1, end) };
        let mut nodes = (0..=last - first).map(|i| origin + outward * i).filter(|_| start < end);
        // The crossing between node j and its inner neighbour: linearly, then by Newton's method.
        let crossing = |j: i64| {
            let share = gain(j) / (gain(j) - gain(j - outward));
            let share = if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) };
            let mut x = (j as f64 - outward as f64 * share) * spacing;
            for _ in 0..2 {
                let (value, slope) = series.at(held, x);
                let step = (fixed.amount + exponential(x) - value)
                    / (moving.power * exponential(x) - slope);
                x -= if step.abs() < spacing { step } else { 0.0 };
            }
            x.max(start).min(end)
        };
        let noise = NOISE * self.height();
        let Some(near) = nodes.find(|&j| gain(j) > noise).map(crossing) else { return 0.0..0.0 };
        let far = nodes.find(|&j| gain(j) < -noise).map_or(far_end, crossing);
        near.min(far)..near.max(far)
    }
}
