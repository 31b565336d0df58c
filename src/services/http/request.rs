//! What a request's head means: its target, its body's framing, and whether more may follow.

use super::status::{Fault, Status};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    Get,
    Head,
    /// PUT or POST.
    Upload,
    /// A standard method that nothing here allows.
    Other,
}

/// How the end of a request's body is found (RFC 9112 §6.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Framing {
    Length(u64),
    Chunked,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Request {
    pub method: Method,
    /// Percent-decoded, without the query. It begins with a slash and holds no NUL.
    pub path: Vec<u8>,
    pub framing: Framing,
    pub keep_alive: bool,
    pub expects_continue: bool,
}

impl Request {
    /// Interprets a head that has been parsed to its end.
    pub fn new(head: &httparse::Request) -> Result<Request, Fault> {
        let http_11 = head.version == Some(1);
        let hosts = fields(head, "host").count();
        if hosts > 1 || (http_11 && hosts == 0) {
            return Err(Fault::bad("a request needs exactly one Host field"));
        }
        let connection =
            |option: &[u8]| list(head, "connection").any(|item| item.eq_ignore_ascii_case(option));
        Ok(Request {
            method: method(head.method.unwrap_or_default())?,
            path: path(head.path.unwrap_or_default())?,
            framing: framing(head, http_11)?,
            keep_alive: !connection(b"close") && (http_11 || connection(b"keep-alive")),
            // HTTP/1.0 has no interim responses (RFC 9110 §10.1.1).
            expects_continue: http_11 && expects_continue(head)?,
        })
    }
}

fn fields<'a>(head: &'a httparse::Request, name: &'a str) -> impl Iterator<Item = &'a [u8]> {
    let named = head
        .headers
        .iter()
        .filter(|field| field.name.eq_ignore_ascii_case(name));
    named.map(|field| field.value)
}

/// The comma-separated items of every field called `name`, empty ones included.
fn list<'a>(head: &'a httparse::Request, name: &'a str) -> impl Iterator<Item = &'a [u8]> {
    let items = fields(head, name).flat_map(|value| value.split(|&byte| byte == b','));
    items.map(<[u8]>::trim_ascii)
}

fn method(name: &str) -> Result<Method, Fault> {
    match name {
        "GET" => Ok(Method::Get),
        "HEAD" => Ok(Method::Head),
        "PUT" | "POST" => Ok(Method::Upload),
        "DELETE" | "OPTIONS" | "PATCH" | "TRACE" => Ok(Method::Other),
        _ => Err(Fault::new(
            Status::NOT_IMPLEMENTED,
            "use GET, HEAD, PUT or POST",
        )),
    }
}

/// The path of a target in origin form or absolute form (RFC 9112 §3.2).
fn path(target: &str) -> Result<Vec<u8>, Fault> {
    let target = target.split('?').next().unwrap_or_default();
    let path = match target.split_once("://") {
        _ if target.starts_with('/') => target,
        Some((scheme, rest)) if scheme.eq_ignore_ascii_case("http") => {
            rest.find('/').map_or("/", |at| &rest[at..])
        }
        _ if target == "*" => "/",
        _ => return Err(Fault::bad("the target must begin with / or http://")),
    };
    let decoded: Vec<u8> = percent_encoding::percent_decode_str(path).collect();
    if decoded.contains(&0) {
        return Err(Fault::bad("the path holds a NUL"));
    }
    Ok(decoded)
}

/// Refuses whatever two readers could frame differently (RFC 9112 §6.1 and §6.3).
fn framing(head: &httparse::Request, http_11: bool) -> Result<Framing, Fault> {
    let mut lengths = list(head, "content-length").map(decimal);
    if fields(head, "transfer-encoding").next().is_none() {
        return match lengths.next() {
            None => Ok(Framing::Length(0)),
            Some(Some(length)) if lengths.all(|other| other == Some(length)) => {
                Ok(Framing::Length(length))
            }
            Some(_) => Err(Fault::bad("Content-Length must be one decimal number")),
        };
    }
    if lengths.next().is_some() {
        return Err(Fault::bad(
            "send Content-Length or Transfer-Encoding, not both",
        ));
    }
    if !http_11 {
        return Err(Fault::bad("Transfer-Encoding needs HTTP/1.1"));
    }
    let codings = list(head, "transfer-encoding").filter(|coding| !coding.is_empty());
    let chunked: Vec<bool> = codings
        .map(|coding| coding.eq_ignore_ascii_case(b"chunked"))
        .collect();
    match chunked.as_slice() {
        [true] => Ok(Framing::Chunked),
        [others @ .., true] if !others.contains(&true) => Err(Fault::new(
            Status::NOT_IMPLEMENTED,
            "the only transfer coding is chunked",
        )),
        _ => Err(Fault::bad(
            "Transfer-Encoding must name chunked once, and last",
        )),
    }
}

fn expects_continue(head: &httparse::Request) -> Result<bool, Fault> {
    let mut expected = false;
    for expectation in list(head, "expect").filter(|item| !item.is_empty()) {
        if !expectation.eq_ignore_ascii_case(b"100-continue") {
            return Err(Fault::new(
                Status::EXPECTATION_FAILED,
                "the only expectation is 100-continue",
            ));
        }
        expected = true;
    }
    Ok(expected)
}

/// Digits alone: `str::parse` would also take a sign.
pub(super) fn decimal(text: &[u8]) -> Option<u64> {
    let digits = str::from_utf8(text).ok()?;
    digits.parse().ok().filter(|_| !digits.starts_with('+'))
}
