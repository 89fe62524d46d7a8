//! Equal panels along the coordinate.

use std::ops::Range;

use crate::process::Window;

/// The panels into which the first is cut where the coordinate ends at zero, each a quarter of
/// the next. Densities and values behave like fractional powers there.
const GRADED_PANELS: i64 = 6;

/// Panel `i` runs from `edge(i)` to `edge(i + 1)`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Mesh {
    origin: f64,
    pub(super) width: f64,
    is_half_line: bool,
}

impl Mesh {
    /// Panels no wider than `width`, with edges on the corridor's where that comes free.
    pub(super) fn new(width: f64, (lower, upper): Window, near: f64, is_half_line: bool) -> Self {
        let span = upper - lower;
        let is_close = |level: f64| (level - near).abs() < 1e6 * width;
        let (origin, width) = match (is_close(lower), is_close(upper)) {
            _ if is_half_line => (0.0, width),
            (true, true) if span > 0.5 * width => (lower, span / (span / width).ceil()),
            (true, _) => (lower, width),
            (false, true) => (upper, width),
            (false, false) => (near, width),
        };
        Self { origin, width, is_half_line }
    }

    #[inline]
    pub(super) fn edge(&self, index: i64) -> f64 {
        if !self.is_half_line || index > 0 {
            self.origin + index as f64 * self.width
        } else if index > -GRADED_PANELS {
            self.width * 0.25f64.powi(1 - index as i32)
        } else {
            0.0
        }
    }

    /// Replaces `edges` by those of `panels`.
    #[inline]
    pub(super) fn write_edges(&self, panels: &Range<i64>, edges: &mut Vec<f64>) {
        edges.clear();
        edges.extend((panels.start..panels.end + 1).map(|index| self.edge(index)));
    }

    /// The panels that cover a window: at least one.
    #[inline]
    pub(super) fn covering(&self, (low, high): Window) -> Range<i64> {
        // A window that ends on an edge must not gain a panel through rounding.
        let position =
            |x: f64, nudge: f64| ((x - self.origin) / self.width + nudge).clamp(-1e17, 1e17);
        let round_down = |x: f64| x as i64 - i64::from((x as i64 as f64) > x);
        let first = round_down(position(low, 1e-13));
        let end = (-round_down(-position(high, -1e-13))).max(first + 1);
        if self.is_half_line && first < 1 { -GRADED_PANELS..end.max(1) } else { first..end }
    }
}
