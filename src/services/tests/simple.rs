//! Echo, discard and the source, and starting up.

use std::time::Duration;

use super::rig::{IDLE, Rig, pattern, stack};
use crate::services::session::Session;
use crate::services::{ServiceOptions, Services};
use crate::{Application, Error, Listen};

#[test]
fn echo_holds_back_a_client_that_does_not_read_and_loses_nothing() {
    let mut rig = Rig::new();
    let id = rig.connect_to("2001:db8::2".parse().unwrap(), 7);
    let (data, mut written) = (pattern(4 << 20), 0);
    while let Ok(count) = rig.client.write(id, &data[written..]) {
        written += count;
        assert!(written < data.len(), "there was no backpressure");
        rig.wait(Duration::from_millis(100));
    }
    rig.client.shutdown(id).unwrap();
    assert!(rig.read_to_end(id) == data[..written]);
    rig.client.close(id);
    rig.assert_nothing_is_left();
}

#[test]
fn an_idle_echo_connection_is_small_has_no_deadline_and_stays() {
    assert!(size_of::<Option<Session>>() <= 32);
    let mut rig = Rig::new();
    let id = rig.connect(7);
    assert_eq!(rig.services.next_deadline(), None);
    rig.wait(IDLE * 10);
    rig.send(id, "x");
    assert_eq!(rig.read(id), b"x");
}

#[test]
fn discard_takes_everything_and_closes_after_the_client() {
    let mut rig = Rig::new();
    let id = rig.connect(9);
    rig.send(id, pattern(2 << 20));
    rig.client.shutdown(id).unwrap();
    assert_eq!(rig.read_to_end(id), b"");
    rig.assert_nothing_is_left();
}

#[test]
fn the_source_outlasts_a_half_close_and_ends_with_a_reset() {
    let mut rig = Rig::new();
    let id = rig.connect(19);
    rig.send(id, pattern(1 << 20));
    rig.client.shutdown(id).unwrap();
    assert!(rig.read_up_to(id, 3 << 20) == (pattern(3 << 20), Err(Error::WouldBlock)));
    rig.client.abort(id);
    rig.assert_nothing_is_left();
}

#[test]
fn a_failure_to_start_names_its_cause() {
    let error = |options| {
        Services::new(&mut stack(), options)
            .unwrap_err()
            .to_string()
    };
    let root = Some("Cargo.toml".into());
    assert!(
        error(ServiceOptions {
            root,
            ..Default::default()
        })
        .contains("Not a directory")
    );
    assert!(
        error(ServiceOptions {
            http_head_limit: 0,
            ..Default::default()
        })
        .contains("HTTP heads is zero")
    );
    let mut stack = stack();
    stack.listen(Listen::port(80)).unwrap();
    let taken = Services::new(&mut stack, ServiceOptions::default()).unwrap_err();
    assert_eq!(
        taken.to_string(),
        "cannot listen on port 80: address already in use"
    );
}
