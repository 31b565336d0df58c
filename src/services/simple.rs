//! Echo (RFC 862), discard (RFC 863) and the endless source. None has a buffer or a timer.

use super::context::{Context, End, finished};
use super::pattern::{self, ENDLESS};
use crate::{ConnectionId, Error};

/// Reads only what can be written back at once, so that `scratch` can serve every connection.
pub(super) fn echo(cx: &mut Context, id: ConnectionId, scratch: &mut [u8]) -> Result<End, Error> {
    while !cx.stack.peek(id)?.is_empty() {
        let room = cx.stack.write_capacity(id)?.min(scratch.len());
        let count = cx.stack.read(id, &mut scratch[..room])?;
        if cx.stack.write(id, &scratch[..count]) != Ok(count) {
            // A reset tells the client more than a stream with a hole in it would.
            return Ok(End::Abort);
        }
    }
    Ok(End::Close)
}

pub(super) fn discard(cx: &mut Context, id: ConnectionId) -> Result<End, Error> {
    cx.discard(id)?;
    Ok(End::Close)
}

/// Goes on after the client's FIN, which may be a half-close. A client that has left sends a reset.
pub(super) fn source(cx: &mut Context, id: ConnectionId, sent: &mut u64) -> Result<End, Error> {
    finished(cx.discard(id))?;
    pattern::write(cx.stack, id, sent, ENDLESS)?;
    Ok(End::Close)
}
