//! The kernel of the three-body contact equation, G(k, q) = 1/(E − e_k − e_q − e_{k+q}).

use rayon::prelude::*;

/// G averaged over the 48 cubic images of q, for momenta whose components are the given `angles`.
pub fn kernel(angles: &[f64], orbits: &[[usize; 3]], energy: f64, out: &mut [f64]) {
    let kinetic = |angle: f64| 4.0 * (angle / 2.0).sin().powi(2);
    let per_axis: Vec<Vec<[f64; 2]>> = angles
        .iter()
        .map(|&k| {
            angles.iter().map(|&q| [k + q, k - q].map(|sum| kinetic(k) + kinetic(q) + kinetic(sum))).collect()
        })
        .collect();
    let size = orbits.len();
    out.par_chunks_mut(size).zip(orbits).enumerate().for_each(|(row, (values, k))| {
        let [x, y, z] = k.map(|node| &per_axis[node]);
        for (value, &[a, b, c]) in values.iter_mut().zip(orbits).take(row + 1) {
            let orders = [[a, b, c], [b, c, a], [c, a, b], [a, c, b], [c, b, a], [b, a, c]];
            let sum: f64 =
                orders.iter().map(|&[a, b, c]| reflections(x[a].map(|e| e - energy), y[b], z[c])).sum();
            *value = -sum / 48.0;
        }
    });
    mirror(out, size);
}

/// Σ 1/(x + y + z) over the eight choices, brought to two divisions.
#[inline]
fn reflections(x: [f64; 2], y: [f64; 2], z: [f64; 2]) -> f64 {
    let halves = x.map(|x| {
        let [a, b, c, d] = [x + y[0] + z[0], x + y[0] + z[1], x + y[1] + z[0], x + y[1] + z[1]];
        ((a + b) * (c * d) + (c + d) * (a * b)) / ((a * b) * (c * d))
    });
    halves[0] + halves[1]
}

/// Copies the lower triangle to the upper, in strips that stay in cache.
fn mirror(matrix: &mut [f64], size: usize) {
    const STRIP: usize = 32;
    for first in (0..size).step_by(STRIP) {
        for column in 0..size.min(first + STRIP) {
            for row in first.max(column + 1)..size.min(first + STRIP) {
                matrix[column * size + row] = matrix[row * size + column];
            }
        }
    }
}
