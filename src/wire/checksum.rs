//! The Internet checksum (RFC 1071), over data that may come in several pieces.

use std::net::IpAddr;

/// A running one's-complement sum.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    /// In native byte order, which gives the same sum with its bytes swapped (RFC 1071 §2B).
    total: u64,
    odd: bool,
}

impl Sum {
    /// The sum of the pseudo-header for `length` bytes of `protocol` (RFC 9293 §3.1).
    pub fn pseudo_header(source: IpAddr, destination: IpAddr, protocol: u8, length: usize) -> Sum {
        let words = |address: IpAddr| match address {
            IpAddr::V4(address) => u64::from(u32::from_ne_bytes(address.octets())),
            IpAddr::V6(address) => add_words(&address.octets()),
        };
        let rest = u32::from(protocol) + length as u32;
        Sum {
            total: words(source) + words(destination) + u64::from(rest.to_be()),
            odd: false,
        }
    }

    /// Adds the next piece, which may have any length.
    #[must_use]
    pub fn add(self, bytes: &[u8]) -> Sum {
        let piece = fold(add_words(bytes));
        let piece = if self.odd { piece.swap_bytes() } else { piece };
        Sum {
            total: self.total + u64::from(piece),
            odd: self.odd ^ (bytes.len() % 2 == 1),
        }
    }

    /// The sum, not inverted: what checksum offload expects in the field.
    pub fn partial(self) -> [u8; 2] {
        fold(self.total).to_ne_bytes()
    }

    /// The checksum field. It is zero when the data summed held a correct one.
    pub fn finish(self) -> [u8; 2] {
        (!fold(self.total)).to_ne_bytes()
    }
}

/// Widening each word leaves no carry between steps, so the compiler vectorises the loop.
fn add_words(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<4>();
    let mut last = [0; 4];
    last.iter_mut().zip(rest).for_each(|(to, from)| *to = *from);
    let word = |word: &[u8; 4]| u64::from(u32::from_ne_bytes(*word));
    words.iter().map(word).sum::<u64>() + word(&last)
}

fn fold(total: u64) -> u16 {
    let (sum, carry) = (total as u32).overflowing_add((total >> 32) as u32);
    let total = sum + u32::from(carry);
    let (sum, carry) = (total as u16).overflowing_add((total >> 16) as u16);
    sum + u16::from(carry)
}

#[cfg(test)]
mod tests {
    use super::Sum;

    #[test]
    fn the_example_of_rfc_1071_sums_alike_however_it_is_cut() {
        let bytes = [0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7];
        for cut in 0..=bytes.len() {
            let sum = Sum::default().add(&bytes[..cut]).add(&bytes[cut..]);
            assert_eq!(sum.partial(), [0xdd, 0xf2]);
            assert_eq!(sum.finish(), [0x22, 0x0d]);
        }
    }
}
