//! Each limit of the services holds exactly at the value that it is given.

use std::time::Duration;

use super::rig::Rig;
use crate::Error;
use crate::services::ServiceOptions;
use crate::services::iperf3::protocol::{COOKIE_LENGTH, frame};

fn strict() -> Rig {
    Rig::with(ServiceOptions {
        root: None,
        http_head_limit: 100,
        iperf_json_limit: 50,
        idle_timeout: Duration::from_secs(5),
    })
}

#[test]
fn a_head_may_fill_its_limit_and_no_more() {
    let mut rig = strict();
    for (size, status) in [(100, "200"), (101, "431")] {
        let head = format!("{:x<1$}\r\n\r\n", "GET / HTTP/1.1\r\nHost: ", size - 4);
        assert_eq!(&rig.http(head)[9..12], status);
    }
    assert_eq!(&rig.http(format!("GET /{:x<100}", ""))[9..12], "414");
    assert_eq!(rig.refusals(), [("http_head_too_large", 2)]);
}

#[test]
fn json_may_fill_its_limit_and_no_more() {
    for (size, answer, refusals) in [(50, 10, 0), (51, 0xfe, 1)] {
        let mut rig = strict();
        let control = rig.connect(5201);
        rig.send(control, [b'a'; COOKIE_LENGTH]);
        rig.send(control, frame(format!("{:size$}", "{}").as_bytes()));
        assert_eq!(rig.read_up_to(control, 2).0, [9, answer]);
        assert_eq!(rig.refusals().len(), refusals);
    }
}

#[test]
fn a_silent_client_is_closed_at_the_idle_timeout() {
    let mut rig = strict();
    let id = rig.connect(80);
    rig.wait(Duration::from_millis(4900));
    assert_eq!(rig.client.peek(id), Err(Error::WouldBlock));
    rig.wait(Duration::from_millis(200));
    assert_eq!(rig.client.peek(id), Ok(&[][..]));
}
