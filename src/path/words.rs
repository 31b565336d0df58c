//! Reads a description word by word, and numbers in tc's units.

use std::time::Duration;

use super::error::SpecError;
use super::spec::Percent;

/// Up to here a time is exact to the nanosecond in an `f64`.
const MAX_NANOS: f64 = 1e15;
/// A petabit a second.
const MAX_RATE: f64 = 1e15;

/// One word and its place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    column: usize,
}

impl Word<'_> {
    /// An error at this word, which is the subject of `mistake`.
    pub fn error(self, mistake: &str, cure: &str) -> SpecError {
        SpecError {
            column: self.column,
            mistake: format!("`{}` {mistake}", self.text.escape_debug()),
            cure: cure.to_owned(),
        }
    }

    pub fn is(self, keyword: &str) -> bool {
        self.text.eq_ignore_ascii_case(keyword)
    }

    /// Whether it is `keyword` or, as tc allows, the start of it.
    pub fn abbreviates(self, keyword: &str) -> bool {
        (keyword.get(..self.text.len())).is_some_and(|start| self.is(start))
    }

    pub fn is_number(self) -> bool {
        (self.text).starts_with(|first: char| first.is_ascii_digit() || "+-.".contains(first))
    }

    pub fn is_unit(self) -> bool {
        let unit = self.text.to_ascii_lowercase();
        unit == "%" || nanos_in(&unit).is_some() || bits_in(&unit).is_some()
    }
}

/// A kind of value: how to read it, and what to tell someone who got it wrong.
pub(super) struct Kind<T> {
    name: &'static str,
    cure: &'static str,
    read: fn(&str) -> Option<T>,
}

pub(super) const TIME: Kind<Duration> = Kind {
    name: "a time",
    cure: "write one such as 20ms, 0.02s or 500us, of at most 1000000s",
    read: |text| scaled(text, nanos_in, MAX_NANOS).map(Duration::from_nanos),
};

pub(super) const PERCENT: Kind<Percent> = Kind {
    name: "a percentage",
    cure: "write one from 0% to 100%, such as 0.1%",
    read: |text| {
        let value = text.strip_suffix('%').unwrap_or(text).parse().ok()?;
        (0.0..=100.0).contains(&value).then_some(Percent(value))
    },
};

pub(super) const RATE: Kind<u64> = Kind {
    name: "a rate",
    cure: "write one such as 100mbit, 1.5gbit or 500kbit",
    read: |text| {
        let rate = scaled(text, bits_in, MAX_RATE)?;
        // Zero means no limit, so nothing else may round to it.
        (rate > 0 || number_and_unit(text)?.0 == 0.0).then_some(rate)
    },
};

pub(super) const COUNT: Kind<u64> = Kind {
    name: "a whole number",
    cure: "write one such as 100",
    read: |text| match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text.parse().ok().or_else(|| {
            let (number, unit) = number_and_unit(text)?;
            let count = number * multiple(unit)?;
            (count.fract() == 0.0 && (0.0..1e15).contains(&count)).then_some(count as u64)
        }),
    },
};

pub(super) const POSITIVE: Kind<u64> = Kind {
    name: "a whole number above zero",
    cure: "write one such as 100",
    read: |text| (COUNT.read)(text).filter(|&count| count > 0),
};

pub(super) const OVERHEAD: Kind<i16> = Kind {
    name: "an overhead in bytes",
    cure: "write one from -32768 to 32767, such as 14",
    read: |text| text.parse().ok(),
};

pub(super) const CELL: Kind<u16> = Kind {
    name: "a cell size in bytes",
    cure: "write one from 0 to 65535, such as 48",
    read: |text| text.parse().ok(),
};

fn number_and_unit(text: &str) -> Option<(f64, &str)> {
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    Some((number.parse().ok()?, &text[number.len()..]))
}

