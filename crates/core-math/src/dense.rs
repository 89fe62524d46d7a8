//! The little dense algebra that prezzo needs: `nalgebra` by default, LAPACK with the `lapack`
//! feature.
//!
//! That feature links the system's OpenBLAS (Debian's `libopenblas-dev`). To link something else,
//! name the libraries when building, as in `PREZZO_LAPACK_LIBS=lapack,blas`; an empty list leaves
//! the choice to the final program.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

use crate::{Error, InvalidInput, check};

/// The eigenvalues of a symmetric matrix in rising order, and its eigenvectors as columns.
///
/// # Errors
/// If the matrix is empty, not square or not finite.
pub fn symmetric_eigen(matrix: ArrayView2<'_, f64>) -> Result<(Array1<f64>, Array2<f64>), Error> {
    check_square(matrix)?;
    backend::symmetric_eigen(matrix).ok_or(Error::Singular { row: 0 })
}

/// The lower-triangular `L` with `L·Lᵀ = matrix`, for a positive semi-definite matrix. A variable
/// that the earlier ones determine gets a zero column, so a correlation of ±1 is allowed.
///
/// ```
/// let factor = prezzo_core_math::dense::cholesky(ndarray::array![[1.0, -1.0], [-1.0, 1.0]].view())?;
/// assert_eq!(factor, ndarray::array![[1.0, 0.0], [-1.0, 0.0]]);
/// # Ok::<(), prezzo_core_math::Error>(())
/// ```
///
/// # Errors
/// If the matrix is empty, not square, not finite or not positive semi-definite.
pub fn cholesky(matrix: ArrayView2<'_, f64>) -> Result<Array2<f64>, Error> {
    check_square(matrix)?;
    if let Some(factor) = backend::cholesky(matrix) {
        return Ok(factor);
    }
    // Both back ends refuse a singular matrix, so that case is eliminated here.
    let n = matrix.nrows();
    let negligible = 1e-12 * matrix.diag().fold(0.0, |largest, entry| entry.abs().max(largest));
    let mut factor = Array2::<f64>::zeros((n, n));
    for j in 0..n {
        let residuals: Vec<f64> =
            (j..n).map(|i| matrix[[i, j]] - factor.row(i).dot(&factor.row(j))).collect();
        let pivot = residuals[0];
        if pivot > negligible {
            for (i, residual) in (j..n).zip(residuals) {
                factor[[i, j]] = residual / pivot.sqrt();
            }
        } else if pivot < -100.0 * negligible
            || residuals.iter().any(|r| r.abs() > 1e7 * negligible)
        {
            return Err(Error::Singular { row: j });
        }
    }
    Ok(factor)
}

/// The shortest `x` that minimises `|matrix·x − target|`.
///
/// # Errors
/// If the matrix is empty, the sizes disagree, or an entry is not finite.
pub fn least_squares(
    matrix: ArrayView2<'_, f64>,
    target: ArrayView1<'_, f64>,
) -> Result<Array1<f64>, Error> {
    check_entries(matrix)?;
    check::same_length("target", target.len(), "the matrix has rows", matrix.nrows())?;
    target.iter().try_for_each(|&entry| check::finite("target", entry).map(drop))?;
    backend::least_squares(matrix, target).ok_or(Error::Singular { row: 0 })
}

fn check_entries(matrix: ArrayView2<'_, f64>) -> Result<(), InvalidInput> {
    if matrix.is_empty() {
        return Err(InvalidInput::new("matrix", "must have entries", "none"));
    }
    matrix.iter().try_for_each(|&entry| check::finite("matrix", entry).map(drop))
}

fn check_square(matrix: ArrayView2<'_, f64>) -> Result<(), InvalidInput> {
    check::same_length("matrix", matrix.ncols(), "it has rows", matrix.nrows())?;
    check_entries(matrix)
}

#[cfg(not(feature = "lapack"))]
mod backend {
    use nalgebra::{DMatrix, DVector};
    use ndarray::{Array1, Array2, ArrayView1, ArrayView2};

