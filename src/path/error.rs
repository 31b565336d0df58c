//! A mistake in the description of a path.

/// What is wrong with a path's description, where, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("at column {column}: {mistake}; {cure}")]
#[non_exhaustive]
pub struct SpecError {
    /// Where the mistake starts, in characters, counted from 1.
    pub column: usize,
    /// What is wrong.
    pub mistake: String,
    /// What to write instead.
    pub cure: String,
}