fn scaled(text: &str, scale: fn(&str) -> Option<f64>, most: f64) -> Option<u64> {
    let (number, unit) = number_and_unit(text)?;
    let value = number * scale(unit)?;
    (0.0..=most).contains(&value).then(|| value.round() as u64)
}

/// A bare number is in microseconds.
fn nanos_in(unit: &str) -> Option<f64> {
    match unit {
        "s" | "sec" | "secs" => Some(1e9),
        "ms" | "msec" | "msecs" => Some(1e6),
        "" | "us" | "usec" | "usecs" => Some(1e3),
        "ns" | "nsec" | "nsecs" => Some(1.0),
        _ => None,
    }
}

/// A bare number is in bits a second. To tc, `bps` is bytes a second.
fn bits_in(unit: &str) -> Option<f64> {
    let (prefix, bits) = match unit.strip_suffix("bps") {
        Some(prefix) => (prefix, 8.0),
        None if unit.is_empty() => ("", 1.0),
        None => (unit.strip_suffix("bit")?, 1.0),
    };
    let power = |prefixes: [&str; 5]| prefixes.iter().position(|&known| known == prefix);
    let decimal = power(["", "k", "m", "g", "t"]).map(|n| 1000_u64.pow(n as u32));
    let binary = power(["", "ki", "mi", "gi", "ti"]).map(|n| 1024_u64.pow(n as u32));
    Some(bits * decimal.or(binary)? as f64)
}

/// tc reads `limit` as a size, though it counts packets.
fn multiple(unit: &str) -> Option<f64> {
    match unit {
        "" => Some(1.0),
        "k" => Some(1024.0),
        "m" => Some(1024.0 * 1024.0),
        _ => None,
    }
}

/// The words that are still to be read.
pub(super) struct Words<'a> {
    rest: std::iter::Peekable<std::vec::IntoIter<Word<'a>>>,
    /// The word that was read last.
    pub last: Word<'a>,
}

impl<'a> Words<'a> {
    pub fn new(text: &'a str) -> Words<'a> {
        let mut words = Vec::new();
        let mut column = 1;
        for text in text.split(char::is_whitespace) {
            if !text.is_empty() {
                words.push(Word { text, column });
            }
            column += text.chars().count() + 1;
        }
        Words {
            rest: words.into_iter().peekable(),
            last: Word { text, column: 1 },
        }
    }

    /// Reads the next word, if it passes `test`.
    pub fn take_if(&mut self, test: impl FnOnce(Word<'a>) -> bool) -> Option<Word<'a>> {
        self.last = self.rest.next_if(|&word| test(word))?;
        Some(self.last)
    }

    pub fn take(&mut self) -> Option<Word<'a>> {
        self.take_if(|_| true)
    }

    /// Reads the next word if it is `keyword`.
    pub fn accept(&mut self, keyword: &str) -> bool {
        self.take_if(|word| word.is(keyword)).is_some()
    }

    /// Reads `keyword`, which must come next, as `example` shows.
    pub fn expect(&mut self, keyword: &str, example: &str) -> Result<(), SpecError> {
        if self.accept(keyword) {
            return Ok(());
        }
        let mistake = format!("needs `{keyword}` after it");
        Err(self.last.error(&mistake, &format!("write `{example}`")))
    }

    /// Reads a value that must be there.
    pub fn value<T>(&mut self, kind: &Kind<T>) -> Result<T, SpecError> {
        let Some(word) = self.take() else {
            let mistake = format!("needs {} after it", kind.name);
            return Err(self.last.error(&mistake, kind.cure));
        };
        let value = (kind.read)(&word.text.to_ascii_lowercase());
        value.ok_or_else(|| word.error(&format!("is not {}", kind.name), kind.cure))
    }

    /// Reads a value if a number comes next.
    pub fn value_or<T>(&mut self, kind: &Kind<T>, default: T) -> Result<T, SpecError> {
        match self.rest.peek() {
            Some(word) if word.is_number() => self.value(kind),
            _ => Ok(default),
        }
    }
}
