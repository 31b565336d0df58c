//! Proportional rate reduction (RFC 9937), on the examples of RFC 6937 §3.1, which halve a window
//! of 20.

use cubic_tcp::event::Region;

use super::script::*;

fn halving(setup: Setup) -> Dialogue {
    let mut tcp = setup
        .config(|config| config.congestion.cubic_beta = Some(0.5))
        .bulk(20);
    tcp.wait(100);
    tcp
}

#[test]
fn single_loss_sends_on_every_other_ack() {
    for setup in [
        setup(),
        setup().without_rack(),
        setup().wrapping_after(2500),
    ] {
        let mut tcp = halving(setup);
        assert_eq!(
            tcp.answers(sacks(1..22)),
            "N N R . N . N . N . N . N . N . N . . N N"
        );
        assert_eq!(tcp.info().region, Region::Recovery);
        tcp.wait(100);
        assert_eq!(tcp.answers([ack(22)]), "N");
        assert_eq!(
            (tcp.cwnd(), tcp.ssthresh(), tcp.info().flight.0),
            (10.0, 10.0, 10.0)
        );
    }
}

#[test]
fn single_loss_without_prr_brings_half_a_window_of_silence() {
    let mut tcp = halving(setup().without_rack().without_prr());
    // The RFC's figure halves 22, counting limited transmit, which RFC 6675 §5 leaves out.
    assert_eq!(
        tcp.answers(sacks(1..20)),
        "N N R . . . . . . . . . N N N N N N N"
    );
}

#[test]
fn fifteen_losses_conserve_packets_until_the_ack_advances() {
    let mut tcp = halving(setup().without_rack());
    assert_eq!(tcp.answers(sacks(15..20)), "N N R R R");
    tcp.wait(100);
    let partial = (1..6).map(|acked| ack(acked).sack(15..20));
    assert_eq!(tcp.answers(partial), "RR RR RR RR RR");
    // The pipe has reached ssthresh.
    let partial = (6..9).map(|acked| ack(acked).sack(15..20));
    assert_eq!(tcp.answers(partial), "R R N");
}

#[test]
fn fifteen_losses_without_prr_bring_a_burst() {
    let mut tcp = halving(setup().without_rack().without_prr());
    assert_eq!(tcp.answers(sacks(15..20)), "N N RRRRRR R R");
}

#[test]
fn ack_that_finds_new_loss_earns_no_extra_segment() {
    let mut tcp = halving(setup());
    assert_eq!(tcp.answers([ack(0).sack(14..17)]), "RRR");
    tcp.wait(100);
    assert_eq!(tcp.answers([ack(1).sack(14..17)]), "R");
    assert_eq!(tcp.answers([ack(2).sack(14..17)]), "RR");
}

#[test]
fn ecn_echo_is_spread_over_the_round_trip_too() {
    let acks = || (1..=20).map(|acked| ack(acked).ece());
    assert_eq!(
        halving(setup()).answers(acks()),
        "N . N . N . N . N . N . N . N . N . . N"
    );
    assert_eq!(
        halving(setup().without_prr()).answers(acks()),
        ". . . . . . . . . . N N N N N N N N N N"
    );
}

#[test]
fn recovery_that_starts_with_nothing_in_flight_goes_on() {
    let mut tcp = halving(setup());
    assert_eq!(tcp.answers([ack(0).sack(17..20)]), "RRR");
    assert_eq!(tcp.info().flight.0, 3.0);
}
