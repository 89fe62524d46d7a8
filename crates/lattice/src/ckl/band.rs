//! The banded product: sixteen rows of the transition matrix at a time.

use fearless_simd::{SimdBase, SimdFloat, f64x8};
use prezzo_core_math::simd::{Level, Simd, dispatch};

use crate::panel::{POINTS, Panel};

/// The panels that share each load of a column when their rows are alike.
const GROUP: usize = 4;

/// A column's entries, on cache lines of their own.
#[derive(Debug, Clone, Copy)]
#[repr(align(64))]
pub(super) struct Column(pub(super) Panel);

#[inline(always)]
fn products<S: Simd, const N: usize>(
    simd: S,
    columns: &[Column],
    sources: &[f64],
    targets: &mut [Panel],
) {
    let sources: [&[f64]; N] = std::array::from_fn(|k| &sources[k * POINTS..][..columns.len()]);
    let mut sums = [[f64x8::splat(simd, 0.0); 2]; N];
    for (index, Column(column)) in columns.iter().enumerate() {
        let (low, high) = column.split_at(POINTS / 2);
        let (low, high) = (f64x8::from_slice(simd, low), f64x8::from_slice(simd, high));
        for k in 0..N {
            let source = f64x8::splat(simd, sources[k][index]);
            sums[k] = [low.mul_add(source, sums[k][0]), high.mul_add(source, sums[k][1])];
        }
    }
    for (target, [low, high]) in targets.iter_mut().zip(sums) {
        low.store_slice(&mut target[..POINTS / 2]);
        high.store_slice(&mut target[POINTS / 2..]);
    }
}

#[inline(always)]
fn slide<S: Simd>(simd: S, columns: &[Column], sources: &[f64], targets: &mut [Panel]) {
    // Eight sums keep the multipliers busy, but fit only in the widest registers.
    let group = if <S::f64s as SimdBase<S>>::LEN < 8 { 2 } else { GROUP };
    let mut done = 0;
    while done < targets.len() {
        let (sources, targets) = (&sources[done * POINTS..], &mut targets[done..]);
        let count = targets.len().min(group);
        match count {
            1 => products::<S, 1>(simd, columns, sources, targets),
            2 => products::<S, 2>(simd, columns, sources, targets),
            3 => products::<S, 3>(simd, columns, sources, targets),
            _ => products::<S, GROUP>(simd, columns, sources, targets),
        }
        done += count;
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
        for level in prezzo_core_math::simd::levels() {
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
