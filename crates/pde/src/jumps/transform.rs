//! Galerkin's integrals for any jump law: project on an even grid, convolve by FFT, project back.

use prezzo_models::{Complex64, JumpSize};

use crate::convolution::Convolution;
use crate::hat_weights::hat_weights;

/// Where an element of the mesh overlaps a cell of the even grid.
struct Overlap {
    element: usize,
    cell: usize,
    /// ∫φᵢ·ψⱼ for the element's two hats φ and the cell's two hats ψ.
    products: [[f64; 2]; 2],
}

pub(super) struct Transform {
    overlaps: Vec<Overlap>,
    widths: Vec<f64>,
    spacing: f64,
    convolution: Convolution,
    /// For each even node, the weight of the jumps that end below the grid.
    below: Vec<f64>,
    even: Vec<f64>,
}

impl Transform {
    pub fn new(sizes: &dyn JumpSize, logs: &[f64], cells: usize) -> Self {
        let spacing = (logs[logs.len() - 1] - logs[0]) / cells as f64;
        let weights = sharpened_weights(sizes, spacing, cells + 2);
        let reach = weights.len() / 2;
        let mut below: Vec<f64> = weights[..reach]
            .iter()
            .scan(0.0, |sum, weight| {
                *sum += weight;
                Some(*sum)
            })
            .collect();
        below.reverse();
        Self {
            overlaps: overlaps(logs, spacing, cells),
            widths: logs.windows(2).map(|ends| ends[1] - ends[0]).collect(),
            spacing,
            convolution: Convolution::new(&weights[reach - cells..=reach + cells], cells + 1),
            below,
            even: vec![0.0; cells + 1],
        }
    }

    /// Writes ∫φᵢ·(E u(y + Y) − u) dy.
    pub fn apply(&mut self, values: &[f64], integrals: &mut [f64]) {
        // A constant has no jump term, so u is measured from its value above the grid.
        let top = values[values.len() - 1];
        let bottom = values[0] - top;
        self.even.fill(0.0);
        self.even[0] = 0.5 * bottom * self.spacing;
        for &Overlap { element, cell, products: [left, right] } in &self.overlaps {
            let (a, b) = (values[element] - top, values[element + 1] - top);
            self.even[cell] += a * left[0] + b * right[0];
            self.even[cell + 1] += a * left[1] + b * right[1];
        }
        self.convolution.apply(&mut self.even);
        let density = 1.0 / self.spacing;
        self.even
            .iter_mut()
            .zip(&self.below)
            .for_each(|(mean, below)| *mean = *mean * density + bottom * below);

        let mut pending = 0.0;
        for ((integral, ends), width) in
            integrals.iter_mut().zip(values.windows(2)).zip(&self.widths)
        {
            let (a, b, sixth) = (top - ends[0], top - ends[1], width * (1.0 / 6.0));
            *integral =
                sixth * (2.0 * a + b) + std::mem::replace(&mut pending, sixth * (a + 2.0 * b));
        }
        integrals[values.len() - 1] = pending;
        for &Overlap { element, cell, products: [left, right] } in &self.overlaps {
            let (a, b) = (self.even[cell], self.even[cell + 1]);
            integrals[element] += a * left[0] + b * left[1];
            integrals[element + 1] += a * right[0] + b * right[1];
        }
    }
}

/// The hat weights, less the variance that they and the two projections add to a jump. With many
/// small jumps that variance would otherwise swamp the diffusion.
fn sharpened_weights(sizes: &dyn JumpSize, spacing: f64, reach: usize) -> Vec<f64> {
    let weights = hat_weights(sizes, spacing, reach);
    let frequency = 1e-3 / (spacing * reach as f64);
    let exact = -2.0 * sizes.excess_moment(Complex64::new(0.0, frequency)).re
        / (frequency * spacing).powi(2);
    let on_grid: f64 = weights
        .iter()
        .enumerate()
        .map(|(j, weight)| weight * (j as f64 - reach as f64).powi(2))
        .sum();
    // In squared cells: a hat adds between 0 and 1/4, and 1/6 to a law that is smooth on its scale.
    let is_narrow = sizes.quantile(0.75) - sizes.quantile(0.25) < 2.0 * spacing;
    let added = if is_narrow { (on_grid - exact).clamp(0.0, 0.25) } else { 1.0 / 6.0 } + 1.0 / 3.0;
    let at = |j: usize| weights.get(j).copied().unwrap_or(0.0);
    let sharpened = |j: usize| {
        let [left, middle, right] = [2, 1, 0].map(|back| at(j.wrapping_sub(back)));
        middle - 0.5 * added * (left - 2.0 * middle + right)
    };
    (0..weights.len() + 2).map(sharpened).collect()
}

fn overlaps(logs: &[f64], spacing: f64, cells: usize) -> Vec<Overlap> {
    let (mut element, mut cell, mut from) = (0, 0, logs[0]);
    let mut overlaps = Vec::with_capacity(logs.len() + cells);
    while element + 1 < logs.len() && cell < cells {
        let (start, end) = (logs[element], logs[element + 1]);
        let cell_end = logs[0] + spacing * (cell + 1) as f64;
        let to = end.min(cell_end);
        let hats = |end: f64, width: f64| {
            let falling = [(end - from) / width, (end - to) / width];
            [falling, falling.map(|height| 1.0 - height)]
        };
        let product = |[a, b]: [f64; 2], [c, d]: [f64; 2]| {
            (to - from) * (a * (2.0 * c + d) + b * (c + 2.0 * d)) / 6.0
        };
        let products = hats(end, end - start)
            .map(|own| hats(cell_end, spacing).map(|even| product(own, even)));
        overlaps.push(Overlap { element, cell, products });
        *(if end <= cell_end { &mut element } else { &mut cell }) += 1;
        from = to;
    }
    overlaps
}
