//! A walker in continuous time: it hops from R to R′ at the rate ψ(R′)/ψ(R).
//!
//! The six hops of a nucleon fill one vector register. Only additions, multiplications and
//! divisions are used, so every instruction set gives the same bits.

use super::geometry::{Displacements, pair_count};
use super::guide::Guide;
use super::problem::Problem;
use super::spin::{self, Matrix, SWAPS, Spinor};
use crate::chains::stream::Stream;
use serde::{Deserialize, Serialize};
use std::array::from_fn;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Walker {
    pub pairs: Displacements,
    /// The spin's evolution since the period began, scaled so that it keeps the length of `spinor`.
    pub evolution: Matrix,
    /// The spin whose growth is in the weight, as it was when the period began.
    pub spinor: Spinor,
    /// The walker of that time from which this one descends.
    pub ancestor: u32,
    pub ln_weight: f64,
}

impl Walker {
    pub const AT_CONTACT: Self =
        Self { pairs: [0; 6], evolution: Matrix::IDENTITY, spinor: spin::START, ancestor: 0, ln_weight: 0.0 };
}

type Lanes = [f32; 8];

/// Moves every walker on by `time`, and takes ∫ E_local dt off its weight. Returns the hops made.
#[multiversion::multiversion(targets("x86_64+avx2+popcnt+bmi1+bmi2"))]
pub fn propagate(
    problem: &Problem,
    guide: &Guide,
    walkers: &mut [Walker],
    time: f64,
    stream: &mut Stream,
) -> u64 {
    match problem.nucleons {
        2 => propagate_all::<2>(problem, guide, walkers, time, stream),
        3 => propagate_all::<3>(problem, guide, walkers, time, stream),
        _ => propagate_all::<4>(problem, guide, walkers, time, stream),
    }
}

/// The rate of each hop of each nucleon.
pub fn hop_rates(problem: &Problem, guide: &Guide, pairs: &Displacements) -> [Lanes; 4] {
    match problem.nucleons {
        2 => rates::<2>(problem, guide, pairs),
        3 => rates::<3>(problem, guide, pairs),
        _ => rates::<4>(problem, guide, pairs),
    }
}

/// One walker's way through a step.
#[derive(Clone, Copy)]
struct Flight {
    index: usize,
    time_left: f64,
    /// Contacts with the same swap commute, so their times are gathered until another comes.
    swap: usize,
    swap_time: f64,
}

/// A hop is one long chain of dependent instructions, so several walkers are kept in flight.
const IN_FLIGHT: usize = 4;

#[inline(always)]
fn propagate_all<const N: usize>(
    problem: &Problem,
    guide: &Guide,
    walkers: &mut [Walker],
    time: f64,
    stream: &mut Stream,
) -> u64 {
    let take_off = |index| Flight { index, time_left: time, swap: 0, swap_time: 0.0 };
    let mut flights: [Flight; IN_FLIGHT] = from_fn(take_off);
    let mut cumulative = [[[0.0; 8]; 4]; IN_FLIGHT];
    let mut flying = IN_FLIGHT.min(walkers.len());
    let (mut next, mut hops) = (flying, 0);
    while flying > 0 {
        for (flight, sums) in flights[..flying].iter().zip(&mut cumulative) {
            *sums = accumulate::<N>(rates::<N>(problem, guide, &walkers[flight.index].pairs));
        }
        for slot in (0..flying).rev() {
            let flight = &mut flights[slot];
            let walker = &mut walkers[flight.index];
            if wait_and_hop::<N>(problem, walker, flight, &cumulative[slot], stream) {
                hops += 1;
                continue;
            }
            land(problem, walker, flight);
            if next < walkers.len() {
                *flight = take_off(next);
                next += 1;
            } else {
                flying -= 1;
                flights.swap(slot, flying);
            }
        }
    }
    hops
}

/// False if the step ends before the hop.
#[inline(always)]
fn wait_and_hop<const N: usize>(
    problem: &Problem,
    walker: &mut Walker,
    flight: &mut Flight,
    cumulative: &[Lanes; 4],
    stream: &mut Stream,
) -> bool {
    let total = cumulative[N - 1][5];
    let wait = stream.exponential() / f64::from(total);
    let hops = wait < flight.time_left;
    let wait = if hops { wait } else { flight.time_left };
    flight.time_left -= wait;
    let contacts = problem.contacts(&walker.pairs[..pair_count(N)]);
    walker.ln_weight -= wait * (6.0 * N as f64 - f64::from(total) + contacts.energy);
    if N > 2 {
        let swap = std::hint::select_unpredictable(contacts.swaps > 0.0, contacts.swap, flight.swap);
        if swap != flight.swap {
            turn_spin(problem, walker, flight);
            flight.swap = swap;
        }
        flight.swap_time += wait * contacts.swaps;
    }
    if hops {
        let threshold = total * ((stream.bits() >> 40) as i32 as f32 / (1 << 24) as f32);
        let mut passed = [0u32; 8];
        for sums in &cumulative[..N] {
            passed = from_fn(|lane| passed[lane] + u32::from(sums[lane] <= threshold));
        }
        let choice = (passed.iter().sum::<u32>() as usize).min(6 * N - 1);
        problem.geometry.hop(&mut walker.pairs[..pair_count(N)], choice % N, choice / N);
    }
    hops
}

