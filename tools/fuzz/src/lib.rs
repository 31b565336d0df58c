//! What the fuzz targets share: a hostile peer for a stack, and one for an application.

mod craft;
mod host;
pub mod packets;
pub mod pair;
mod settings;
