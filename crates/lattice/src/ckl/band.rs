//! The banded product: sixteen rows of the transition matrix at a time.

use prezzo_core_math::simd::{self, Level, Simd, dispatch};

use crate::panel::{POINTS, Panel};

/// The panels that share each load of a column when their rows are alike.
const GROUP: usize = 4;

/// A column's entries, on cache lines of their own.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Column(pub(super) Panel);

#[inline(always)]
fn products<S: Simd, const N: usize>(simd: S, columns: &[Column], sources: &[f64]) -> [Panel; N] {
    let sources: [&[f64]; N] = std::array::from_fn(|k| &sources[k * POINTS..][..columns.len()]);
    let mut sums = [[0.0; POINTS]; N];
    for (index, Column(column)) in columns.iter().enumerate() {
        for k in 0..N {
            let source = sources[k][index];
            for row in 0..POINTS {
                sums[k][row] = simd::mul_add(simd, column[row], source, sums[k][row]);
            }
        }
    }
    sums
}

#[inline(always)]
fn slide<S: Simd>(simd: S, columns: &[Column], sources: &[f64], targets: &mut [Panel]) {
    let count = targets.len();
    if count < GROUP {
        for (index, target) in targets.iter_mut().enumerate() {
            [*target] = products(simd, columns, &sources[index * POINTS..]);
        }
        return;
    }
    // The last group overlaps the one before, which costs less than panels taken one by one.
    for start in (0..count).step_by(GROUP).map(|start| start.min(count - GROUP)) {
        let group: [Panel; GROUP] = products(simd, columns, &sources[start * POINTS..]);
        targets[start..start + GROUP].copy_from_slice(&group);
    }
}

/// Sets each of `targets` to `columns` times the sources that start a panel further on than
/// those of the target before it.
pub(super) fn multiply(level: Level, columns: &[Column], sources: &[f64], targets: &mut [Panel]) {
    dispatch!(level, simd => slide(simd, columns, sources, targets));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_level_gives_the_plain_sum() {
        let entry = |row: usize, column: usize| ((3 * row + 7 * column) as f64).sin();
        let columns: Vec<_> =
            (0..37).map(|column| Column(std::array::from_fn(|row| entry(row, column)))).collect();
        let sources: Vec<f64> = (0..300).map(|k| f64::from(k).cos()).collect();
        for level in simd::levels() {
            for count in 0..11 {
                let mut targets = vec![[f64::NAN; POINTS]; count];
                multiply(level, &columns, &sources, &mut targets);
                for (k, value) in targets.as_flattened().iter().enumerate() {
                    let (row, start) = (k % POINTS, k - k % POINTS);
                    let sum: f64 = (0..37).map(|j| entry(row, j) * sources[start + j]).sum();
                    assert!((value - sum).abs() < 1e-13, "{level:?}, {count} panels");
                }
            }
        }
    }
}
