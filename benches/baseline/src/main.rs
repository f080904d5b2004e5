//! The algorithm of Chandrasekharan, Nguyen and Richardson with its plain estimator, on one core.
//!
//! Arguments: seconds, seed, L, C_s, C_t, C_3B, a_t, slices, nucleons, then the flavour and three
//! momentum components of each nucleon of each state. States have at most one nucleon per flavour.
//! Prints a line per bin: visits to the vacuum, then the sums for the upper triangle.

mod worldlines;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::f64::consts::{SQRT_2, TAU};
use std::time::Instant;
use worldlines::Worldlines;

const BINS: usize = 200;
const WARM_UP_BINS: usize = 4;

/// A flavour, and its orbital on every site.
type Orbital = (u8, Vec<f64>);

fn orbital(size: u32, nucleon: &[f64]) -> Orbital {
    let q = [1, 2, 3].map(|axis| nucleon[axis] as u32);
    let value = |site: u32| {
        let phase: u32 = (0..3).map(|axis| q[axis as usize] * (site / size.pow(axis) % size)).sum();
        let angle = TAU * f64::from(phase) / f64::from(size);
        match q.iter().find(|&&k| 2 * k % size != 0) {
            None => angle.cos(),
            Some(&k) => SQRT_2 * if 2 * k < size { angle.cos() } else { angle.sin() },
        }
    };
    (nucleon[0] as u8, (0..size.pow(3)).map(value).collect())
}

fn amplitude(state: &[Orbital], config: &Worldlines, t: usize) -> f64 {
    let (mut product, mut placed) = (1.0, 0u32);
    for (flavour, values) in state {
        let Some(line) = config.lines.iter().position(|line| line.flavour[t] == *flavour) else { return 0.0 };
        product *=
            values[config.lines[line].site[t] as usize] * (-1f64).powi((placed >> line).count_ones() as i32);
        placed |= 1 << line;
    }
    product
}

fn main() {
    let numbers: Vec<f64> = std::env::args().skip(1).map(|word| word.parse().expect("a number")).collect();
    let Some((&[seconds, seed, size, s, t, c3, step, slices, nucleons], rest)) = numbers.split_first_chunk()
    else {
        return eprintln!("this program is run by `python -m benches`");
    };
    let (size, slices, nucleons) = (size as u32, slices as usize, nucleons as usize);
    let orbitals: Vec<Orbital> = rest.chunks(4).map(|nucleon| orbital(size, nucleon)).collect();
    let states: Vec<&[Orbital]> = orbitals.chunks(nucleons).collect();
    let most = [0, 1].map(|species| states[0].iter().filter(|(flavour, _)| flavour / 2 == species).count());
    // Each random spin is a factor 2, and the ensemble has n_n! n_p! (here at most 2 each).
    let factor = 2f64.powi(nucleons as i32) / (most[0].max(1) * most[1].max(1)) as f64;

    let rng = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
    let mut config = Worldlines::new(size, [s, t, c3], step, slices, rng);
    let start = Instant::now();
    for bin in 1..=BINS {
        let mut sums = vec![0.0; 1 + states.len() * (states.len() + 1) / 2];
        while start.elapsed().as_secs_f64() < seconds * bin as f64 / BINS as f64 {
            for sweep in 0..16 {
                for species in (0..2).filter(|&species| most[usize::from(species)] > 0) {
                    config.number_update(species, most[usize::from(species)]);
                }
                // Spin updates are slow and seldom needed, and not at all with one species.
                if most[1] > 0 && sweep % 4 == 0 {
                    config.spin_update(sweep != 0);
                }
                sums[0] += f64::from(config.lines.is_empty());
                if config.lines.len() == nucleons {
                    let [kets, bras] = [0, slices]
                        .map(|t| states.iter().map(|s| amplitude(s, &config, t)).collect::<Vec<_>>());
                    let pairs = (0..states.len()).flat_map(|i| (i..states.len()).map(move |j| (i, j)));
                    sums[1..]
                        .iter_mut()
                        .zip(pairs)
                        .for_each(|(sum, (i, j))| *sum += factor * bras[i] * kets[j]);
                }
            }
        }
        if bin > WARM_UP_BINS {
            println!("{}", sums.iter().map(f64::to_string).collect::<Vec<_>>().join(" "));
        }
    }
}
