//! Decides the answer to a request.

use std::io;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use sha2::{Digest, Sha256};

use super::request::{Method, Request, decimal};
use super::response::{Content, Response};
use super::root::{Entry, Root};
use super::status::Status;

const BINARY: &str = "application/octet-stream";
const USAGE: &str = "GET /bytes/N          N bytes, where byte i is i mod 251\n\
                     PUT or POST /upload   answers with the body's length and SHA-256";

/// Everything but RFC 3986's unreserved characters.
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'.')
    .remove(b'_')
    .remove(b'~');

/// What to answer once the request's body has been read.
#[derive(Debug)]
pub(super) enum Answer {
    Fixed(Response),
    Upload { length: u64, hash: Sha256 },
}

impl Answer {
    /// Fails only for a fault of this machine's, such as having no file descriptors left.
    pub fn to(request: &Request, root: Option<&Root>) -> io::Result<Answer> {
        let response = match (request.method, request.path.as_slice()) {
            (Method::Upload, b"/upload") => {
                return Ok(Answer::Upload {
                    length: 0,
                    hash: Sha256::new(),
                });
            }
            (_, b"/upload") => not_allowed("PUT, POST"),
            (Method::Upload | Method::Other, _) => not_allowed("GET, HEAD"),
            (Method::Get | Method::Head, path) => get(path, root)?,
        };
        Ok(Answer::Fixed(response))
    }

    /// Takes a piece of the request's body.
    pub fn absorb(&mut self, data: &[u8]) {
        if let Answer::Upload { length, hash } = self {
            *length += data.len() as u64;
            hash.update(data);
        }
    }

    pub fn is_refusal(&self) -> bool {
        matches!(self, Answer::Fixed(response) if response.status != Status::OK)
    }

    pub fn finish(self) -> Response {
        match self {
            Answer::Fixed(response) => response,
            Answer::Upload { length, hash } => {
                let hex: String = hash
                    .finalize()
                    .iter()
                    .map(|byte| format!("{byte:02x}"))
                    .collect();
                Response::text(Status::OK, format_args!("{length} {hex}"))
            }
        }
    }
}

fn not_allowed(methods: &str) -> Response {
    let why = format_args!("this path takes only {methods}\n\n{USAGE}");
    Response::text(Status::METHOD_NOT_ALLOWED, why).with_field("Allow", methods)
}

fn get(path: &[u8], root: Option<&Root>) -> io::Result<Response> {
    let count = path.strip_prefix(b"/bytes/");
    if let Some(length) = count.and_then(decimal) {
        return Ok(Response::ok(BINARY, Content::Pattern(length)));
    }
    Ok(
        match root.map(|root| file(path, root)).transpose()?.flatten() {
            Some(response) => response,
            None if path == b"/" => Response::text(Status::OK, USAGE),
            None if count.is_some() => Response::text(
                Status::BAD_REQUEST,
                "N in /bytes/N must be a decimal number below 2^64",
            ),
            None => Response::text(
                Status::NOT_FOUND,
                format_args!("nothing is here\n\n{USAGE}"),
            ),
        },
    )
}

/// `None` if there is nothing to serve. What lies outside the root looks the same, there or not.
fn file(path: &[u8], root: &Root) -> io::Result<Option<Response>> {
    if path.ends_with(b"/") {
        return file(&[path, b"index.html"].concat(), root);
    }
    let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
    Ok(Some(match root.open(path) {
        Ok(Entry::File(file, length)) => {
            Response::ok(media_type(name), Content::File(file, length))
        }
        Ok(Entry::Directory) => {
            // Relative and encoded, so that no path can name another host or add a field.
            let location = format!("./{}/", percent_encode(name, RESERVED));
            Response::text(Status::MOVED, "this is a directory").with_field("Location", &location)
        }
        Ok(Entry::Special) => Response::text(Status::FORBIDDEN, "only regular files are served"),
        Err(error) => match error.raw_os_error() {
            Some(libc::ENOENT | libc::ENOTDIR | libc::EXDEV | libc::ELOOP | libc::ENAMETOOLONG) => {
                return Ok(None);
            }
            Some(libc::EACCES | libc::EPERM) => {
                Response::text(Status::FORBIDDEN, "the server may not read this file")
            }
            _ => return Err(error),
        },
    }))
}

fn media_type(name: &[u8]) -> &'static str {
    let extension = name
        .rsplitn(2, |&byte| byte == b'.')
        .next()
        .filter(|end| end.len() < name.len());
    match extension
        .unwrap_or_default()
        .to_ascii_lowercase()
        .as_slice()
    {
        b"html" | b"htm" => "text/html; charset=utf-8",
        b"txt" | b"md" => "text/plain; charset=utf-8",
        b"css" => "text/css",
        b"js" | b"mjs" => "text/javascript",
        b"json" => "application/json",
        b"pdf" => "application/pdf",
        b"wasm" => "application/wasm",
        b"svg" => "image/svg+xml",
        b"png" => "image/png",
        b"jpg" | b"jpeg" => "image/jpeg",
        b"gif" => "image/gif",
        _ => BINARY,
    }
}
