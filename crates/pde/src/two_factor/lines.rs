//! Kernels on a row-major grid. Each runs down the rows and is vectorised along them.

use prezzo_core_math::simd::{Simd, mul_add};

use super::axis::Matrix;

/// The system (mass − weights[c]·operator)·x = values for each column c. It is factored as it is
/// solved, since the weights differ between columns and between steps.
pub(super) struct Columns<'a> {
    pub mass: &'a Matrix,
    pub operator: &'a Matrix,
    pub weights: &'a [f64],
}

impl Columns<'_> {
    /// Solves in place. `scratch` is as large as `values`.
    #[inline(always)]
    pub fn solve<S: Simd>(&self, simd: S, values: &mut [f64], scratch: &mut [f64]) {
        self.sweep::<S, false>(simd, None, values, scratch);
    }

    /// Solves the obstacle problem x ≥ `floor`. A projected sweep is exact on the side of the
    /// exercise region that it reaches last, and too low on the other; so the larger of the two
    /// directions serves wherever the region lies.
    #[inline(always)]
    pub fn solve_above<S: Simd>(
        &self,
        simd: S,
        floor: &[f64],
        values: &mut [f64],
        [copy, scratch]: [&mut [f64]; 2],
    ) {
        copy.copy_from_slice(values);
        self.sweep::<S, false>(simd, Some(floor), values, scratch);
        self.sweep::<S, true>(simd, Some(floor), copy, scratch);
        values.iter_mut().zip(copy).for_each(|(value, other)| *value = larger(*value, *other));
    }

    #[inline(always)]
    fn sweep<S: Simd, const UPWARD: bool>(
        &self,
        simd: S,
        floor: Option<&[f64]>,
        values: &mut [f64],
        scratch: &mut [f64],
    ) {
        let (weights, width) = (self.weights, self.weights.len());
        let (behind, ahead) = if UPWARD { (2, 0) } else { (0, 2) };
        // The first row has no entry behind it, so any finite numbers will do there.
        let (mut previous, mut previous_ratios): (&[f64], &[f64]) = (weights, weights);
        let mut rows =
            values.chunks_exact_mut(width).zip(scratch.chunks_exact_mut(width)).enumerate();
        while let Some((i, (row, ratios))) = if UPWARD { rows.next_back() } else { rows.next() } {
            let (m, k) = (self.mass.row(i), self.operator.row(i));
            let (last_row, last_ratios) = (&previous[..width], &previous_ratios[..width]);
            for c in 0..width {
                let entry = |band: usize| mul_add(simd, -weights[c], k[band], m[band]);
                let inverse_pivot = 1.0 / mul_add(simd, -entry(behind), last_ratios[c], entry(1));
                ratios[c] = entry(ahead) * inverse_pivot;
                row[c] = mul_add(simd, -entry(behind), last_row[c], row[c]) * inverse_pivot;
            }
            (previous, previous_ratios) = (row, ratios);
        }
        let mut previous: &[f64] = &[];
        let mut rows = values.chunks_exact_mut(width).zip(scratch.chunks_exact(width)).enumerate();
        while let Some((i, (row, ratios))) = if UPWARD { rows.next() } else { rows.next_back() } {
            for ((value, ratio), &next) in row.iter_mut().zip(ratios).zip(previous) {
                *value = mul_add(simd, -ratio, next, *value);
            }
            if let Some(floor) = floor {
                row.iter_mut()
                    .zip(&floor[i * width..])
                    .for_each(|(value, floor)| *value = larger(*value, *floor));
            }
            previous = row;
        }
    }
}

/// One instruction, where `f64::max` needs three to treat NaN alike on both sides.
#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a < b { b } else { a }
}

/// Writes the transpose of `from`, whose rows are `width` long.
#[inline(always)]
pub(super) fn transpose(from: &[f64], width: usize, to: &mut [f64]) {
    const BLOCK: usize = 8;
    let height = from.len() / width;
    let whole = height - height % BLOCK;
    for (block, rows) in from.chunks_exact(BLOCK * width).enumerate() {
        let rows: [&[f64]; BLOCK] = std::array::from_fn(|r| &rows[r * width..][..width]);
        for (c, column) in to.chunks_exact_mut(height).take(width).enumerate() {
            column[block * BLOCK..][..BLOCK].copy_from_slice(&rows.map(|row| row[c]));
        }
    }
    for (r, row) in from.chunks_exact(width).enumerate().skip(whole) {
        for (column, &value) in to.chunks_exact_mut(height).zip(row) {
            column[r] = value;
        }
    }
}

/// Rows `j − 1`, `j` and `j + 1`. A missing one is row `j` again, which a matrix weights by zero.
#[inline(always)]
pub(super) fn neighbours(grid: &[f64], width: usize, j: usize) -> [&[f64]; 3] {
    let last = grid.len() / width - 1;
    [j.saturating_sub(1), j, (j + 1).min(last)].map(|row| &grid[row * width..][..width])
}

/// `out += Σ weights[k]·rows[k]`.
#[inline(always)]
pub(super) fn add_rows<S: Simd, const N: usize>(
    simd: S,
    weights: [f64; N],
    rows: [&[f64]; N],
    out: &mut [f64],
) {
    let rows = rows.map(|row| &row[..out.len()]);
    for (c, value) in out.iter_mut().enumerate() {
        let mut sum = *value;
        for k in 0..N {
            sum = mul_add(simd, weights[k], rows[k][c], sum);
        }
        *value = sum;
    }
}

/// `out += matrix·line`, where `padded` is the line with one more entry at each end.
#[inline(always)]
pub(super) fn add_product<S: Simd>(simd: S, matrix: &Matrix, padded: &[f64], out: &mut [f64]) {
    let n = out.len();
    let (lower, diagonal, upper) = (&matrix.lower[..n], &matrix.diagonal[..n], &matrix.upper[..n]);
    let (left, middle, right) = (&padded[..n], &padded[1..=n], &padded[2..n + 2]);
    for i in 0..n {
        let sum = mul_add(simd, lower[i], left[i], mul_add(simd, diagonal[i], middle[i], out[i]));
        out[i] = mul_add(simd, upper[i], right[i], sum);
    }
}
