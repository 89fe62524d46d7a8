//! One expiry's total implied variance w as a function of the log moneyness k = ln(K/F).

use prezzo_core_math::tridiagonal::Thomas;

/// Σ cᵢ·sⁱ, where s is the distance in k from the cubic's origin.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct Cubic(pub [f64; 4]);

impl Cubic {
    /// The value and the first two derivatives.
    #[inline]
    pub fn at(self, s: f64) -> [f64; 3] {
        let [a, b, c, d] = self.0;
        [a + s * (b + s * (c + s * d)), b + s * (2.0 * c + 3.0 * d * s), 2.0 * c + 6.0 * d * s]
    }
}

/// A natural cubic spline that runs on in straight lines. The default is zero everywhere.
#[derive(Debug, Default)]
pub(super) struct Smile {
    pub knots: Vec<f64>,
    /// From each knot to the next; the last is the right wing.
    pieces: Vec<Cubic>,
}

impl Smile {
    /// `None` unless the knots, of which there is at least one, rise strictly.
    pub fn through(knots: Vec<f64>, variances: &[f64]) -> Option<Self> {
        let widths: Vec<f64> = knots.windows(2).map(|pair| pair[1] - pair[0]).collect();
        if !widths.iter().all(|&width| width > 0.0) {
            return None;
        }
        let chord = |i: usize| (variances[i + 1] - variances[i]) / widths[i];
        let inner = 1..widths.len().max(1);
        let mut bends = vec![0.0; knots.len()];
        if !inner.is_empty() {
            let diagonal: Vec<f64> = widths.windows(2).map(|h| 2.0 * (h[0] + h[1])).collect();
            inner.clone().for_each(|i| bends[i] = 6.0 * (chord(i) - chord(i - 1)));
            let factors = Thomas::factor(&widths[..diagonal.len()], &diagonal, &widths[1..]);
            factors.ok()?.solve(&mut bends[inner]).ok()?;
        }
        let piece = |(i, &h): (usize, &f64)| {
            let (left, right) = (bends[i], bends[i + 1]);
            let slope = chord(i) - h * (2.0 * left + right) / 6.0;
            Cubic([variances[i], slope, 0.5 * left, (right - left) / (6.0 * h)])
        };
        let mut pieces: Vec<Cubic> = widths.iter().enumerate().map(piece).collect();
        let slope = pieces.last().zip(widths.last()).map_or(0.0, |(piece, &h)| piece.at(h)[1]);
        pieces.push(Cubic([*variances.last()?, slope, 0.0, 0.0]));
        Some(Self { knots, pieces })
    }

    /// The piece that holds from `k` to the next knot, with its origin at `k`.
    pub fn piece_from(&self, k: f64) -> Cubic {
        let Some(&Cubic([value, slope, ..])) = self.pieces.first() else { return Cubic::default() };
        match self.knots.partition_point(|&knot| knot <= k).checked_sub(1) {
            None => Cubic([value + slope * (k - self.knots[0]), slope, 0.0, 0.0]),
            Some(i) => {
                let [value, slope, bend] = self.pieces[i].at(k - self.knots[i]);
                Cubic([value, slope, 0.5 * bend, self.pieces[i].0[3]])
            }
        }
    }
}
