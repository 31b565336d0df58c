//! Active, passive and simultaneous open (RFC 9293 §3.5).

use crate::harness::*;

#[test]
fn data_flows_both_ways_however_the_connection_began() {
    for setup in [
        setup(),
        setup().ipv6(),
        setup().offload(),
        setup().wrapping_after(1500),
    ] {
        for tcp in [setup.clone().established(), setup.connected()] {
            let mut tcp = tcp.with_flight(4);
            tcp.receives(data(0..2).ack(4));
            tcp.sends([ack(2).seq(4000)]);
            assert_eq!(tcp.read_all(), Ok(2000));
            assert_eq!(tcp.info().bytes_acked, 4000);
        }
    }
}
