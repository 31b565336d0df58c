//! Two stacks wired back to back: one runs the services, and a test drives the other.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use crate::services::{ServiceOptions, Services};
use crate::{Application, Config, ConnectionId, Error, Instant, Stack};

const SERVER: [&str; 2] = ["192.0.2.2", "2001:db8::2"];
const CLIENT: [&str; 2] = ["192.0.2.1", "2001:db8::1"];
/// Packets cross, and time moves on, in steps of this.
const STEP: Duration = Duration::from_micros(500);
/// Long enough for any small exchange, delayed ACKs included.
const MOMENT: Duration = Duration::from_millis(100);
pub const IDLE: Duration = Duration::from_secs(120);

pub struct Rig {
    pub server: Stack,
    pub services: Services,
    pub client: Stack,
    now: Instant,
}

pub fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|i| (i % 251) as u8).collect()
}

pub fn stack() -> Stack {
    stack_at(SERVER)
}

/// Its buffers stay at 256 KB, so that a test meets backpressure soon.
fn stack_at(addresses: [&str; 2]) -> Stack {
    let mut config = Config::new(addresses.map(|address| address.parse().unwrap()));
    config.offload = true;
    config.tcp.autotune = false;
    config.tcp.nagle = false;
    Stack::new(config, 7).unwrap()
}

fn carry(from: &mut Stack, to: &mut Stack, now: Instant) -> bool {
    let mut moved = false;
    while let Some(transmit) = from.poll_transmit(now) {
        let mut packet = Vec::new();
        transmit.write_to(&mut packet);
        to.receive(&packet, transmit.offload(), now);
        moved = true;
    }
    moved
}

impl Rig {
    pub fn new() -> Rig {
        Rig::with(ServiceOptions::default())
    }

    pub fn with(options: ServiceOptions) -> Rig {
        let mut server = stack();
        let services = Services::new(&mut server, options).unwrap();
        Rig {
            server,
            services,
            client: stack_at(CLIENT),
            now: Instant::ZERO,
        }
    }

    /// Lets time pass. The services run only after a packet or at a deadline, as on a device.
    pub fn wait(&mut self, time: Duration) {
        let end = self.now + time;
        while self.now < end {
            let due = |deadline: Option<Instant>| deadline.is_some_and(|at| at <= self.now);
            let woken = due(self.server.next_deadline()) || due(self.services.next_deadline());
            self.client.handle_timers(self.now);
            let mut moved = carry(&mut self.client, &mut self.server, self.now);
            self.now += STEP;
            if moved || woken {
                self.server.handle_timers(self.now);
                self.services.poll(&mut self.server, self.now);
                moved |= carry(&mut self.server, &mut self.client, self.now);
            }
            if !moved {
                let deadlines = [
                    self.client.next_deadline(),
                    self.server.next_deadline(),
                    self.services.next_deadline(),
                ];
                self.now = deadlines
                    .into_iter()
                    .flatten()
                    .fold(end, Instant::min)
                    .max(self.now);
            }
        }
    }

    pub fn connect(&mut self, port: u16) -> ConnectionId {
        self.connect_to(SERVER[0].parse().unwrap(), port)
    }

    pub fn connect_to(&mut self, address: IpAddr, port: u16) -> ConnectionId {
        let id = self.client.connect(SocketAddr::new(address, port)).unwrap();
        self.wait(STEP * 4);
        assert_eq!(self.client.status(id), Ok(()));
        id
    }

    /// Writes everything, without reading.
    #[track_caller]
    pub fn send(&mut self, id: ConnectionId, data: impl AsRef<[u8]>) {
        let mut data = data.as_ref();
        while !data.is_empty() {
            data = &data[self.client.write(id, data).unwrap()..];
            self.wait(MOMENT);
        }
    }

    /// Reads up to `limit` bytes, until nothing more comes, and says how the stream then stands.
    pub fn read_up_to(&mut self, id: ConnectionId, limit: usize) -> (Vec<u8>, Result<(), Error>) {
        let (mut data, mut buffer, mut waited) = (Vec::new(), vec![0; 1 << 16], false);
        while data.len() < limit {
            let room = buffer.len().min(limit - data.len());
            match self.client.read(id, &mut buffer[..room]) {
                Ok(0) => return (data, Ok(())),
                Ok(count) => {
                    data.extend_from_slice(&buffer[..count]);
                    waited = false;
                }
                Err(Error::WouldBlock) if !waited => {
                    self.wait(MOMENT);
                    waited = true;
                }
                Err(error) => return (data, Err(error)),
            }
        }
        (data, Err(Error::WouldBlock))
    }

    /// All that comes on a connection that stays open.
    #[track_caller]
    pub fn read(&mut self, id: ConnectionId) -> Vec<u8> {
        let (data, end) = self.read_up_to(id, usize::MAX);
        assert_eq!(end, Err(Error::WouldBlock), "after {} bytes", data.len());
        data
    }

    /// All that comes before the server's FIN.
    #[track_caller]
    pub fn read_to_end(&mut self, id: ConnectionId) -> Vec<u8> {
        let (data, end) = self.read_up_to(id, usize::MAX);
        assert_eq!(end, Ok(()), "after {} bytes", data.len());
        data
    }

    /// Sends a request on a new connection, half-closes it, and gives all that comes back.
    #[track_caller]
    pub fn http(&mut self, request: impl AsRef<[u8]>) -> String {
        let id = self.connect(80);
        self.send(id, request);
        self.client.shutdown(id).unwrap();
        let response = self.read_to_end(id);
        self.client.close(id);
        text(response)
    }

    /// The counters that are not zero.
    pub fn refusals(&self) -> Vec<(&'static str, u64)> {
        self.services
            .counters()
            .filter(|&(_, count)| count > 0)
            .collect()
    }

    /// The services have no alarm set, and have given every connection back to the stack.
    #[track_caller]
    pub fn assert_nothing_is_left(&mut self) {
        self.wait(MOMENT);
        assert_eq!(self.services.next_deadline(), None);
        self.wait(IDLE * 2);
        assert_eq!(self.server.connection_count(), 0);
    }
}

/// Responses as text, without their `Date` fields.
pub fn text(bytes: Vec<u8>) -> String {
    let text = String::from_utf8_lossy(&bytes);
    text.split_inclusive('\n')
        .filter(|line| !line.starts_with("Date: "))
        .collect()
}
