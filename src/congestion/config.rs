//! Which controller, slow start and pacer a sender uses.

use super::Algorithm;

/// How a sender sizes its window.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CongestionConfig {
    /// The controller: RFC 9438's CUBIC by default.
    pub algorithm: Algorithm,
    /// CUBIC's fast convergence (RFC 9438 §4.7).
    pub fast_convergence: bool,
    /// CUBIC's C, in place of the controller's own.
    pub cubic_c: Option<f64>,
    /// The share of the window that CUBIC keeps at a reduction, in place of the controller's own.
    pub cubic_beta: Option<f64>,
    /// The initial window, in place of the controller's own.
    pub initial_window: Option<InitialWindow>,
    /// The slow start, in place of the controller's own choice (HyStart++ for CUBIC).
    pub slow_start: Option<SlowStart>,
    /// Whether to pace (RFC 9002 §7.7), in place of the controller's own choice (yes for CUBIC).
    pub pacing: Option<bool>,
    /// What becomes of a window that is not being used.
    pub idle: IdlePolicy,
}

impl Default for CongestionConfig {
    fn default() -> CongestionConfig {
        CongestionConfig {
            algorithm: Algorithm::default(),
            fast_convergence: true,
            cubic_c: None,
            cubic_beta: None,
            initial_window: None,
            slow_start: None,
            pacing: None,
            idle: IdlePolicy::Restart,
        }
    }
}

/// The window that a connection starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InitialWindow {
    /// Two to four segments, by their size (RFC 5681 §3.1).
    Rfc5681,
    /// Ten segments, or fewer if they are larger than 1460 bytes (RFC 6928 §2).
    Rfc6928,
    /// This many segments.
    Segments(u32),
}

/// How the window grows below the slow-start threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SlowStart {
    /// Slows down, and then ends, when the round trip grows (RFC 9406).
    HyStartPlusPlus,
    /// Doubles until the threshold or a loss (RFC 5681 §3.1).
    Rfc5681,
    /// The classic HyStart that Linux uses.
    Hybrid,
    /// Adds at most 50 segments a round trip above 100 segments (RFC 3742).
    Limited,
}

/// What becomes of a window that is not being used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdlePolicy {
    /// Fall back to the restart window after an idle timeout (RFC 5681 §4.1).
    Restart,
    /// Keep it for five minutes, and reduce from what was really used (RFC 7661).
    Validate,
    /// Keep it, like Linux with `tcp_slow_start_after_idle` off.
    Keep,
}
