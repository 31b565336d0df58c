//! Reassembly against a map of single bytes.

use std::collections::BTreeMap;
use std::ops::Range;

use proptest::prelude::*;

use super::Reassembly;

/// The runs of consecutive positions.
fn runs(positions: impl Iterator<Item = u64>) -> Vec<Range<u64>> {
    let mut runs: Vec<Range<u64>> = Vec::new();
    for position in positions {
        match runs.last_mut() {
            Some(run) if run.end == position => run.end += 1,
            _ => runs.push(position..position + 1),
        }
    }
    runs
}

proptest! {
    /// Each segment has bytes of its own, to show that the first copy is the one kept.
    #[test]
    fn it_holds_reports_and_delivers_what_the_model_does(
        segments in prop::collection::vec((0..60_u64, 1..12_u64), 1..80),
    ) {
        let (mut held, mut model, mut next) = (Reassembly::default(), BTreeMap::new(), 1);
        for ((gap, size), copy) in segments.into_iter().zip(0_u8..) {
            let range = next + gap.saturating_sub(5)..next + gap.saturating_sub(5) + size;
            let byte = |position: u64| (position as u8).wrapping_mul(7).wrapping_add(copy);
            let repeats = runs(range.clone().filter(|position| model.contains_key(position)));
            let data: Vec<u8> = range.clone().map(byte).collect();
            prop_assert_eq!(held.insert(range.start, &data), repeats.first().cloned());
            for position in range.clone() {
                model.entry(position).or_insert(byte(position));
            }
            while let Some(piece) = held.take(next) {
                for byte in piece {
                    prop_assert_eq!(model.remove(&next), Some(byte));
                    next += 1;
                }
            }
            prop_assert!(!model.contains_key(&next));
            prop_assert_eq!((held.bytes(), held.is_empty()), (model.len() as u64, model.is_empty()));

            let (all, reported) = (runs(model.keys().copied()), held.sack_blocks().collect::<Vec<_>>());
            let distinct = all.iter().filter(|run| reported.contains(run)).count();
            prop_assert_eq!((reported.len(), distinct), (all.len().min(4), all.len().min(4)));
            prop_assert!(range.start < next || reported[0].contains(&range.start));
        }
    }
}
