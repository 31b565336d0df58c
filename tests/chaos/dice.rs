//! Seeded choices.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub struct Dice(Pcg64Mcg);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(Pcg64Mcg::seed_from_u64(seed))
    }

    pub fn any(&mut self) -> u64 {
        self.0.random()
    }

    pub fn chance(&mut self, percent: u64) -> bool {
        self.any() % 100 < percent
    }

    /// From `low` to `high`, with each order of magnitude as likely as the next.
    pub fn scale(&mut self, low: u64, high: u64) -> u64 {
        let exponent = (self.0).random_range((low as f64 + 1.0).ln()..(high as f64 + 2.0).ln());
        (exponent.exp() as u64 - 1).clamp(low, high)
    }

    pub fn size(&mut self, low: u64, high: u64) -> usize {
        self.scale(low, high) as usize
    }

    pub fn millis(&mut self, low: u64, high: u64) -> Duration {
        Duration::from_millis(self.scale(low, high))
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.any() as usize % choices.len()].clone()
    }
}
