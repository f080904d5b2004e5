//! The contact interaction in a block of total momentum, without its matrix.
//!
//! Each term is A†A, where A takes two or three nucleons of different flavours out of one site.
//! At fixed total momentum, A is a plain signed sum over the states that share the spectators.

use super::block::{Block, Listing, Part};
use super::subsets::binomial;
use crate::occupation::{Content, FLAVOURS};
use rayon::prelude::*;
use std::ops::Range;

/// The flavours taken out, as bits, and the spectators that are left.
struct Channel {
    taken: u32,
    spectators: Content,
    amplitudes: Range<usize>,
}

/// One choice of which member of each taken flavour goes.
struct Removal {
    offset: usize,
    strides: [u32; FLAVOURS],
    member: [Option<usize>; FLAVOURS],
    sign: f64,
}

pub struct Contact {
    pub block: Block,
    /// C_s, C_t and C_3B.
    couplings: [f64; 3],
    channels: Vec<Channel>,
    /// By part.
    removals: Vec<Vec<Removal>>,
}

impl Contact {
    pub fn new(block: Block, couplings: [f64; 3]) -> Self {
        let volume = block.lattice.volume() as usize;
        let (mut channels, mut removals, mut offset) = (Vec::new(), Vec::new(), 0);
        for part in &block.parts {
            let present = (0..FLAVOURS).fold(0, |bits, f| bits | u32::from(part.content[f] > 0) << f);
            let mut own = Vec::new();
            for taken in (0..16u32).filter(|&t| t & present == t && matches!(t.count_ones(), 2 | 3)) {
                let spectators: Content =
                    std::array::from_fn(|f| part.content[f] - (taken >> f & 1) as usize);
                let mut size = 1;
                let strides = spectators.map(|filled| {
                    let stride = size as u32;
                    size *= binomial(volume, filled);
                    stride
                });
                own.extend(choices(part.content, taken).map(|(member, sign)| Removal {
                    offset,
                    strides,
                    member,
                    sign,
                }));
                channels.push(Channel { taken, spectators, amplitudes: offset..offset + size });
                offset += size;
            }
            removals.push(own);
        }
        Self { block, couplings, channels, removals }
    }

    /// out = V vector + diagonal ∘ vector.
    pub fn apply(&self, vector: &[f64], diagonal: Option<&[f64]>, out: &mut [f64]) {
        let sources = self.couple(&self.annihilate(vector));
        self.block.fill(out, |chunk, listing, stretch| {
            stretch.fill(0.0);
            if let Some(diagonal) = diagonal {
                let factors = diagonal[chunk.states.clone()].iter().zip(&vector[chunk.states.clone()]);
                stretch.iter_mut().zip(factors).for_each(|(value, (d, v))| *value = d * v);
            }
            let mut places = Vec::new();
            for removal in &self.removals[chunk.part] {
                removal.places(&self.block.parts[chunk.part], listing, &mut places);
                let sources = &sources[removal.offset..];
                for (value, &place) in stretch.iter_mut().zip(&places) {
                    *value += removal.sign * sources[place as usize];
                }
            }
        });
    }

    fn annihilate(&self, vector: &[f64]) -> Vec<f64> {
        let size = self.channels.last().map_or(0, |channel| channel.amplitudes.end);
        let (chunks, groups) = (&self.block.chunks, rayon::current_num_threads());
        let partial = (0..groups).into_par_iter().map(|group| {
            let (mut sums, mut listing, mut places) = (vec![0.0; size], Listing::default(), Vec::new());
            for chunk in chunks.iter().skip(group).step_by(groups) {
                self.block.list(chunk, &mut listing);
                for removal in &self.removals[chunk.part] {
                    removal.places(&self.block.parts[chunk.part], &listing, &mut places);
                    let sums = &mut sums[removal.offset..];
                    for (value, &place) in vector[chunk.states.clone()].iter().zip(&places) {
                        sums[place as usize] += removal.sign * value;
                    }
                }
            }
            sums
        });
        let add = |mut total: Vec<f64>, sums: Vec<f64>| {
            total.iter_mut().zip(sums).for_each(|(a, b)| *a += b);
            total
        };
        partial.collect::<Vec<_>>().into_iter().reduce(add).unwrap_or_default()
    }

    fn couple(&self, amplitudes: &[f64]) -> Vec<f64> {
        let volume = f64::from(self.block.lattice.volume());
        let [singlet, triplet, three_body] = self.couplings.map(|coupling| coupling / volume);
        let mut sources = Vec::with_capacity(amplitudes.len());
        for channel in &self.channels {
            let (direct, swapped) = match channel.taken {
                0b0011 | 0b1100 => (singlet, None),
                0b0101 | 0b1010 => (triplet, None),
                0b1001 | 0b0110 => ((singlet + triplet) / 2.0, Some(channel.taken ^ 0b1111)),
                _ => (three_body / volume, None),
            };
            sources.extend(amplitudes[channel.amplitudes.clone()].iter().map(|amplitude| direct * amplitude));
            let partner =
                |other: &&Channel| Some(other.taken) == swapped && other.spectators == channel.spectators;
            if let Some(other) = self.channels.iter().find(partner) {
                let pairs =
                    sources[channel.amplitudes.clone()].iter_mut().zip(&amplitudes[other.amplitudes.clone()]);
                pairs.for_each(|(source, amplitude)| *source += (triplet - singlet) / 2.0 * amplitude);
            }
        }
        sources
    }
}

impl Removal {
    /// Where each state's spectators lie among the channel's amplitudes.
    #[inline]
    fn places(&self, part: &Part, listing: &Listing, places: &mut Vec<u32>) {
        places.clear();
        places.resize(listing[0].len(), 0);
        for (f, column) in listing.iter().enumerate() {
            let (table, stride) = (&*part.subsets[f], self.strides[f]);
            let pairs = places.iter_mut().zip(column);
            match self.member[f] {
                None if table.filled > 0 => pairs.for_each(|(place, &subset)| *place += stride * subset),
                Some(member) if table.filled > 1 => pairs.for_each(|(place, &subset)| {
                    *place += stride * table.without[subset as usize * table.filled + member];
                }),
                _ => {}
            }
        }
    }
}

/// Every choice of one member per taken flavour, with the sign of moving them to the front.
fn choices(content: Content, taken: u32) -> impl Iterator<Item = ([Option<usize>; FLAVOURS], f64)> {
    let flavours = move || (0..FLAVOURS).filter(move |f| taken >> f & 1 != 0);
    (0..flavours().map(|f| content[f]).product()).map(move |mut number: usize| {
        let (mut member, mut passed) = ([None; FLAVOURS], 0);
        for f in flavours() {
            member[f] = Some(number % content[f]);
            passed += content[..f].iter().sum::<usize>() + number % content[f];
            number /= content[f];
        }
        (member, if passed % 2 == 0 { 1.0 } else { -1.0 })
    })
}
