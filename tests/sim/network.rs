//! Two applications of the caller's own, on a [`Network`].

use std::net::{IpAddr, SocketAddr};

use cubic_tcp::path::{Direction, Path};
use cubic_tcp::sim::{Host, Network};
use cubic_tcp::{Application, Config, ConnectionId, Instant, Listen, Ready, Stack};

use crate::scenes::{ms, secs};

/// Keeps what it reads from its one connection, and closes at the end.
#[derive(Default)]
struct Reader {
    connection: Option<ConnectionId>,
    data: Vec<u8>,
}

impl Application for Reader {
    fn poll(&mut self, stack: &mut Stack, _: Instant) {
        while let Some(ready) = stack.poll_ready() {
            if let Ready::Listener(listener) = ready {
                self.connection = stack.accept(listener).ok();
            }
        }
        while let Some(id) = self.connection
            && let Ok(piece) = stack.read_bytes(id)
        {
            self.data.extend_from_slice(&piece);
            if piece.is_empty() {
                stack.close(id);
            }
        }
    }
}

#[test]
fn bytes_cross_a_hostile_path_intact_and_then_nothing_is_left() {
    let spec = "delay 20ms 5ms loss 3% duplicate 2% corrupt 5%"
        .parse()
        .unwrap();
    let host = |last: u8, direction| {
        let config = Config::new([IpAddr::from([192, 0, 2, last])]);
        let stack = Stack::new(config, last.into()).unwrap();
        Host::new(stack, Reader::default(), Path::new(&spec, 1, direction))
    };
    let mut network = Network::new(host(1, Direction::Forward), host(2, Direction::Return));
    let data: Vec<u8> = (0..200_000).map(|i| (i % 251) as u8).collect();
    network.server.stack.listen(Listen::port(9)).unwrap();
    let client = &mut network.client.stack;
    let id = client
        .connect(SocketAddr::from(([192, 0, 2, 2], 9)))
        .unwrap();
    assert_eq!(client.write(id, &data), Ok(data.len()));
    client.close(id);

    network.run_until(Instant::ZERO + ms(10));
    assert_eq!(network.client.link.stats().sent, 1);
    while let Some(next) = network.next_deadline() {
        assert!(next < Instant::ZERO + secs(600));
        network.run_until(next);
    }
    assert!(network.server.application.data == data);
    assert!(network.server.stack.counters().bad_checksum > 0);
    assert_eq!(network.client.stack.connection_count(), 0);
    assert_eq!(network.server.stack.connection_count(), 0);
}
