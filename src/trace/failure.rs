//! How a file that cannot be written is reported.

use std::error::Error;
use std::io;
use std::path::Path;

/// The root cause of `error`, with what the file holds and its name.
pub(super) fn named(what: &str, name: &Path, error: &(dyn Error + 'static)) -> io::Error {
    let cause = std::iter::successors(Some(error), |&error| error.source()).last();
    let cause = cause.unwrap_or(error);
    let kind = (cause.downcast_ref()).map_or(io::ErrorKind::Other, io::Error::kind);
    let name = name.display();
    io::Error::new(kind, format!("cannot write the {what} {name}: {cause}"))
}
