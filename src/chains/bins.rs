//! Sums over consecutive sweeps, in bounded memory.

use serde::{Deserialize, Serialize};

/// At this many bins, neighbours are joined and later bins are twice as long.
pub const MAX_BINS: usize = 256;

/// Columns added to the sampler's own: a², ab and b² per sweep of its first two, a and b.
/// They give the variance of single sweeps, which an autocorrelation time needs.
pub const MOMENTS: usize = 3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bins {
    width: usize,
    bin_sweeps: u64,
    sweeps: u64,
    /// Row by row. The last row is still being filled.
    sums: Vec<f64>,
    /// The first two sums of that row when the current sweep began.
    mark: [f64; 2],
}

impl Bins {
    pub fn new(columns: usize) -> Self {
        let width = columns + MOMENTS;
        Self { width, bin_sweeps: 1, sweeps: 0, sums: vec![0.0; width], mark: [0.0; 2] }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn sweeps(&self) -> u64 {
        self.sweeps
    }

    /// The sums that the current sweep adds to.
    #[inline]
    pub fn open(&mut self) -> &mut [f64] {
        let end = self.sums.len();
        &mut self.sums[end - self.width..end - MOMENTS]
    }

    pub fn end_sweep(&mut self) {
        let start = self.sums.len() - self.width;
        let row = &mut self.sums[start..];
        let (a, b) = (row[0] - self.mark[0], row[1] - self.mark[1]);
        self.mark = [row[0], row[1]];
        for (sum, product) in row[self.width - MOMENTS..].iter_mut().zip([a * a, a * b, b * b]) {
            *sum += product;
        }
        self.sweeps += 1;
        if self.sweeps & (self.bin_sweeps - 1) == 0 {
            if self.sums.len() == MAX_BINS * self.width {
                self.join_neighbours();
            }
            self.sums.resize(self.sums.len() + self.width, 0.0);
            self.mark = [0.0; 2];
        }
    }

    fn join_neighbours(&mut self) {
        let width = self.width;
        self.sums = self
            .sums
            .chunks_exact(2 * width)
            .flat_map(|pair| (0..width).map(move |column| pair[column] + pair[width + column]))
            .collect();
        self.bin_sweeps *= 2;
    }

    /// The number of sweeps in each bin that has any, and the sums of those bins.
    pub fn filled(&self) -> (Vec<u64>, &[f64]) {
        let count = self.sweeps.div_ceil(self.bin_sweeps);
        let lengths = (0..count).map(|bin| self.bin_sweeps.min(self.sweeps - bin * self.bin_sweeps));
        (lengths.collect(), &self.sums[..count as usize * self.width])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_is_bounded_and_no_sweep_is_lost() {
        let mut bins = Bins::new(2);
        for _ in 0..100_001 {
            bins.open()[0] += 1.0;
            bins.open()[1] += 3.0;
            bins.end_sweep();
        }
        let (lengths, sums) = bins.filled();
        assert!((MAX_BINS / 2..=MAX_BINS).contains(&lengths.len()));
        assert_eq!(lengths.iter().sum::<u64>(), 100_001);
        for (row, &length) in sums.chunks(bins.width()).zip(&lengths) {
            assert_eq!(row, [1.0, 3.0, 1.0, 3.0, 9.0].map(|x| x * length as f64));
        }
    }
}
