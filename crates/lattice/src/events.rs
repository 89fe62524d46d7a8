//! What happens to the value of a contract on its dates. Trees and CKL share it.

use prezzo_contracts::{ContractDate, Payoff};

use crate::chart::{Chart, Shape};
use crate::panel::{self, POINTS};
use crate::process::Window;
use crate::sheet::Sheet;

/// The largest change of ln S across a panel that is moved by a dividend.
const LOG_WIDTH_UNDER_A_DROP: f64 = 0.5;

/// A contract date, with what the process makes of it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Date<'a> {
    pub(crate) terms: ContractDate,
    pub(crate) chart: Chart<'a>,
    /// The coordinates between which the contract goes on unchanged when it is monitored.
    pub(crate) corridor: Window,
    /// Where paths arrive.
    pub(crate) arrivals: Window,
}

/// The clauses of a contract.
pub(crate) trait Events {
    /// The corridor on a monitoring date.
    fn corridor(&self, chart: &Chart) -> Window;

    /// Writes the payment at expiry onto `sheet`.
    fn pay(&self, chart: &Chart, sheet: &mut Sheet);

    /// Turns the value just after a date into the value just before it.
    fn apply(&self, date: &Date, sheet: &mut Sheet);
}

/// An option that ends at a barrier, if it has one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Clauses {
    pub(crate) payoff: Payoff,
    /// Taken off the payment at expiry.
    pub(crate) deduction: f64,
    pub(crate) lower: Option<f64>,
    pub(crate) upper: Option<f64>,
    pub(crate) rebate: f64,
}

impl Clauses {
    pub(crate) fn plain(payoff: Payoff) -> Self {
        Self { payoff, deduction: 0.0, lower: None, upper: None, rebate: 0.0 }
    }

    /// What exercise pays, or costs out of the money.
    #[inline]
    pub(crate) fn gain(&self, spot: f64) -> f64 {
        self.payoff.right().sign() * (spot - self.payoff.strike())
    }

    /// By how much the payment at expiry jumps across a barrier at `level`.
    pub(crate) fn jump_at(&self, level: f64) -> f64 {
        (self.payoff.at(level) - self.deduction - self.rebate).abs()
    }

    fn exercise(&self, chart: &Chart, sheet: &mut Sheet) {
        sheet.rebase(sheet.base.max(self.gain(chart.spot_at_floor())));
        sheet.raise(
            |nodes| chart.spots(nodes).map(|spot| self.gain(spot)),
            |y| self.gain(chart.spot(y)),
        );
    }
}

impl Events for Clauses {
    fn corridor(&self, chart: &Chart) -> Window {
        (
            self.lower.map_or(f64::NEG_INFINITY, |level| chart.coordinate(level)),
            self.upper.map_or(f64::INFINITY, |level| chart.coordinate(level)),
        )
    }

    fn pay(&self, chart: &Chart, sheet: &mut Sheet) {
        let payment = |spot: f64| self.payoff.at(spot) - self.deduction;
        sheet.split(chart.coordinate(self.payoff.strike()));
        sheet.fill(payment(chart.spot_at_floor()), |nodes| chart.spots(nodes).map(payment));
    }

    fn apply(&self, date: &Date, sheet: &mut Sheet) {
        let (terms, chart) = (date.terms, &date.chart);
        if terms.exercise {
            self.exercise(chart, sheet);
        }
        if terms.monitor {
            if date.corridor.0 > f64::NEG_INFINITY {
                sheet.replace_below(date.corridor.0, self.rebate);
            } else if self.lower.is_some_and(|level| level >= chart.floor) {
                sheet.rebase(self.rebate);
            }
            if date.corridor.1 < f64::INFINITY {
                sheet.replace_above(date.corridor.1, self.rebate);
            }
        }
        if terms.dividend > 0.0 {
            *sheet = before_drop(sheet, date);
            if terms.exercise {
                self.exercise(chart, sheet);
            }
        }
    }
}

/// The coordinate after a dividend. A spot that drops to the floor has the lowest there is.
pub(crate) fn dropped(chart: &Chart, dividend: f64, y: f64) -> f64 {
    chart.coordinate((chart.spot(y) - dividend).max(chart.floor))
}

/// V(S) = V(S − D), on the sheet's own edges moved up by D, so that every jump stays on one.
fn before_drop(after: &Sheet, date: &Date) -> Sheet {
    let (chart, dividend) = (&date.chart, date.terms.dividend);
    let raised = |y: f64| chart.coordinate(chart.spot(y) + dividend);
    let parts = |low: f64, high: f64, most: f64| match chart.shape {
        Shape::Linear => 1,
        _ => {
            let log_width = (chart.spot(high) / chart.spot(low)).ln();
            ((log_width / LOG_WIDTH_UNDER_A_DROP).min(most) as usize).saturating_add(1)
        }
    };
    let cuts = |low: f64, high: f64, count: usize| {
        (1..=count).map(move |k| high - (high - low) * (count - k) as f64 / count as f64)
    };
    // Spots that the dividend wipes out still need panels, since a call may be exercised first.
    let first = raised(after.edges[0]);
    let mut edges = vec![first];
    if date.terms.exercise && date.arrivals.0 < first {
        edges[0] = date.arrivals.0;
        edges.extend(cuts(date.arrivals.0, first, parts(date.arrivals.0, first, 128.0)));
    }
    let mut panels = vec![[0.0; POINTS]; edges.len() - 1];
    let mut low = first;
    for (index, pair) in after.edges.windows(2).enumerate() {
        for high in cuts(pair[0], pair[1], parts(pair[0], pair[1], 8.0)).map(raised) {
            if high > low {
                let nodes = panel::nodes(low, high).map(|y| dropped(chart, dividend, y));
                panels.push(after.excess(index, &nodes));
                edges.push(high);
                low = high;
            }
        }
    }
    Sheet { edges, panels, ..*after }
}
