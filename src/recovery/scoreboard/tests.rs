//! The scoreboard against a plain list that works everything out afresh.

use proptest::prelude::*;
use proptest::sample::Index as Pick;

use super::*;

const LOST: Fate = Fate::Lost(Reason::Rack);

#[derive(Clone, Debug)]
enum Step {
    Send(u64),
    Acknowledge(Pick),
    Sack(Pick, u64),
    Lose(Pick),
    Resend(Pick),
    Unmark,
    Cut(u32),
    TimeOut,
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        4 => prop_oneof![1..40u64, Just(40)].prop_map(Step::Send),
        2 => any::<Pick>().prop_map(Step::Acknowledge),
        5 => (any::<Pick>(), 1..40u64).prop_map(|(start, size)| Step::Sack(start, size)),
        4 => any::<Pick>().prop_map(Step::Lose),
        4 => any::<Pick>().prop_map(Step::Resend),
        1 => Just(Step::Unmark),
        1 => (2..6u32).prop_map(Step::Cut),
        1 => Just(Step::TimeOut),
    ]
}

#[derive(Clone, Debug, PartialEq)]
struct Segment {
    range: Range<Position>,
    fate: Fate,
    /// Its place in the order of transmissions, if it was resent.
    resent: Option<u64>,
}

impl Segment {
    fn is_in_flight(&self) -> bool {
        self.fate != LOST && self.fate != Fate::Sacked
    }

    fn cut(&self, size: u32) -> Vec<Segment> {
        let piece = |start: u64| Segment {
            range: start..self.range.end.min(start + u64::from(size)),
            ..self.clone()
        };
        self.range
            .clone()
            .step_by(size as usize)
            .map(piece)
            .collect()
    }
}

struct Pair {
    board: Scoreboard,
    model: Vec<Segment>,
}

impl Pair {
    fn apply(&mut self, step: Step) {
        let Pair { board, model } = self;
        let (una, nxt, first) = (board.una(), board.nxt(), board.indices().start);
        let position = |pick: Pick| una + pick.index((nxt - una) as usize + 1) as u64;
        match step {
            Step::Send(bytes) => {
                board.on_sent(bytes, false, 4, Kind::Original, Instant::ZERO);
                model.extend(
                    Segment {
                        range: nxt..nxt + bytes,
                        fate: Fate::InFlight,
                        resent: None,
                    }
                    .cut(4),
                );
            }
            Step::Acknowledge(pick) => self.acknowledge((una + position(pick)).div_ceil(2)),
            Step::Sack(pick, size) => self.sack(position(pick)..nxt.min(position(pick) + size)),
            _ if model.is_empty() => {}
            Step::Lose(pick) if pick.get(model).is_in_flight() => {
                board.mark_lost(first + pick.index(model.len()) as u64, Reason::Rack);
                pick.get_mut(model).fate = LOST;
            }
            Step::Lose(_) => {}
            Step::Resend(pick) => {
                let index = first + pick.index(model.len()) as u64;
                let segment = pick.get_mut(model);
                segment.resent = Some(board.next_order());
                segment.fate = match segment.fate {
                    Fate::Lost(_) => Fate::InFlight,
                    Fate::Sacked => Fate::Sacked,
                    _ => Fate::InFlightTwice,
                };
                board.on_resent(index, Instant::ZERO);
            }
            Step::Unmark => {
                board.unmark_lost();
                let lost = model.iter_mut().filter(|segment| segment.fate == LOST);
                lost.for_each(|segment| segment.fate = Fate::InFlight);
            }
            Step::Cut(mss) => {
                board.rebuild(mss, Position::MAX, |entry| entry.fate);
                *model = model.iter().flat_map(|segment| segment.cut(mss)).collect();
            }
            Step::TimeOut => {
                board.rebuild(4, Position::MAX, |_| LOST);
                model.iter_mut().for_each(|segment| segment.fate = LOST);
            }
        }
    }

    fn acknowledge(&mut self, number: Position) {
        let mut next = self.board.una();
        self.board.acknowledge(number, |entry| {
            assert_eq!(std::mem::replace(&mut next, entry.end()), entry.start);
        });
        assert_eq!((next, self.board.una()), (number, number));
        self.model.retain(|segment| segment.range.end > number);
        if let Some(head) = self.model.first_mut() {
            head.range.start = number;
        }
        self.board.release();
    }

