//! Collects a request's head from pieces of any size, at a cost linear in its length.

use super::request::Request;
use super::status::{Fault, Status};

#[derive(Debug, Default)]
pub(super) struct HeadReader {
    buffer: Vec<u8>,
    /// Complete lines in `buffer`.
    lines: usize,
    /// Where the unfinished line begins.
    line_start: usize,
    /// Bytes taken, with the empty lines that may come first (RFC 9112 §2.2).
    taken: usize,
    /// The length of `buffer` when its syntax was last checked.
    checked: usize,
}

impl HeadReader {
    /// Whether a request has begun.
    pub fn has_begun(&self) -> bool {
        !self.buffer.is_empty()
    }

    /// Whether the answer must have no body, even if the request turns out to be faulty.
    pub fn is_head_method(&self) -> bool {
        self.buffer.starts_with(b"HEAD ")
    }

    /// Takes bytes up to the end of the head. Says how many, and gives the request once it is whole.
    pub fn feed(&mut self, input: &[u8], limit: usize) -> Result<(usize, Option<Request>), Fault> {
        let had_request_line = self.lines > 0;
        let allowed = &input[..input.len().min(limit - self.taken)];
        let mut used = 0;
        for piece in allowed.split_inclusive(|&byte| byte == b'\n') {
            used += piece.len();
            self.buffer.extend_from_slice(piece);
            match &self.buffer[self.line_start..] {
                b"\r\n" | b"\n" if self.lines == 0 => self.buffer.clear(),
                b"\r\n" | b"\n" => return Ok((used, self.parse()?)),
                [.., b'\n'] => (self.lines, self.line_start) = (self.lines + 1, self.buffer.len()),
                _ => {}
            }
        }
        self.taken += used;
        // What is not HTTP may never send an empty line, so look before the end, but not often.
        if self.buffer.len() >= 2 * self.checked || (self.lines > 0 && !had_request_line) {
            self.checked = self.buffer.len();
            self.parse()?;
        }
        match self.lines {
            _ if self.taken < limit => Ok((used, None)),
            0 => Err(Fault::new(
                Status::URI_TOO_LONG,
                "the request line is over the limit on HTTP heads; shorten it or raise the limit",
            )),
            _ => Err(Fault::new(
                Status::FIELDS_TOO_LARGE,
                "the request is over the limit on HTTP heads; shorten it or raise the limit",
            )),
        }
    }

    fn parse(&self) -> Result<Option<Request>, Fault> {
        let mut fields = vec![httparse::EMPTY_HEADER; self.lines];
        let mut head = httparse::Request::new(&mut fields);
        match head.parse(&self.buffer) {
            Ok(httparse::Status::Complete(_)) => Request::new(&head).map(Some),
            Ok(httparse::Status::Partial) => Ok(None),
            Err(httparse::Error::Version) if self.names_a_version() => Err(Fault::new(
                Status::VERSION_NOT_SUPPORTED,
                "only HTTP/1.0 and HTTP/1.1 are served",
            )),
            Err(httparse::Error::HeaderName | httparse::Error::HeaderValue) => {
                Err(Fault::bad("a header field is malformed"))
            }
            Err(_) => Err(Fault::bad("this is not an HTTP request; use plain http://")),
        }
    }

    /// Whether the request line's third word begins as a version does.
    fn names_a_version(&self) -> bool {
        let word = self.buffer.split(|&byte| byte == b' ').nth(2);
        matches!(word, Some([b'H', b'T', b'T', b'P', b'/', b'0'..=b'9', ..]))
    }
}
