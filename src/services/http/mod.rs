//! An HTTP/1.1 server (RFC 9110 and RFC 9112). The parsers work on bytes alone.

mod body;
mod connection;
mod head;
mod request;
mod response;
mod root;
mod routes;
mod status;
#[cfg(test)]
mod tests;

pub(super) use connection::Http;
pub(super) use root::Root;
