//! Interpolation of a discount curve. Every scheme makes y = −ln D a piecewise cubic in time.

/// How a discount curve runs between and beyond its nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Interpolation {
    /// Linear in the log of the discount factor: constant forward rates, the last continuing.
    #[default]
    LogLinear,
    /// Linear in the zero rate, which is flat before the first node and after the last.
    LinearZero,
    /// A Fritsch–Butland cubic in the log of the discount factor: continuous forward rates that
    /// keep the sign of each period's average. The last forward rate continues.
    MonotoneCubic,
}

/// y(t) = Σ cₖ·(t − start)ᵏ from `start` to the next piece.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Piece {
    pub start: f64,
    coefficients: [f64; 4],
}

impl Piece {
    pub fn line(start: f64, value: f64, slope: f64) -> Self {
        Self { start, coefficients: [value, slope, 0.0, 0.0] }
    }

    pub fn value(&self, time: f64) -> f64 {
        self.coefficients.iter().rev().fold(0.0, |sum, c| sum * (time - self.start) + c)
    }

    pub fn slope(&self, time: f64) -> f64 {
        let ([_, linear, quadratic, cubic], s) = (self.coefficients, time - self.start);
        linear + s * (2.0 * quadratic + 3.0 * cubic * s)
    }

    pub fn is_line(&self) -> bool {
        self.coefficients[2..] == [0.0, 0.0]
    }
}

impl Interpolation {
    /// The pieces through (0, 0) and the sorted, non-empty `nodes` (t, y).
    pub(crate) fn pieces(self, nodes: &[(f64, f64)]) -> Vec<Piece> {
        let points: Vec<(f64, f64)> =
            [(0.0, 0.0)].into_iter().chain(nodes.iter().copied()).collect();
        let widths: Vec<f64> = points.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        let chords: Vec<f64> =
            points.windows(2).zip(&widths).map(|(pair, h)| (pair[1].1 - pair[0].1) / h).collect();
        let last = nodes.len();
        let zero_rate = |i: usize| points[i.clamp(1, last)].1 / points[i.clamp(1, last)].0;
        let tangent = |i: usize| {
            if i == 0 || i == last {
                return chords[i.min(last - 1)];
            }
            let (left, right) = (2.0 * widths[i] + widths[i - 1], widths[i] + 2.0 * widths[i - 1]);
            if chords[i - 1] * chords[i] > 0.0 {
                (left + right) / (left / chords[i - 1] + right / chords[i])
            } else {
                0.0
            }
        };
        let piece = |(i, &(start, value)): (usize, &(f64, f64))| match self {
            Self::LinearZero if i == last => Piece::line(start, value, zero_rate(last)),
            _ if i == last => Piece::line(start, value, chords[last - 1]),
            Self::LogLinear => Piece::line(start, value, chords[i]),
            Self::LinearZero => {
                let rise = (zero_rate(i + 1) - zero_rate(i)) / widths[i];
                Piece { start, coefficients: [value, zero_rate(i) + rise * start, rise, 0.0] }
            }
            Self::MonotoneCubic => {
                let (h, left, right) =
                    (widths[i], tangent(i) - chords[i], tangent(i + 1) - chords[i]);
                Piece {
                    start,
                    coefficients: [
                        value,
                        tangent(i),
                        -(2.0 * left + right) / h,
                        (left + right) / (h * h),
                    ],
                }
            }
        };
        points.iter().enumerate().map(piece).collect()
    }
}
