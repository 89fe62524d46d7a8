//! The assembled operator. Every matrix is a tensor product of tridiagonal ones, and is applied
//! and inverted as such. Grids have a row for each y.

use prezzo_core_math::simd::{Level, Simd, dispatch};

use super::axis::{Linear, Mass, Matrix};
use super::jumps::JumpIntegral;
use super::lines::{Columns, add_product, add_rows, neighbours, transpose};
use super::problem::Problem;

pub(super) struct Operator {
    width: usize,
    height: usize,
    mass: [Matrix; 2],
    /// The mass in y, weighted by s(y).
    scaled_mass: Matrix,
    /// The terms along each axis.
    own: [Matrix; 2],
    /// The two factors of the mixed derivative.
    mixed: Option<[Matrix; 2]>,
    /// The mean of s(y) under each hat function.
    scaling: Vec<f64>,
    jumps: [Option<JumpIntegral>; 2],
    spare: [Vec<f64>; 4],
    /// A row, with a zero at each end.
    line: Vec<f64>,
    weights: Vec<f64>,
}

impl Operator {
    pub fn new(problem: &Problem<'_>, nodes: &[Vec<f64>; 2], kind: Mass) -> Self {
        let (width, height) = (nodes[0].len(), nodes[1].len());
        // The obstacle problem along x needs an M-matrix, which a consistent mass spoils on short steps.
        let kinds = [if problem.is_american() { Mass::Lumped } else { kind }, kind];
        let mass =
            [0, 1].map(|axis| Matrix::mass(&nodes[axis], Linear::constant(1.0), kinds[axis]));
        let scaled_mass = Matrix::mass(&nodes[1], problem.scaling, kind);
        let total = |matrix: &Matrix, j: usize| matrix.row(j).iter().sum::<f64>();
        let slopes = [Linear::constant(problem.covariance), problem.scaling];
        let mixed =
            || [0, 1].map(|axis| Matrix::operator(&nodes[axis], Linear::default(), slopes[axis]));
        Self {
            width,
            height,
            own: [0, 1].map(|axis| {
                Matrix::operator(&nodes[axis], problem.diffusion[axis], problem.drift[axis])
            }),
            mixed: (problem.covariance != 0.0).then(mixed),
            scaling: (0..height).map(|j| total(&scaled_mass, j) / total(&mass[1], j)).collect(),
            mass,
            scaled_mass,
            jumps: [0, 1].map(|axis| JumpIntegral::new(problem.jumps[axis]?, &nodes[axis])),
            spare: std::array::from_fn(|_| vec![0.0; width * height]),
            line: vec![0.0; width + 2],
            weights: Vec::new(),
        }
    }

    /// Adds to `out` the weak form of `own` times the terms along the axes, and `cross` times the
    /// mixed derivative and the jumps, all acting on `u`.
    pub fn apply(&mut self, u: &[f64], [own, cross]: [f64; 2], out: &mut [f64]) {
        let (width, has_jumps) = (self.width, self.jumps.iter().any(Option::is_some));
        dispatch!(Level::new(), simd => {
            if has_jumps {
                self.integrate_jumps(simd, u);
            }
            for (j, out) in out.chunks_exact_mut(width).enumerate() {
                let (rows, line) = (neighbours(u, width, j), &mut self.line);
                let scaled = |matrix: &Matrix, factor: f64| matrix.row(j).map(|entry| factor * entry);

                line.fill(0.0);
                add_rows(simd, scaled(&self.own[1], own), rows, &mut line[1..=width]);
                if has_jumps {
                    add_rows(simd, scaled(&self.mass[1], cross), neighbours(&self.spare[0], width, j), &mut line[1..=width]);
                }
                add_product(simd, &self.mass[0], line, out);

                line.fill(0.0);
                add_rows(simd, scaled(&self.scaled_mass, own), rows, &mut line[1..=width]);
                add_product(simd, &self.own[0], line, out);

                if let Some([along_x, along_y]) = &self.mixed {
                    line.fill(0.0);
                    add_rows(simd, scaled(along_y, cross), rows, &mut line[1..=width]);
                    add_product(simd, along_x, line, out);
                }
            }
        });
    }

    /// Leaves both jump terms of `u` in the first spare grid.
    #[inline(always)]
    fn integrate_jumps<S: Simd>(&mut self, simd: S, u: &[f64]) {
        let [terms, turned, integral, _] = &mut self.spare;
        if let Some(jumps) = &mut self.jumps[0] {
            transpose(u, self.width, turned);
            integral.fill(0.0);
            jumps.add(simd, turned, self.height, integral);
            transpose(integral, self.height, terms);
        } else {
            terms.fill(0.0);
        }
        if let Some(jumps) = &mut self.jumps[1] {
            jumps.add(simd, u, self.width, terms);
        }
    }

    /// `out += factor·M_y·grid`.
    pub fn add_mass_in_y(&self, factor: f64, grid: &[f64], out: &mut [f64]) {
        dispatch!(Level::new(), simd => for (j, out) in out.chunks_exact_mut(self.width).enumerate() {
            add_rows(simd, self.mass[1].row(j).map(|entry| factor * entry), neighbours(grid, self.width, j), out);
        });
    }

    /// Solves (M_y − weight·K_y)·x = `values` in place.
    pub fn solve_in_y(&mut self, weight: f64, values: &mut [f64]) {
        self.weights.clear();
        self.weights.resize(self.width, weight);
        let system =
            Columns { mass: &self.mass[1], operator: &self.own[1], weights: &self.weights };
        dispatch!(Level::new(), simd => system.solve(simd, values, &mut self.spare[0]));
    }

    /// Solves (M_x − weight·s·K_x)·x = `values` in place, keeping x above `floor` if there is one.
    pub fn solve_in_x(&mut self, weight: f64, floor: Option<&[f64]>, values: &mut [f64]) {
        self.weights.clear();
        self.weights.extend(self.scaling.iter().map(|scaling| weight * scaling));
        let system =
            Columns { mass: &self.mass[0], operator: &self.own[0], weights: &self.weights };
        let [turned, scratch, turned_floor, copy] = &mut self.spare;
        dispatch!(Level::new(), simd => {
            transpose(values, self.width, turned);
            if let Some(floor) = floor {
                transpose(floor, self.width, turned_floor);
                system.solve_above(simd, turned_floor, turned, [copy, scratch]);
            } else {
                system.solve(simd, turned, scratch);
            }
            transpose(turned, self.height, values);
        });
    }

    /// `out += (M_x − weight·s·K_x)·grid`.
    pub fn add_system_in_x(&mut self, weight: f64, grid: &[f64], out: &mut [f64]) {
        let (width, line) = (self.width, &mut self.line);
        let rows = grid.chunks_exact(width).zip(out.chunks_exact_mut(width)).zip(&self.scaling);
        dispatch!(Level::new(), simd => for ((row, out), scaling) in rows {
            line[1..=width].copy_from_slice(row);
            add_product(simd, &self.mass[0], line, out);
            line.iter_mut().for_each(|value| *value *= -weight * scaling);
            add_product(simd, &self.own[0], line, out);
        });
    }
}
