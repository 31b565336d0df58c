//! The iperf 2 server: a sink, unless the header that opens the stream asks for data in return.

use std::num::NonZeroU64;
use std::time::Duration;

use bytes::Bytes;

use super::context::{Context, End, finished};
use super::pattern::{ENDLESS, Pace, Payload};
use crate::{ConnectionId, Error, Instant};

/// The length of iperf 2.1's header. Older clients send less, or only payload.
const HEADER: usize = 60;
/// In the first word: the header has the fields from offset 24 on.
const EXTENDED: u32 = 0x4000_0000;
/// In the word at offset 32: `--reverse` and `--full-duplex`.
const SERVER_SENDS: u32 = 0x0400_0000 | 0x0800_0000;
/// iperf's default for `--len`.
const BLOCK: NonZeroU64 = NonZeroU64::new(128 << 10).unwrap();

/// What a client asks the server to send.
#[derive(Debug, PartialEq)]
struct Order {
    length: u64,
    time: Option<Duration>,
    bits_per_second: u64,
    block: NonZeroU64,
}

impl Order {
    /// `None` if the client only sends.
    fn parse(header: &[u8]) -> Option<Order> {
        let word = |at: usize| Some(u32::from_be_bytes(*header.get(at..)?.first_chunk()?));
        if word(0)? & EXTENDED == 0 || word(32)? & SERVER_SENDS == 0 {
            return None;
        }
        let amount = word(20)? as i32;
        let magnitude = u64::from(amount.unsigned_abs());
        Some(Order {
            length: if amount > 0 { magnitude } else { ENDLESS },
            time: (amount < 0).then(|| Duration::from_millis(10 * magnitude)),
            bits_per_second: u64::from(word(48)?) | u64::from(word(52)? >> 8) << 32,
            block: NonZeroU64::new(word(12)?.into()).unwrap_or(BLOCK),
        })
    }
}

/// One stream. There is no control connection.
#[derive(Debug)]
pub(super) enum Iperf2 {
    Header(Vec<u8>),
    Receiving,
    Sending {
        payload: Payload,
        until: Option<Instant>,
    },
}

impl Iperf2 {
    pub fn new() -> Iperf2 {
        Iperf2::Header(Vec::new())
    }

    pub fn poll(&mut self, cx: &mut Context, id: ConnectionId) -> Result<End, Error> {
        match self {
            Iperf2::Header(header) => {
                cx.fill(id, header, HEADER)?;
                *self = Order::parse(header)
                    .map_or(Iperf2::Receiving, |order| Iperf2::sending(&order, cx.now));
                self.poll(cx, id)
            }
            Iperf2::Receiving => cx.discard(id).map(|()| End::Close),
            Iperf2::Sending { payload, until } => {
                finished(cx.discard(id))?;
                if until.is_none_or(|until| cx.now < until) {
                    if let Some(until) = *until {
                        cx.alarms.ring_by(id, until);
                    }
                    payload.send(cx, id)?;
                }
                Ok(End::Farewell(Bytes::new()))
            }
        }
    }

    fn sending(order: &Order, start: Instant) -> Iperf2 {
        let pace = NonZeroU64::new(order.bits_per_second).map(|bits_per_second| Pace {
            start,
            bits_per_second,
            block: order.block,
        });
        Iperf2::Sending {
            payload: Payload::new(order.length, pace),
            until: order.time.map(|time| start + time),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A header as iperf 2.1.8 sends it, but for the words that differ between tests.
    fn order(first: u32, len: u32, amount: u32, flags: u32, rate: [u32; 2]) -> Option<Order> {
        let words = [
            first, 1, 5001, len, 0, amount, 0, 0, flags, 0x2_0001, 0x8_0003, 0, rate[0], rate[1], 0,
        ];
        Order::parse(words.map(u32::to_be_bytes).as_flattened())
    }

    #[test]
    fn a_plain_client_orders_nothing() {
        assert_eq!(order(0x4001_0078, 0, 0xffff_ff9c, 0, [0, 0]), None);
        assert_eq!(Order::parse("4567890123".repeat(6).as_bytes()), None);
        assert_eq!(Order::parse(&[0x44, 1, 0, 0x78]), None);
    }

    #[test]
    fn a_reverse_client_orders_bytes_or_time() {
        let bytes = order(0x4401_0078, 0, 0xf_4240, 0x0400_0000, [0, 0]).unwrap();
        assert_eq!((bytes.length, bytes.time), (1_000_000, None));
        // -R -t 1 -b 5G -l 1000
        let timed = order(
            0x4401_0078,
            0x3e8,
            0xffff_ff9c,
            0x0400_0000,
            [0x4000_0000, 0x100],
        )
        .unwrap();
        assert_eq!(
            (timed.length, timed.time),
            (ENDLESS, Some(Duration::from_secs(1)))
        );
        assert_eq!((timed.bits_per_second, timed.block.get()), (5 << 30, 1000));
    }
}
