//! The events that are inferred from readings of `TCP_INFO`.

use super::inference::Inference;
use super::tcp_info::Phase::{self, Cwr, Loss, Open, Recovery};
use super::tcp_info::TcpInfo;
use crate::trace::record::Kind;

const INFINITE: u32 = 0x7fff_ffff;

fn reading(phase: Phase, cwnd: u32, ssthresh: u32, total_retrans: u32) -> TcpInfo {
    TcpInfo {
        phase,
        cwnd,
        ssthresh,
        total_retrans,
        has_timestamps: true,
        ..TcpInfo::default()
    }
}

/// Each event as its kind, its reason, and the window before and after.
fn events(readings: &[TcpInfo]) -> Vec<String> {
    let mut inference = Inference::new(readings[0]);
    let describe = |event| {
        let (kind, change) = match event {
            Kind::Reduction(change) => ("reduction", change),
            Kind::Undo(change) => ("undo", change),
            Kind::SlowStartExit(change) => ("exit", change),
            Kind::Timeout { change, .. } => ("timeout", change),
            other => panic!("{other:?}"),
        };
        format!(
            "{kind} {} {} {}",
            change.reason, change.before.cwnd, change.after.cwnd
        )
    };
    readings[1..]
        .iter()
        .filter_map(|&it| inference.next(it))
        .map(describe)
        .collect()
}

#[test]
fn a_recovery_is_one_reduction_even_if_the_threshold_rises() {
    let readings = [
        reading(Open, 100, 50, 0),
        reading(Recovery, 98, 70, 1),
        reading(Recovery, 80, 70, 2),
        reading(Open, 70, 70, 2),
    ];
    assert_eq!(events(&readings), ["reduction rack 100 70"]);
}

#[test]
fn reductions_back_to_back_are_told_apart() {
    let readings = [
        reading(Open, 100, 70, 0),
        reading(Cwr, 99, 70, 0),
        // A loss in the same window reduces nothing more.
        reading(Recovery, 71, 70, 1),
        reading(Recovery, 69, 49, 2),
    ];
    assert_eq!(
        events(&readings),
        ["reduction ecn_echo 100 70", "reduction rack 71 49"]
    );
}

#[test]
fn hystart_is_not_a_reduction_but_a_repair_by_a_probe_is() {
    let readings = [
        reading(Open, 40, INFINITE, 0),
        reading(Open, 41, 40, 0),
        reading(Open, 100, 40, 1),
        reading(Open, 70, 70, 1),
    ];
    assert_eq!(
        events(&readings),
        ["exit hybrid 40 41", "reduction tail_probe_repair 100 70"]
    );
}

#[test]
fn each_backoff_is_a_timeout_and_one_undo_takes_them_back() {
    let backoff = |retransmits: u8| TcpInfo {
        retransmits,
        ..reading(Loss, 1, 70, retransmits.into())
    };
    let start = reading(Open, 100, INFINITE, 0);
    let readings = [
        start,
        backoff(1),
        backoff(1),
        backoff(2),
        reading(Open, 100, INFINITE, 2),
    ];
    let expected = [
        "timeout timeout 100 1",
        "timeout timeout 1 1",
        "undo eifel 1 100",
    ];
    assert_eq!(events(&readings), expected);
}

#[test]
fn an_undo_that_comes_with_a_dsack_is_put_down_to_it() {
    let readings = [
        reading(Open, 100, 50, 0),
        reading(Recovery, 99, 70, 1),
        reading(Open, 70, 70, 1),
        TcpInfo {
            dsack_dups: 1,
            ..reading(Open, 100, 75, 1)
        },
    ];
    assert_eq!(
        events(&readings),
        ["reduction rack 100 70", "undo dsack 70 100"]
    );
}

#[test]
fn only_a_sender_with_data_and_room_is_holding_back() {
    let paced = TcpInfo {
        mss: 1000,
        unacked: 5,
        flight: 5,
        notsent_bytes: 9000,
        snd_wnd: 6000,
        ..reading(Open, 10, INFINITE, 0)
    };
    assert!(paced.is_holding_back());
    assert!(
        !TcpInfo {
            flight: 10,
            ..paced
        }
        .is_holding_back()
    );
    assert!(
        !TcpInfo {
            snd_wnd: 5999,
            ..paced
        }
        .is_holding_back()
    );
    assert!(
        !TcpInfo {
            notsent_bytes: 0,
            ..paced
        }
        .is_holding_back()
    );
}
