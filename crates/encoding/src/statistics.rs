//! What the summary knows of the values on a path.

use std::hash::BuildHasher;

use crate::bytes::{Cursor, put_bytes, put_number};

/// Sampled values are cut to about this many bytes, to keep the summary quick to read.
const SAMPLED_BYTES: usize = 40;
const REGISTERS: usize = 256;

/// Facts and estimates about the values of the rows on one path.
///
/// The counts of rows are upper bounds once documents have been dropped. Where one is zero, a plan
/// may rely on it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ValueStatistics {
    /// Rows that do not hold their string value.
    pub missing: u64,
    /// Rows that hold no number.
    pub non_numeric: u64,
    /// Rows whose value is not an `xs:integer` of at most 15 digits, which a double holds exactly.
    pub non_integer: u64,
    /// Rows whose value is too long to be its own key.
    pub long: u64,
    /// Rows whose value is the empty string.
    pub empty: u64,
    /// Every number but zero lies between two to the power of minus and plus this.
    pub magnitude: u32,
    /// An estimate of the number of distinct values.
    pub distinct: u64,
    /// A uniform sample, in its stored form: see [`sample`](Self::sample).
    pub packed_sample: Vec<u8>,
}

impl ValueStatistics {
    /// The least [`magnitude`](Self::magnitude) that covers `number`.
    pub fn magnitude_of(number: f64) -> u32 {
        let exponent = (number.to_bits() >> 52 & 0x7ff) as u32;
        if number == 0.0 { 0 } else { exponent.abs_diff(1023) + 1 }
    }

    /// The sampled values, each with the number of times it was drawn.
    pub fn sample(&self) -> impl Iterator<Item = (&str, u64)> {
        let mut cursor = Cursor(if self.distinct > 0 { &self.packed_sample } else { &[] });
        std::iter::from_fn(move || Some((cursor.text().ok()?, cursor.number().ok()?)))
    }

    /// `value` as the sample would hold it.
    pub fn as_sampled(value: &str) -> &str {
        &value[..value.floor_char_boundary(SAMPLED_BYTES)]
    }
}

/// Gathers one load's values for one path: a reservoir sample and a HyperLogLog sketch.
pub(crate) struct Collector {
    reservoir: Vec<String>,
    capacity: usize,
    earlier: u64,
    seen: u64,
    registers: [u8; REGISTERS],
}

impl Collector {
    /// Continues the sample of a path that already has `earlier` values.
    pub(crate) fn new(statistics: &ValueStatistics, earlier: u64, capacity: usize) -> Self {
        let reservoir: Vec<String> = statistics
            .sample()
            .flat_map(|(value, times)| std::iter::repeat_n(value.to_owned(), times as usize))
            .take(earlier.min(1024) as usize)
            .collect();
        // A sample that has left values out cannot grow and stay uniform.
        let is_partial = !reservoir.is_empty() && (reservoir.len() as u64) < earlier;
        let capacity = if is_partial { reservoir.len() } else { capacity.max(reservoir.len()) };
        Self { reservoir, capacity, earlier, seen: earlier, registers: [0; REGISTERS] }
    }

    #[inline]
    pub(crate) fn add(&mut self, value: &str) {
        let hasher = foldhash::quality::FixedState::default();
        let hash = hasher.hash_one(value);
        let register = &mut self.registers[hash as usize % REGISTERS];
        *register = (*register).max(hash.leading_zeros() as u8 + 1);

        self.seen += 1;
        if self.reservoir.len() < self.capacity {
            self.reservoir.push(ValueStatistics::as_sampled(value).to_owned());
            return;
        }
        let draw = (u128::from(hasher.hash_one(self.seen)) * u128::from(self.seen)) >> 64;
        if let Some(slot) = self.reservoir.get_mut(draw as usize) {
            *slot = ValueStatistics::as_sampled(value).to_owned();
        }
    }

    pub(crate) fn finish(mut self, statistics: &mut ValueStatistics) {
        let added = (self.seen - self.earlier).max(1) as f64;
        let distinct = self.estimate_distinct().clamp(1.0, added);
        // Values that seldom repeat within a load are taken to be new to the collection too.
        let merged = statistics.distinct as f64 + distinct * distinct / added;
        statistics.distinct = merged.max(distinct).round() as u64;

        self.reservoir.sort_unstable();
        statistics.packed_sample.clear();
        for equal in self.reservoir.chunk_by(|a, b| a == b) {
            put_bytes(&mut statistics.packed_sample, equal[0].as_bytes());
            put_number(&mut statistics.packed_sample, equal.len() as u64);
        }
    }

    fn estimate_distinct(&self) -> f64 {
        let registers = REGISTERS as f64;
        let harmonic: f64 = self.registers.iter().map(|&rank| 0.5f64.powi(rank.into())).sum();
        let estimate = 0.718 * registers * registers / harmonic;
        let unused = self.registers.iter().filter(|&&rank| rank == 0).count() as f64;
        if estimate < 2.5 * registers && unused > 0.0 {
            registers * (registers / unused).ln()
        } else {
            estimate
        }
    }
}
