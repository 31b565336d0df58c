//! Every wait for the peer can end, and keepalives (RFC 9293 §3.8.3 and §3.8.4).

use cubic_tcp::Error;
use cubic_tcp::event::State;

use crate::harness::*;

/// The connection lasts for just under `seconds` more, and is then counted as timed out.
#[track_caller]
fn ends_after(tcp: &mut Dialogue, seconds: u64) {
    tcp.wait(seconds * 1000 - 1);
    assert_ne!(tcp.state(), State::Closed);
    tcp.sent();
    tcp.ready();
    tcp.wait(1);
    assert_eq!(
        (tcp.state(), tcp.stack.counters().timed_out),
        (State::Closed, 1)
    );
    assert_eq!((tcp.stack.buffered(), tcp.stack.next_deadline()), (0, None));
}

#[test]
fn a_connect_times_out() {
    let mut tcp = setup().syn_sent();
    ends_after(&mut tcp, 180);
    assert_eq!((tcp.is_ready(), tcp.read(1)), (true, Err(Error::TimedOut)));
}

#[test]
fn a_half_open_connection_goes_unnoticed() {
    let mut tcp = setup().syn_received();
    ends_after(&mut tcp, 180);
    assert_eq!((tcp.stack.connection_count(), tcp.ready()), (0, vec![]));
}

#[test]
fn unacknowledged_data_times_out_from_the_last_progress() {
    let mut tcp = Dialogue::established().with_flight(3);
    tcp.wait_for(secs(500));
    tcp.receives(ack(1));
    ends_after(&mut tcp, 900);
    tcp.sends([rst()]);
    assert_eq!(
        (tcp.is_ready(), tcp.try_write(1)),
        (true, Err(Error::TimedOut))
    );
}

#[test]
fn an_unacknowledged_fin_times_out_in_every_state() {
    for (before, after) in [(ack(0), ack(0)), (fin(), ack(0)), (ack(0), fin())] {
        let mut tcp = Dialogue::established();
        tcp.receives(before);
        tcp.close();
        tcp.receives(after);
        ends_after(&mut tcp, 900);
        assert_eq!(tcp.stack.connection_count(), 0);
    }
}

#[test]
fn unanswered_window_probes_time_out() {
    let mut tcp = setup().peer(|peer| peer.window = 0).established();
    tcp.write(1);
    tcp.wait_until_it_sends();
    ends_after(&mut tcp, 900);
}

#[test]
fn an_abandoned_connection_leaves_fin_wait_2() {
    let mut tcp = Dialogue::established();
    tcp.close();
    tcp.receives(ack_bytes(1));
    ends_after(&mut tcp, 60);
}

#[test]
fn an_abandoned_connection_does_not_wait_for_ever_behind_a_closed_window() {
    let mut tcp = setup().peer(|peer| peer.window = 0).established();
    tcp.write(1);
    tcp.close();
    tcp.wait_for(secs(30));
    tcp.receives(ack(0));
    ends_after(&mut tcp, 30);
}

#[test]
fn each_timeout_follows_its_own_setting() {
    let hasty = || {
        setup().config(|config| {
            config.limits.handshake_timeout = secs(5);
            config.limits.user_timeout = secs(11);
            config.limits.orphan_timeout = secs(7);
        })
    };
    ends_after(&mut hasty().syn_sent(), 5);
    // With its FIN unacknowledged and the window open, an abandoned connection is not yet stuck.
    let mut tcp = hasty().established();
    tcp.close();
    ends_after(&mut tcp, 11);
    let mut tcp = hasty().established();
    tcp.close();
    tcp.receives(ack_bytes(1));
    ends_after(&mut tcp, 7);
}

#[test]
fn an_idle_connection_has_no_timer_and_holds_nothing() {
    let mut tcp = Dialogue::established().with_flight(2);
    tcp.receives(data(0..2).ack(2));
    tcp.read_all().unwrap();
    tcp.wait(1000);
    assert_eq!((tcp.stack.buffered(), tcp.stack.next_deadline()), (0, None));
}

#[test]
fn nine_unanswered_keepalives_end_the_connection() {
    let mut tcp = Dialogue::established();
    tcp.stack.set_keepalive(tcp.id(), Some(secs(7200))).unwrap();
    tcp.sends_after(7_200_000, [ack(0).seq(-1)]);
    tcp.receives(ack(0));
    tcp.sends_after(7_200_000, [ack(0).seq(-1)]);
    for _ in 1..9 {
        tcp.sends_after(75_000, [ack(0).seq(-1)]);
    }
    ends_after(&mut tcp, 75);
    assert_eq!(tcp.read(1), Err(Error::TimedOut));
}

#[test]
fn keepalives_can_be_turned_off() {
    let mut tcp = Dialogue::established();
    assert!(tcp.stack.set_keepalive(tcp.id(), Some(secs(0))).is_err());
    tcp.stack.set_keepalive(tcp.id(), Some(secs(1))).unwrap();
    tcp.sends_after(1000, [ack(0).seq(-1)]);
    tcp.stack.set_keepalive(tcp.id(), None).unwrap();
    tcp.wait_for(secs(100));
    tcp.sends_nothing();
}
