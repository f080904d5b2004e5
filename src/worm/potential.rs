//! The potential on the worm's head, and its tuning.
//!
//! A configuration with n lines, of which the last has reached time t, carries the extra weight
//! exp φ(n, class, t), with φ linear between edges. Tuning lowers φ at an edge whenever the head
//! is there (Wang and Landau's rule), until all edges of a rung are visited equally often.

use super::clusters::MAX_CLASSES;
use super::fugacity::Fugacity;
use super::problem::Problem;
use serde::{Deserialize, Serialize};

const FIRST_GAIN: f64 = 0.1;
/// Round trips after which the classes' shares and the fugacities are set anew.
const REVIEWS: [u64; 5] = [10, 25, 50, 100, 200];
const LEAST_SHARE: f64 = 0.04;

/// A number of lines, the head's included, and the class of their tails.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Rung {
    pub lines: usize,
    pub class: usize,
}

impl Rung {
    #[inline]
    fn index(self) -> usize {
        self.lines * MAX_CLASSES + self.class
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Potential {
    edges: usize,
    phi: Vec<f64>,
    /// The share of visits that each rung should get, among those with as many lines.
    shares: Vec<f64>,
    /// How often a new tail is proposed near the old ones.
    near: Vec<f64>,
    /// By the number of lines.
    fugacities: Vec<Fugacity>,
    /// Since the last review, by rung: the visits to whole lines, and the sum of their hops.
    tallies: Vec<[f64; 2]>,
    gain: f64,
    visits: u64,
    pub round_trips: u64,
}

impl Potential {
    pub fn new(problem: &Problem) -> Self {
        let (edges, rungs) = (problem.pieces() + 1, (problem.basis.nucleons + 1) * MAX_CLASSES);
        let ln_dilution = problem.clusters.dilution().ln();
        let mut potential = Self {
            edges,
            phi: (0..rungs * edges).map(|i| (i / edges % MAX_CLASSES) as f64 * ln_dilution).collect(),
            shares: vec![1.0; rungs],
            near: vec![0.0; rungs],
            fugacities: Fugacity::ladder(problem, &vec![0.0; problem.basis.nucleons + 1]),
            tallies: vec![[0.0; 2]; rungs],
            gain: FIRST_GAIN,
            visits: 0,
            round_trips: 0,
        };
        potential.set_shares(problem, &vec![1.0; problem.clusters.classes]);
        potential
    }

    /// Replaces the tuning by arbitrary values, which must leave every result unchanged.
    pub fn overwrite(
        &mut self,
        problem: &Problem,
        ln_fugacities: &[f64],
        value: impl Fn(Rung, usize) -> f64,
    ) {
        self.set_fugacities(problem, ln_fugacities, 0.0);
        for (i, phi) in self.phi.iter_mut().enumerate() {
            let rung = i / self.edges;
            *phi = value(Rung { lines: rung / MAX_CLASSES, class: rung % MAX_CLASSES }, i % self.edges);
        }
    }

    #[inline]
    pub fn at(&self, rung: Rung, edge: usize) -> f64 {
        self.phi[rung.index() * self.edges + edge]
    }

    /// φ when every line of the rung is whole.
    #[inline]
    pub fn closed(&self, rung: Rung) -> f64 {
        self.at(rung, self.edges - 1)
    }

    #[inline]
    pub fn rise(&self, rung: Rung, piece: usize) -> f64 {
        self.at(rung, piece + 1) - self.at(rung, piece)
    }

    #[inline]
    pub fn near(&self, rung: Rung) -> f64 {
        self.near[rung.index()]
    }

    #[inline]
    pub fn fugacity(&self, rung: Rung) -> &Fugacity {
        &self.fugacities[rung.lines]
    }

    pub fn tally(&mut self, rung: Rung, hops: usize) {
        let [visits, total] = self.tallies[rung.index()];
        self.tallies[rung.index()] = [visits + 1.0, total + hops as f64];
    }

    #[inline]
    pub fn visit(&mut self, rung: Rung, edge: usize) {
        self.phi[rung.index() * self.edges + edge] -= (self.gain / self.shares[rung.index()]).min(1.0);
        self.visits += 1;
    }

    /// The gain falls only as round trips are made, so a head that is stuck keeps being pushed on.
    pub fn end_round_trip(&mut self, problem: &Problem) {
        self.round_trips += 1;
        let visits_per_edge = self.visits as f64 / (problem.basis.nucleons * self.edges) as f64;
        let early = FIRST_GAIN / (1.0 + self.round_trips as f64 / 8.0).powi(2);
        self.gain = early.max(3.0 / visits_per_edge).min(FIRST_GAIN);
        if REVIEWS.contains(&self.round_trips) {
            self.review(problem);
        }
    }

    /// Gives each class a share by its weight in the full sector, and each rung the same hopping.
    fn review(&mut self, problem: &Problem) {
        let full = problem.basis.nucleons;
        let top = || (0..problem.clusters.classes).map(|class| Rung { lines: full, class });
        let ln_weights: Vec<f64> =
            top().map(|rung| self.shares[rung.index()].ln() - self.closed(rung)).collect();
        let largest = ln_weights.iter().copied().fold(f64::MIN, f64::max);
        let weights: Vec<f64> = ln_weights.iter().map(|ln| (ln - largest).exp()).collect();
        self.set_shares(problem, &weights.iter().map(|weight| weight + LEAST_SHARE).collect::<Vec<_>>());

        let per_line = |tallies: &[[f64; 2]], lines: usize| {
            let [visits, hops] =
                tallies.iter().fold([1e-9, 0.0], |sum, tally| [sum[0] + tally[0], sum[1] + tally[1]]);
            hops / visits / lines as f64
        };
        let at_top = top()
            .zip(&weights)
            .map(|(rung, weight)| weight * per_line(&self.tallies[rung.index()..][..1], full));
        let wanted = at_top.sum::<f64>() / weights.iter().sum::<f64>();
        let mut lns = vec![0.0; full + 1];
        for (lines, ln) in lns.iter_mut().enumerate().take(full).skip(1) {
            let found = per_line(&self.tallies[lines * MAX_CLASSES..][..MAX_CLASSES], lines);
            // The constant keeps noise out where hops are rare.
            let change = 0.8 * ((wanted + 0.3) / (found + 0.3)).ln();
            *ln = self.fugacities[lines].ln + change;
        }
        self.set_fugacities(problem, &lns, wanted);
        self.tallies.fill([0.0; 2]);
    }

    /// Shifts φ to make up for the change, as far as lines have `hops` hops each.
    fn set_fugacities(&mut self, problem: &Problem, lns: &[f64], hops: f64) {
        let old = std::mem::replace(&mut self.fugacities, Fugacity::ladder(problem, lns));
        let ln_change = |lines: usize| (self.fugacities[lines].ln - old[lines].ln) * hops * lines as f64;
        for (i, phi) in self.phi.iter_mut().enumerate().skip(MAX_CLASSES * self.edges) {
            let (lines, grown) =
                (i / self.edges / MAX_CLASSES, (i % self.edges) as f64 / (self.edges - 1) as f64);
            *phi -= (1.0 - grown) * ln_change(lines - 1) + grown * ln_change(lines);
        }
    }

    /// Passes the top rungs' shares down the ladder, as taking random lines out of one cluster would.
    fn set_shares(&mut self, problem: &Problem, top: &[f64]) {
        let total: f64 = top.iter().sum();
        let mut above: Vec<f64> = top.iter().map(|share| share / total).collect();
        for lines in (1..=problem.basis.nucleons).rev() {
            let mut below = vec![0.0; above.len().min(lines - 1)];
            let mut joining = below.clone();
            for (class, &share) in above.iter().enumerate() {
                let rung = Rung { lines, class }.index();
                let shift = (share / self.shares[rung]).ln();
                self.phi[rung * self.edges..][..self.edges].iter_mut().for_each(|phi| *phi += shift);
                self.shares[rung] = share;
                let unlinks = if class == 0 { 0.0 } else { (class + 1) as f64 / lines as f64 };
                if class > 0 {
                    below[class - 1] += share * unlinks;
                    joining[class - 1] = share * unlinks;
                }
                if let Some(stays) = below.get_mut(class) {
                    *stays += share * (1.0 - unlinks);
                }
            }
            if top.len() > 1 {
                for (class, (joins, share)) in joining.iter().zip(&below).enumerate() {
                    // The last class is open-ended: larger clusters grow within it.
                    let near = if class + 1 == top.len() { 0.5 } else { joins / share };
                    self.near[Rung { lines: lines - 1, class }.index()] = near.clamp(0.01, 0.95);
                }
            }
            above = below;
        }
    }
}
