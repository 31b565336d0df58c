//! A response, and the bytes of its head.

use std::fmt::Display;
use std::fs::File;
use std::time::SystemTime;

use bytes::Bytes;

use super::status::Status;

#[derive(Debug)]
pub(super) enum Content {
    Text(Bytes),
    /// This many bytes of the pattern.
    Pattern(u64),
    /// A file, and its length when it was opened.
    File(File, u64),
}

#[derive(Debug)]
pub(super) struct Response {
    pub status: Status,
    pub media_type: &'static str,
    /// One more field, with its CRLF, or nothing.
    field: String,
    pub content: Content,
}

impl Response {
    pub fn ok(media_type: &'static str, content: Content) -> Response {
        Response {
            status: Status::OK,
            media_type,
            field: String::new(),
            content,
        }
    }

    /// A line of plain text.
    pub fn text(status: Status, line: impl Display) -> Response {
        let content = Content::Text(format!("{line}\n").into());
        Response {
            status,
            ..Response::ok("text/plain; charset=utf-8", content)
        }
    }

    pub fn with_field(self, name: &str, value: &str) -> Response {
        Response {
            field: format!("{name}: {value}\r\n"),
            ..self
        }
    }

    /// The head and any text, and then the content that has to be streamed after them.
    pub fn encode(self, head_only: bool, keep_alive: bool) -> (Bytes, Option<Content>) {
        let Response {
            status: Status(code, reason),
            media_type,
            field,
            content,
        } = self;
        let length = match &content {
            Content::Text(text) => text.len() as u64,
            Content::Pattern(length) | Content::File(_, length) => *length,
        };
        let date = httpdate::HttpDate::from(SystemTime::now().max(SystemTime::UNIX_EPOCH));
        let connection = if keep_alive { "keep-alive" } else { "close" };
        let head = format!(
            "HTTP/1.1 {code} {reason}\r\nDate: {date}\r\nServer: cubic-tcp\r\n\
             Content-Type: {media_type}\r\nContent-Length: {length}\r\n\
             Connection: {connection}\r\n{field}\r\n"
        );
        match content {
            _ if head_only => (head.into(), None),
            Content::Text(text) => ([head.as_bytes(), &text].concat().into(), None),
            content => (head.into(), Some(content)),
        }
    }
}
