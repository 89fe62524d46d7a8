//! One direction of the grid: its graded mesh and its P1 matrices.

/// A range that holds 0, with nodes at `width·sinh(s)` for evenly spaced `s`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Axis {
    pub lower: f64,
    pub upper: f64,
    /// The cells are about equal within this distance of 0, and grow in proportion beyond it.
    pub width: f64,
}

impl Axis {
    /// A range that starts at 0 is a variance. Its diffusion vanishes there, and second order
    /// needs the mesh to be even in its root: the nodes are `width·sinh²(s)`.
    fn power(self) -> i32 {
        if self.lower == 0.0 { 2 } else { 1 }
    }

    fn stretch(self, distance: f64) -> f64 {
        (distance / self.width).powf(1.0 / f64::from(self.power())).asinh()
    }

    /// The length of the range in `s`.
    pub fn span(self) -> f64 {
        self.stretch(self.upper) + self.stretch(self.lower.abs())
    }

    /// The nodes, one of them on 0, for a spacing of `span / cells`. The number of cells need
    /// not be whole, since the ends may overshoot.
    pub fn nodes(self, cells: f64) -> Vec<f64> {
        let spacing = self.span() / cells;
        let below = (self.stretch(self.lower.abs()) / spacing).ceil();
        let node = |i: usize| self.width * ((i as f64 - below) * spacing).sinh().powi(self.power());
        (0..cells.ceil() as usize + 2).map(node).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Mass {
    #[default]
    Consistent,
    Lumped,
}

/// The coefficient `constant + slope·x`.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Linear {
    pub constant: f64,
    pub slope: f64,
}

impl Linear {
    pub fn constant(constant: f64) -> Self {
        Self { constant, slope: 0.0 }
    }

    pub fn proportional(slope: f64) -> Self {
        Self { constant: 0.0, slope }
    }

    pub fn at(self, x: f64) -> f64 {
        self.constant + self.slope * x
    }
}

/// A tridiagonal matrix, by its three bands.
pub(super) struct Matrix {
    pub lower: Vec<f64>,
    pub diagonal: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Matrix {
    /// Adds up `element(left, right)`, the 2×2 matrix of each cell.
    fn assemble(nodes: &[f64], element: impl Fn(f64, f64) -> [[f64; 2]; 2]) -> Self {
        let zeros = || vec![0.0; nodes.len()];
        let mut matrix = Self { lower: zeros(), diagonal: zeros(), upper: zeros() };
        for (i, cell) in nodes.windows(2).enumerate() {
            let [left, right] = element(cell[0], cell[1]);
            matrix.diagonal[i] += left[0];
            matrix.upper[i] += left[1];
            matrix.lower[i + 1] += right[0];
            matrix.diagonal[i + 1] += right[1];
        }
        matrix
    }

    /// ∫weight·φⱼφᵢ.
    pub fn mass(nodes: &[f64], weight: Linear, mass: Mass) -> Self {
        Self::assemble(nodes, |left, right| {
            let total =
                |near: f64, far: f64| 0.5 * (right - left) * weight.at((2.0 * near + far) / 3.0);
            let shared = if mass == Mass::Lumped {
                0.0
            } else {
                (right - left) / 6.0 * weight.at(0.5 * (left + right))
            };
            [[total(left, right) - shared, shared], [shared, total(right, left) - shared]]
        })
    }

    /// The weak form of `a·u″ + b·u′`, which is −∫a·φⱼ′φᵢ′ + ∫(b − a′)·φⱼ′φᵢ. No flux crosses the
    /// ends; where `a` vanishes, that imposes nothing.
    pub fn operator(nodes: &[f64], a: Linear, b: Linear) -> Self {
        Self::assemble(nodes, |left, right| {
            let stiffness = a.at(0.5 * (left + right)) / (right - left);
            let advection = |near: f64, far: f64| 0.5 * (b.at((2.0 * near + far) / 3.0) - a.slope);
            let (first, second) =
                (advection(left, right) + stiffness, advection(right, left) - stiffness);
            [[-first, first], [-second, second]]
        })
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> [f64; 3] {
        [self.lower[i], self.diagonal[i], self.upper[i]]
    }
}
