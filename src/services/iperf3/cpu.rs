//! The processor time that a test used, which iperf3 reports for both ends.
#![allow(unsafe_code)]

use std::time::Duration;

/// Processor time of the calling thread, which is the one that runs the stack.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct CpuTime {
    user: f64,
    system: f64,
}

impl CpuTime {
    pub fn now() -> CpuTime {
        // SAFETY: `rusage` is plain integers, for which zero is valid, and the call writes only
        // to it. If the call fails they stay zero.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
            usage
        };
        let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
        CpuTime {
            user: seconds(usage.ru_utime),
            system: seconds(usage.ru_stime),
        }
    }

    /// User and system time since `self`, as percentages of `elapsed`.
    pub fn percent_since(self, elapsed: Duration) -> (f64, f64) {
        if elapsed.is_zero() {
            return (0.0, 0.0);
        }
        let (now, scale) = (CpuTime::now(), 100.0 / elapsed.as_secs_f64());
        (
            (now.user - self.user) * scale,
            (now.system - self.system) * scale,
        )
    }
}