    fn sack(&mut self, block: Range<Position>) {
        let (mut shown, mut expected) = (Vec::new(), Vec::new());
        self.board.sack(&block, |entry| shown.push(entry.range()));
        for segment in &mut self.model {
            let within = block.start <= segment.range.start && segment.range.end <= block.end;
            if within && std::mem::replace(&mut segment.fate, Fate::Sacked) != Fate::Sacked {
                expected.push(segment.range.clone());
            }
        }
        assert_eq!(shown, expected);
    }

    fn compare_totals(&self) {
        let Pair { board, model } = self;
        let entries = board.entries.iter().map(|entry| Segment {
            range: entry.range(),
            fate: entry.fate,
            resent: entry.was_resent().then_some(entry.departure.order),
        });
        assert_eq!(&entries.collect::<Vec<_>>(), model);
        let bytes = |fate| -> u64 {
            let matching = model.iter().filter(|segment| segment.fate == fate);
            matching
                .map(|segment| segment.range.end - segment.range.start)
                .sum()
        };
        assert_eq!(
            (board.totals().sacked, board.totals().lost),
            (bytes(Fate::Sacked), bytes(LOST))
        );
        assert_eq!(
            board.pipe(),
            bytes(Fate::InFlight) + 2 * bytes(Fate::InFlightTwice)
        );
    }

    fn compare_searches(&mut self) {
        let Pair { board, model } = self;
        let indices = board.indices();
        let all = |wanted: fn(&Segment) -> bool| -> Vec<(Index, &Segment)> {
            indices
                .clone()
                .zip(model.iter())
                .filter(|(_, segment)| wanted(segment))
                .collect()
        };
        let sacked = all(|segment| segment.fate == Fate::Sacked);
        for rank in 1..=DUP_THRESH {
            assert_eq!(
                board.highest_sacked(rank),
                sacked.iter().rev().nth(rank - 1).map(|found| found.0)
            );
        }
        let lost = all(|segment| segment.fate == LOST);
        assert_eq!(
            board.first_lost(),
            lost.first().map(|found| (found.0, Reason::Rack))
        );
        let originals = all(|segment| segment.is_in_flight() && segment.resent.is_none());
        assert_eq!(
            board.oldest_original().map(|found| found.0),
            originals.first().map(|found| found.0)
        );
        let resent = all(|segment| segment.is_in_flight() && segment.resent.is_some());
        assert_eq!(
            board.oldest_resent().map(|found| found.1.departure.order),
            resent.iter().filter_map(|found| found.1.resent).min()
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn agrees_with_a_plain_list(steps in prop::collection::vec(step(), 0..80)) {
        let mut pair = Pair { board: Scoreboard::new(), model: Vec::new() };
        for step in steps {
            pair.apply(step);
            pair.compare_totals();
            pair.compare_searches();
        }
    }
}

fn sent(bytes: u64, fin: bool) -> Scoreboard {
    let mut board = Scoreboard::new();
    board.on_sent(bytes, fin, 10, Kind::Original, Instant::ZERO);
    board
}

#[test]
fn fin_stays_with_the_last_segment_even_when_that_is_cut() {
    let ranges = |board: &Scoreboard| board.entries.iter().map(Entry::range).collect::<Vec<_>>();
    let mut board = sent(20, true);
    assert_eq!(ranges(&board), [1..11, 11..22]);
    board.rebuild(5, 21, |entry| entry.fate);
    assert_eq!(ranges(&board), [1..6, 6..11, 11..16, 16..22]);
}

#[test]
fn growing_block_is_crossed_in_one_step() {
    let mut board = sent(1000, false);
    for segments in 1..100 {
        board.sack(&(11..11 + 10 * segments), |_| ());
        assert_eq!(u64::from(board.entries[1].run), segments);
    }
}

#[test]
fn delivered_retransmissions_are_forgotten_though_nobody_searches_them() {
    let mut board = sent(1000, false);
    for index in board.indices() {
        board.on_resent(index, Instant::ZERO);
        board.acknowledge(1 + 10 * index, |_| ());
        assert!(board.resent.len() <= 1);
    }
    board.release();
    assert_eq!((board.entries.capacity(), board.resent.capacity()), (0, 0));
}
