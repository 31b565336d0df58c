//! Finds a request's body in the bytes after its head, plain or chunked, without buffering.

use super::request::Framing;
use super::status::{Fault, Status};

/// What the next byte belongs to (RFC 9112 §7.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    /// This many more bytes of a body with a length.
    Plain(u64),
    SizeStart,
    Size(u64),
    /// White space between a size and its extensions.
    AfterSize(u64),
    Extension(u64),
    SizeLf(u64),
    /// This many more bytes of a chunk.
    Data(u64),
    DataCr,
    DataLf,
    TrailerStart,
    TrailerName,
    TrailerValue,
    TrailerLf,
    LastLf,
    Done,
}

#[derive(Debug)]
pub(super) struct BodyReader {
    place: Place,
    /// Bytes of framing since the last byte of data.
    overhead: usize,
}

impl BodyReader {
    pub fn new(framing: Framing) -> BodyReader {
        let place = match framing {
            Framing::Length(0) => Place::Done,
            Framing::Length(length) => Place::Plain(length),
            Framing::Chunked => Place::SizeStart,
        };
        BodyReader { place, overhead: 0 }
    }

    pub fn is_done(&self) -> bool {
        self.place == Place::Done
    }

    /// Takes bytes up to the end of the body, gives its data to `sink`, and says how many it took.
    pub fn feed(
        &mut self,
        input: &[u8],
        limit: usize,
        mut sink: impl FnMut(&[u8]),
    ) -> Result<usize, Fault> {
        let mut rest = input;
        while !rest.is_empty() && !self.is_done() {
            if let Place::Plain(left) | Place::Data(left) = &mut self.place {
                let (data, after) = rest.split_at((*left).min(rest.len() as u64) as usize);
                sink(data);
                *left -= data.len() as u64;
                (rest, self.overhead) = (after, 0);
                self.place = match self.place {
                    Place::Plain(0) => Place::Done,
                    Place::Data(0) => Place::DataCr,
                    place => place,
                };
            } else if self.overhead < limit {
                self.place = self.place.after(rest[0])?;
                (rest, self.overhead) = (&rest[1..], self.overhead + 1);
            } else {
                let why = "chunk extensions or trailers are over the limit on HTTP heads; shorten them or raise the limit";
                return Err(Fault::new(Status::FIELDS_TOO_LARGE, why));
            }
        }
        Ok(input.len() - rest.len())
    }
}

impl Place {
    /// One byte of framing. Lines end in CRLF alone: a bare LF is how requests get smuggled.
    fn after(self, byte: u8) -> Result<Place, Fault> {
        use Place::*;
        let digit = char::from(byte).to_digit(16).map(u64::from);
        let text = byte == b'\t' || !byte.is_ascii_control();
        let token = byte.is_ascii_alphanumeric() || b"!#$%&'*+-.^_`|~".contains(&byte);
        Ok(match (self, byte, digit) {
            (SizeStart, _, Some(digit)) => Size(digit),
            (Size(size), _, Some(digit)) if size >> 60 == 0 => Size(size << 4 | digit),
            (Size(size) | AfterSize(size), b' ' | b'\t', _) => AfterSize(size),
            (Size(size) | AfterSize(size), b';', _) => Extension(size),
            (Size(size) | Extension(size), b'\r', _) => SizeLf(size),
            (Extension(size), ..) if text => Extension(size),
            (SizeLf(0), b'\n', _) => TrailerStart,
            (SizeLf(size), b'\n', _) => Data(size),
            (DataCr, b'\r', _) => DataLf,
            (DataLf, b'\n', _) => SizeStart,
            (TrailerStart, b'\r', _) => LastLf,
            (TrailerStart | TrailerName, ..) if token => TrailerName,
            (TrailerName, b':', _) => TrailerValue,
            (TrailerValue, b'\r', _) => TrailerLf,
            (TrailerValue, ..) if text => TrailerValue,
            (TrailerLf, b'\n', _) => TrailerStart,
            (LastLf, b'\n', _) => Done,
            (DataCr | DataLf, ..) => {
                return Err(Fault::bad("a chunk does not end where its size says"));
            }
            (SizeStart | Size(_) | AfterSize(_) | Extension(_) | SizeLf(_), ..) => {
                return Err(Fault::bad(
                    "a chunk must begin with its size in hex, and CRLF",
                ));
            }
            _ => return Err(Fault::bad("a trailer field is malformed")),
        })
    }
}
