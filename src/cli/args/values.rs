//! Times and sizes as the values of flags.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// A time with its unit, such as `200ms`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::cli) struct Time(pub Duration);

impl FromStr for Time {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Time, Self::Err> {
        let hint = "expected a time with its unit, such as 500us, 200ms, 1.5s or 2min";
        let (number, unit) = split_unit(text).ok_or(hint)?;
        let seconds = match unit.as_str() {
            "us" | "usec" => number / 1e6,
            "ms" | "msec" => number / 1e3,
            "s" | "sec" => number,
            "min" => number * 60.0,
            "h" => number * 3600.0,
            "" if number == 0.0 => 0.0,
            _ => return Err(hint),
        };
        if seconds > 365.0 * 86_400.0 {
            return Err("that is over a year; give a shorter time");
        }
        Ok(Time(Duration::from_secs_f64(seconds)))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.subsec_nanos() {
            0 => write!(f, "{}s", self.0.as_secs()),
            _ => write!(f, "{}ms", self.0.as_nanos() as f64 / 1e6),
        }
    }
}

/// A number of bytes, such as `1500` or `256K`. Multiples are binary, as in iperf and tc.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::cli) struct Size(pub usize);

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Size, Self::Err> {
        let hint = "expected a number of bytes, such as 65536, 256K, 128M or 2G";
        let (number, unit) = split_unit(text).ok_or(hint)?;
        let shift = match unit.as_str() {
            "" | "b" => 0,
            "k" | "kb" | "kib" => 10,
            "m" | "mb" | "mib" => 20,
            "g" | "gb" | "gib" => 30,
            _ => return Err(hint),
        };
        let bytes = number * f64::from(1 << shift);
        if bytes >= usize::MAX as f64 {
            return Err("that is more than memory can hold; give a smaller size");
        }
        Ok(Size(bytes as usize))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let thousands = self.0.max(1).trailing_zeros().min(30) / 10;
        let unit = ["", "K", "M", "G"][thousands as usize];
        write!(f, "{}{unit}", self.0 >> (10 * thousands))
    }
}

/// The unsigned number that `text` starts with, and the rest in lower case.
fn split_unit(text: &str) -> Option<(f64, String)> {
    let unit = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let number = text[..text.len() - unit.len()].parse().ok()?;
    Some((number, unit.trim().to_ascii_lowercase()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_needs_its_unit() {
        for text in ["200ms", "0.2s", "200000us", "200 MSEC"] {
            assert_eq!(text.parse(), Ok(Time(Duration::from_millis(200))));
        }
        for text in ["200", "-1s", "ms", "1e9s", "99999999999999999999999h", ""] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_are_binary_and_print_as_they_parse() {
        assert_eq!("1.5MiB".parse(), Ok(Size(1_572_864)));
        for text in ["0", "1500", "256K", "128M", "2G"] {
            assert_eq!(text.parse::<Size>().unwrap().to_string(), text);
        }
    }
}
