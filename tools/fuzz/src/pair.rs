//! An application on one stack, and the input as its peer on another.
//!
//! The input is what the peer sends, as it stands, except for the commands that [`ESCAPE`] starts.

use std::net::SocketAddr;
use std::time::Duration;

use cubic_tcp::{Application, Config, ConnectionId, Instant, Listen, ListenerId, Stack};

use crate::host::addresses;

/// What follows it is a command: see [`Pair::command`].
const ESCAPE: u8 = b'~';
const STEP: Duration = Duration::from_millis(1);

pub struct Pair {
    stack: Stack,
    application: Box<dyn Application>,
    peer: Stack,
    port: u16,
    /// Set if the application is the client.
    listener: Option<ListenerId>,
    connections: Vec<ConnectionId>,
    current: usize,
    now: Instant,
}

/// Small buffers bring backpressure soon, and keep an endless answer cheap.
fn stack(number: u8) -> Stack {
    let mut config = Config::new(addresses(number));
    (config.offload, config.limits.initial_buffer) = (true, 4096);
    (config.tcp.autotune, config.tcp.nagle) = (false, false);
    Stack::new(config, 1).unwrap()
}

fn carry(from: &mut Stack, to: &mut Stack, now: Instant) -> bool {
    let (mut packet, mut moved) = (Vec::new(), false);
    while let Some(transmit) = from.poll_transmit(now) {
        packet.clear();
        transmit.write_to(&mut packet);
        to.receive(&packet, transmit.offload(), now);
        moved = true;
    }
    moved
}

impl Pair {
    /// The peer is a client of `port`, and has connected once.
    pub fn with_server(port: u16, start: impl FnOnce(&mut Stack) -> Box<dyn Application>) -> Pair {
        let mut pair = Pair::new(port, start);
        pair.command(b'c');
        pair
    }

    /// The peer is the server at the address that `start` is given.
    pub fn with_client(
        port: u16,
        start: impl FnOnce(&mut Stack, SocketAddr) -> Box<dyn Application>,
    ) -> Pair {
        let server = SocketAddr::new(addresses(1)[0], port);
        let mut pair = Pair::new(port, |stack| start(stack, server));
        pair.listener = pair.peer.listen(Listen::port(port)).ok();
        pair.settle();
        pair
    }

    fn new(port: u16, start: impl FnOnce(&mut Stack) -> Box<dyn Application>) -> Pair {
        let mut own = stack(2);
        Pair {
            application: start(&mut own),
            stack: own,
            peer: stack(1),
            port,
            listener: None,
            connections: Vec::new(),
            current: 0,
            now: Instant::ZERO,
        }
    }

    /// Plays `input`, and then leaves. The application must give up every connection.
    pub fn run(mut self, mut input: &[u8]) {
        while !input.is_empty() {
            let length = input.iter().position(|&byte| byte == ESCAPE);
            let (text, rest) = input.split_at(length.unwrap_or(input.len()));
            self.send(text);
            rest.get(1).inspect(|&&letter| self.command(letter));
            input = rest.get(2..).unwrap_or_default();
        }
        if let Some(listener) = self.listener {
            self.peer.close_listener(listener);
        }
        self.connections.iter().for_each(|&id| self.peer.abort(id));
        for _ in 0..3 {
            self.settle();
            self.now += Duration::from_secs(1000);
        }
        let left = Vec::from_iter(self.stack.infos());
        assert!(left.is_empty(), "connections never end: {left:#?}");
    }

    fn send(&mut self, text: &[u8]) {
        if let Some(&id) = self.connections.get(self.current) {
            let _ = self.peer.write(id, text);
            self.settle();
        }
    }

    /// Any other letter only ends a segment.
    fn command(&mut self, letter: u8) {
        match (letter, self.connections.get(self.current)) {
            (ESCAPE, _) => self.send(&[ESCAPE]),
            (b'0'..=b'9', _) => self.current = usize::from(letter - b'0'),
            (b'c', _) if self.listener.is_none() && self.connections.len() < 10 => {
                let server = SocketAddr::new(addresses(2)[0], self.port);
                self.current = self.connections.len();
                self.connections.extend(self.peer.connect(server));
            }
            (b'r', Some(&id)) => drop(self.peer.consume(id, usize::MAX)),
            (b's', Some(&id)) => drop(self.peer.shutdown(id)),
            (b'q', Some(&id)) => self.peer.close(id),
            (b'a', Some(&id)) => self.peer.abort(id),
            (b'w', _) => self.now += Duration::from_secs(1),
            (b'W', _) => self.now += Duration::from_secs(70),
            _ => return,
        }
        self.settle();
    }

    /// Carries packets until there are no more, or for a while if there is no end to them.
    fn settle(&mut self) {
        for _ in 0..50 {
            self.now += STEP;
            self.peer.handle_timers(self.now);
            let moved = carry(&mut self.peer, &mut self.stack, self.now);
            self.stack.handle_timers(self.now);
            self.application.poll(&mut self.stack, self.now);
            let answered = carry(&mut self.stack, &mut self.peer, self.now);
            while let Some(Ok(id)) = self.listener.map(|listener| self.peer.accept(listener)) {
                self.connections.push(id);
            }
            if !moved && !answered {
                return;
            }
        }
    }
}
