//! The parsers against RFC 9112, with each input cut into pieces of every size.

use proptest::prelude::*;

use super::body::BodyReader;
use super::head::HeadReader;
use super::request::{Framing, Method, Request};

const LIMIT: usize = 200;

/// The request and the bytes that it took, or the status of its fault.
fn head_in_pieces(input: &[u8], size: usize) -> Result<Option<(Request, usize)>, u16> {
    let (mut reader, mut taken) = (HeadReader::default(), 0);
    for piece in input.chunks(size) {
        let (used, request) = reader.feed(piece, LIMIT).map_err(|fault| fault.status.0)?;
        taken += used;
        if let Some(request) = request {
            return Ok(Some((request, taken)));
        }
        assert_eq!(used, piece.len());
    }
    Ok(None)
}

#[track_caller]
fn head(input: &str) -> Result<Option<(Request, usize)>, u16> {
    let whole = head_in_pieces(input.as_bytes(), input.len());
    for size in 1..input.len() {
        assert_eq!(
            head_in_pieces(input.as_bytes(), size),
            whole,
            "{input:?} by {size}"
        );
    }
    whole
}

#[track_caller]
fn request(line: &str, fields: &str) -> Result<Request, u16> {
    head(&format!("{line}\r\nHost: h\r\n{fields}\r\n")).map(|whole| whole.unwrap().0)
}

/// The data and the bytes taken once the body has ended, or the status of its fault.
fn chunked_in_pieces(input: &[u8], size: usize) -> Result<Option<(Vec<u8>, usize)>, u16> {
    let (mut reader, mut data, mut taken) = (BodyReader::new(Framing::Chunked), Vec::new(), 0);
    for piece in input.chunks(size) {
        let used = reader.feed(piece, LIMIT, |bytes| data.extend_from_slice(bytes));
        taken += used.map_err(|fault| fault.status.0)?;
    }
    Ok(reader.is_done().then_some((data, taken)))
}

#[test]
fn a_head_ends_at_its_empty_line_and_may_follow_some() {
    for text in [
        "GET / HTTP/1.1\r\nHost: h\r\n\r\n",
        "\r\n\nGET / HTTP/1.1\nhost:h\n\n",
    ] {
        let (request, taken) = head(&format!("{text}NEXT")).unwrap().unwrap();
        assert_eq!((request.method, taken), (Method::Get, text.len()));
    }
    assert_eq!(head("GET / HTTP/1.1\r\nHost: h\r\n"), Ok(None));
}

#[test]
fn a_head_may_fill_its_limit_and_no_more() {
    let of_length =
        |length: usize| format!("GET / HTTP/1.0\r\nA: {}\r\n\r\n", "a".repeat(length - 23));
    assert_eq!(head(&of_length(LIMIT)).unwrap().unwrap().1, LIMIT);
    assert_eq!(head(&of_length(LIMIT + 1)), Err(431));
    assert_eq!(head(&format!("GET /{}", "a".repeat(LIMIT))), Err(414));
    assert_eq!(head(&"\r\n".repeat(LIMIT)), Err(414));
}

#[test]
fn faulty_heads_get_their_own_status() {
    for (text, status) in [
        ("\x16\x03\x01\x02", 400),
        ("GET /\r\n", 400),
        ("GET / FTP/1.1\r\n", 400),
        ("GET / HTTP/2.0\r\n\r\n", 505),
        ("BREW / HTTP/1.0\r\n\r\n", 501),
        ("GET / HTTP/1.1\r\n\r\n", 400),
        ("GET / HTTP/1.0\r\nHost: a\r\nHost: b\r\n\r\n", 400),
        ("GET / HTTP/1.1\r\nHost : a\r\n\r\n", 400),
        ("GET / HTTP/1.1\r\nHost: a\r\n folded\r\n\r\n", 400),
        ("GET / HTTP/1.1\r\nHost: a\rb\r\n\r\n", 400),
        ("GET / HTTP/1.1\r\nHost: a\r\nExpect: magic\r\n\r\n", 417),
        ("GET a HTTP/1.0\r\n\r\n", 400),
        ("GET /a%00 HTTP/1.0\r\n\r\n", 400),
        ("PUT / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n", 400),
    ] {
        assert_eq!(head(text), Err(status), "{text:?}");
    }
}

