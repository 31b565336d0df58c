//! The events that are inferred from readings of `TCP_INFO`.