#[inline(always)]
fn turn_spin(problem: &Problem, walker: &mut Walker, flight: &mut Flight) {
    let exponent = -problem.couplings.exchange() * std::mem::take(&mut flight.swap_time);
    if exponent != 0.0 {
        walker.evolution = walker.evolution.evolved(SWAPS[flight.swap], exponent);
        walker.ln_weight += exponent.abs();
    }
}

#[inline(always)]
fn land(problem: &Problem, walker: &mut Walker, flight: &mut Flight) {
    turn_spin(problem, walker, flight);
    let length = spin::norm(walker.evolution.apply(walker.spinor)).max(1e-100);
    walker.evolution = walker.evolution.scaled(1.0 / length);
    walker.ln_weight += length.ln();
}

/// Running sums of the rates, nucleon by nucleon within each direction.
#[inline(always)]
fn accumulate<const N: usize>(mut rates: [Lanes; 4]) -> [Lanes; 4] {
    for nucleon in 1..N {
        rates[nucleon] = add(rates[nucleon], rates[nucleon - 1]);
    }
    let shift = |lanes: Lanes, by: usize| from_fn(|lane| if lane < by { 0.0 } else { lanes[lane - by] });
    let mut before = shift(rates[N - 1], 1);
    before = add(before, shift(before, 1));
    before = add(before, shift(before, 2));
    before = add(before, shift(before, 4));
    [add(rates[0], before), add(rates[1], before), add(rates[2], before), add(rates[3], before)]
}

/// What one nucleon's hops do to one of its pairs.
#[derive(Clone, Copy)]
struct Link {
    ratio: Lanes,
    spread: Lanes,
}

#[inline(always)]
fn rates<const N: usize>(problem: &Problem, guide: &Guide, pairs: &Displacements) -> [Lanes; 4] {
    let first = |pair: usize| {
        let displacement = pairs[pair] as usize;
        Link { ratio: guide.ratios[displacement].0, spread: problem.geometry.spread[displacement].0 }
    };
    let (zero, p01) = ([0.0; 8], first(0));
    if N == 2 {
        return [p01.ratio, second(p01).ratio, zero, zero];
    }
    let (p02, p12) = (first(1), first(2));
    if N == 3 {
        let [a, b, c] = [[p01, p02, p12], [second(p01), p12, p02], [second(p02), second(p12), p01]];
        return [among_three(guide, a), among_three(guide, b), among_three(guide, c), zero];
    }
    let (p03, p13, p23) = (first(3), first(4), first(5));
    [
        among_four(guide, [p01, p02, p03], [p23, p13, p12]),
        among_four(guide, [second(p01), p12, p13], [p23, p03, p02]),
        among_four(guide, [second(p02), second(p12), p23], [p13, p03, p01]),
        among_four(guide, [second(p03), second(p13), second(p23)], [p12, p02, p01]),
    ]
}

/// The second nucleon of a pair moves it the opposite way.
#[inline(always)]
fn second(link: Link) -> Link {
    Link { ratio: from_fn(|lane| link.ratio[lane ^ 1]), spread: from_fn(|lane| link.spread[lane ^ 1]) }
}

#[inline(always)]
fn among_three(guide: &Guide, [a, b, opposite]: [Link; 3]) -> Lanes {
    let factor = rational(&guide.triple, add(add(a.spread, b.spread), unmoved(opposite.spread)));
    multiply(multiply(a.ratio, b.ratio), divide(factor, unmoved(factor)))
}

/// `opposite[i]` joins the two partners other than that of `own[i]`.
#[inline(always)]
fn among_four(guide: &Guide, own: [Link; 3], opposite: [Link; 3]) -> Lanes {
    let [a, b, c] = own;
    let [x, y, z] = [unmoved(opposite[0].spread), unmoved(opposite[1].spread), unmoved(opposite[2].spread)];
    let (bc, ac, ab) = (add(b.spread, c.spread), add(a.spread, c.spread), add(a.spread, b.spread));
    let quartet = rational(&guide.quartet, add(add(ab, c.spread), add(add(x, y), z)));
    let factor = multiply(
        multiply(rational(&guide.triple, add(bc, x)), rational(&guide.triple, add(ac, y))),
        multiply(rational(&guide.triple, add(ab, z)), quartet),
    );
    multiply(multiply(multiply(a.ratio, b.ratio), c.ratio), divide(factor, unmoved(factor)))
}

#[inline(always)]
fn rational<const FACTORS: usize>(factors: &[[f32; 2]; FACTORS], s: Lanes) -> Lanes {
    let (mut above, mut below) = (add(s, [factors[0][0]; 8]), add(s, [factors[0][1]; 8]));
    for &[a, b] in &factors[1..] {
        above = multiply(above, add(s, [a; 8]));
        below = multiply(below, add(s, [b; 8]));
    }
    divide(above, below)
}

#[inline(always)]
fn unmoved(lanes: Lanes) -> Lanes {
    [lanes[7]; 8]
}

#[inline(always)]
fn add(a: Lanes, b: Lanes) -> Lanes {
    from_fn(|lane| a[lane] + b[lane])
}

#[inline(always)]
fn multiply(a: Lanes, b: Lanes) -> Lanes {
    from_fn(|lane| a[lane] * b[lane])
}

#[inline(always)]
fn divide(a: Lanes, b: Lanes) -> Lanes {
    from_fn(|lane| a[lane] / b[lane])
}
