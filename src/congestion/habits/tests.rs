//! The initial windows of RFC 5681 §3.1 and RFC 6928 §2.

use super::*;

#[test]
fn initial_window_depends_on_the_segment_size_and_on_lost_syns() {
    for (rule, mss, resent_syns, segments) in [
        (InitialWindow::Rfc5681, 1095, 0, 4.0),
        (InitialWindow::Rfc5681, 1096, 0, 3.0),
        (InitialWindow::Rfc5681, 2190, 0, 3.0),
        (InitialWindow::Rfc5681, 2191, 0, 2.0),
        (InitialWindow::Rfc5681, 1000, 1, 1.0),
        (InitialWindow::Rfc6928, 536, 1, 10.0),
        (InitialWindow::Rfc6928, 2920, 0, 5.0),
        (InitialWindow::Rfc6928, 9000, 0, 2.0),
        (InitialWindow::Rfc6928, 1460, 2, 1.0),
        (InitialWindow::Segments(7), 9000, 1, 7.0),
    ] {
        assert_eq!(rule.size(mss, resent_syns), Segments(segments));
    }
}