#[test]
fn only_unambiguous_framing_is_accepted() {
    for (fields, framing) in [
        ("", Ok(Framing::Length(0))),
        ("Content-Length: 007 \r\n", Ok(Framing::Length(7))),
        (
            "Content-Length: 7, 7\r\ncontent-length: 7\r\n",
            Ok(Framing::Length(7)),
        ),
        ("Content-Length: 7\r\nContent-Length: 8\r\n", Err(400)),
        ("Content-Length: +7\r\n", Err(400)),
        ("Content-Length: -0\r\n", Err(400)),
        ("Content-Length:\r\n", Err(400)),
        ("Content-Length: 18446744073709551616\r\n", Err(400)),
        ("Transfer-Encoding: Chunked\r\n", Ok(Framing::Chunked)),
        (
            "Transfer-Encoding: chunked\r\nContent-Length: 0\r\n",
            Err(400),
        ),
        (
            "Transfer-Encoding: gzip\r\nTransfer-Encoding: chunked\r\n",
            Err(501),
        ),
        ("Transfer-Encoding: chunked, gzip\r\n", Err(400)),
        ("Transfer-Encoding: chunked, chunked\r\n", Err(400)),
        ("Transfer-Encoding:\r\n", Err(400)),
    ] {
        let request = request("PUT / HTTP/1.1", fields);
        assert_eq!(
            request.map(|request| request.framing),
            framing,
            "{fields:?}"
        );
    }
}

#[test]
fn persistence_and_expectations_follow_the_version() {
    for (version, fields, keep_alive, expects) in [
        ("1.1", "Expect: 100-Continue\r\n", true, true),
        ("1.1", "Connection: TE, Close\r\n", false, false),
        ("1.0", "Expect: 100-continue\r\n", false, false),
        ("1.0", "Connection: Keep-Alive\r\n", true, false),
    ] {
        let request = request(&format!("PUT / HTTP/{version}"), fields).unwrap();
        assert_eq!(
            (request.keep_alive, request.expects_continue),
            (keep_alive, expects)
        );
    }
}

#[test]
fn a_target_is_reduced_to_its_path_and_decoded_once() {
    for (target, path) in [
        ("/a%20b%252e?c=/d", "/a b%2e"),
        ("HTTP://host:80/a?b", "/a"),
        ("http://host?/a", "/"),
        ("/a://b", "/a://b"),
    ] {
        let request = request(&format!("GET {target} HTTP/1.1"), "").unwrap();
        assert_eq!(request.path, path.as_bytes());
    }
}

#[test]
fn chunks_may_have_extensions_and_trailers() {
    let body = "4\r\nWiki\r\n00A ; a=\"b c\"\r\n\r\n0\r\n\r\nabc\r\n0;z\r\nA: b\r\nC:\r\n\r\n";
    for size in 1..80 {
        let decoded = chunked_in_pieces(format!("{body}NEXT").as_bytes(), size);
        assert_eq!(
            decoded,
            Ok(Some((b"Wiki\r\n0\r\n\r\nabc".to_vec(), body.len())))
        );
    }
}

#[test]
fn faulty_chunks_are_refused() {
    for body in [
        "\r\n",
        "g\r\n",
        "+1\r\n",
        "0x1\r\n",
        " 1\r\n",
        "1 \r\n",
        "1 2\r\n",
        "1\n",
        "1\rx",
        "1;a\n",
        "10000000000000000\r\n",
        "1\r\nab",
        "1\r\na\n",
        "0\r\n\n",
        "0\r\nGET / HTTP/1.1\r\n",
        "0\r\nA: b\n",
    ] {
        assert_eq!(chunked_in_pieces(body.as_bytes(), 1), Err(400), "{body:?}");
    }
    for endless in [
        "1;".to_owned() + &"a".repeat(LIMIT),
        "0\r\n".to_owned() + &"A: b\r\n".repeat(LIMIT),
    ] {
        assert_eq!(chunked_in_pieces(endless.as_bytes(), 7), Err(431));
    }
    let many = "1\r\na\r\n".repeat(LIMIT) + "0\r\n\r\n";
    assert_eq!(
        chunked_in_pieces(many.as_bytes(), 7)
            .unwrap()
            .unwrap()
            .0
            .len(),
        LIMIT
    );
}

proptest! {
    #[test]
    fn a_damaged_head_is_accepted_whole_only_if_it_is_in_pieces(at in 0..58usize, byte: u8, size in 1..20usize) {
        let mut input = b"PUT /upload HTTP/1.1\r\nHost: h\r\nContent-Length: 12\r\n\r\nhello".to_vec();
        input[at] = byte;
        prop_assert_eq!(head_in_pieces(&input, size).ok().flatten(), head_in_pieces(&input, 99).ok().flatten());
    }
}