    const MAX_SWEEPS: usize = 100_000;

    fn convert(matrix: ArrayView2<'_, f64>) -> DMatrix<f64> {
        DMatrix::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[[i, j]])
    }

    pub fn symmetric_eigen(matrix: ArrayView2<'_, f64>) -> Option<(Array1<f64>, Array2<f64>)> {
        let eigen = convert(matrix).try_symmetric_eigen(f64::EPSILON, MAX_SWEEPS)?;
        let mut rising: Vec<usize> = (0..matrix.nrows()).collect();
        rising.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        let vectors =
            Array2::from_shape_fn(matrix.dim(), |(i, j)| eigen.eigenvectors[(i, rising[j])]);
        Some((rising.iter().map(|&j| eigen.eigenvalues[j]).collect(), vectors))
    }

    pub fn cholesky(matrix: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
        let factor = convert(matrix).cholesky()?.unpack();
        Some(Array2::from_shape_fn(matrix.dim(), |index| factor[index]))
    }

    pub fn least_squares(
        matrix: ArrayView2<'_, f64>,
        target: ArrayView1<'_, f64>,
    ) -> Option<Array1<f64>> {
        let svd = convert(matrix).try_svd(true, true, f64::EPSILON, MAX_SWEEPS)?;
        let negligible = f64::EPSILON * svd.singular_values.max();
        let solution = svd.solve(&DVector::from_vec(target.to_vec()), negligible).ok()?;
        Some(solution.iter().copied().collect())
    }
}

#[cfg(feature = "lapack")]
mod backend {
    use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
    use ndarray_linalg::{Cholesky, Eigh, LeastSquaresSvd, UPLO};

    pub fn symmetric_eigen(matrix: ArrayView2<'_, f64>) -> Option<(Array1<f64>, Array2<f64>)> {
        matrix.to_owned().eigh(UPLO::Lower).ok()
    }

    pub fn cholesky(matrix: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
        matrix.to_owned().cholesky(UPLO::Lower).ok()
    }

    pub fn least_squares(
        matrix: ArrayView2<'_, f64>,
        target: ArrayView1<'_, f64>,
    ) -> Option<Array1<f64>> {
        Some(matrix.to_owned().least_squares(&target.to_owned()).ok()?.solution)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn cholesky_reproduces_definite_and_singular_matrices() {
        let definite = array![[1.0, 0.5, 0.2], [0.5, 1.0, -0.3], [0.2, -0.3, 1.0]];
        let singular = array![[1.0, 1.0, 0.4], [1.0, 1.0, 0.4], [0.4, 0.4, 1.0]];
        for matrix in [definite, singular] {
            let factor = cholesky(matrix.view()).unwrap();
            assert_eq!(factor[[0, 2]], 0.0);
            assert!((factor.dot(&factor.t()) - matrix).iter().all(|gap| gap.abs() < 1e-15));
        }
        assert!(
            cholesky(array![[1.0, 0.9, 0.9], [0.9, 1.0, -0.9], [0.9, -0.9, 1.0]].view()).is_err()
        );
        assert!(
            cholesky(array![[1.0, 1.0, 0.4], [1.0, 1.0, 0.5], [0.4, 0.5, 1.0]].view()).is_err()
        );
    }

    #[test]
    fn eigenpairs_come_in_rising_order() {
        let matrix = array![[2.0, 1.0], [1.0, 2.0]];
        let (values, vectors) = symmetric_eigen(matrix.view()).unwrap();
        assert!((values[0] - 1.0).abs() < 1e-15 && (values[1] - 3.0).abs() < 1e-15);
        assert!((matrix.dot(&vectors) - &vectors * &values).iter().all(|gap| gap.abs() < 1e-15));
    }

    #[test]
    fn least_squares_fits_a_line() {
        let design = array![[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]];
        let line = least_squares(design.view(), array![0.0, 2.0, 1.0].view()).unwrap();
        assert!((line[0] - 0.5).abs() < 1e-14 && (line[1] - 0.5).abs() < 1e-14);
    }
}
