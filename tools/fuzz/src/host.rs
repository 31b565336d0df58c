//! The stack under attack, its clock, and what its peer has seen of each connection.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use cubic_tcp::{Config, ConnectionId, Instant, Listen, ListenerId, Stack};
use etherparse::{SlicedPacket, TcpOptionElement, TcpSlice, TransportSlice};

pub const FLOWS: usize = 4;
pub const PORT: u16 = 80;
const FIRST_PEER_PORT: u16 = 1000;
/// No input fills this many packets in one instant, unless the stack spins.
const MOST_PACKETS: usize = 100_000;
const MOST_TIMERS: usize = 10_000;

/// Host `number`'s address of each family.
pub fn addresses(number: u8) -> [IpAddr; 2] {
    let v6 = Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, number.into());
    [Ipv4Addr::new(192, 0, 2, number).into(), v6.into()]
}

/// One pair of ports.
#[derive(Clone)]
pub struct Flow {
    pub local: SocketAddr,
    pub peer: SocketAddr,
    pub id: Option<ConnectionId>,
    /// The stack's latest acknowledgment.
    pub expected: u32,
    /// The end of all that the stack has sent, and how much of it the peer has acknowledged.
    pub sent: u32,
    pub acked: u32,
    pub timestamp: u32,
    pub last_packet: Vec<u8>,
}

impl Flow {
    fn new(index: usize) -> Flow {
        Flow {
            local: SocketAddr::new(addresses(2)[index % 2], PORT),
            peer: SocketAddr::new(addresses(1)[index % 2], FIRST_PEER_PORT + index as u16),
            id: None,
            // Close to the wrap.
            expected: u32::MAX - 3000,
            sent: 0,
            acked: 0,
            timestamp: 0,
            last_packet: Vec::new(),
        }
    }

    fn observe(&mut self, tcp: &TcpSlice) {
        let length = tcp.payload().len() as u32 + u32::from(tcp.syn()) + u32::from(tcp.fin());
        let end = tcp.sequence_number().wrapping_add(length);
        if tcp.syn() {
            (self.sent, self.acked) = (end, end);
        } else if !tcp.rst() && end.wrapping_sub(self.sent) as i32 > 0 {
            self.sent = end;
        }
        if tcp.ack() && !tcp.rst() {
            self.expected = tcp.acknowledgment_number();
        }
        for option in tcp.options_iterator() {
            if let TcpOptionElement::Timestamp(value, _) = option.expect("a malformed option") {
                self.timestamp = value;
            }
        }
    }
}

pub struct Host {
    pub stack: Stack,
    pub listener: ListenerId,
    pub flows: [Flow; FLOWS],
    pub now: Instant,
}

impl Host {
    pub fn new(config: Config, listen: Listen) -> Host {
        let mut stack = Stack::new(config, 1).unwrap();
        Host {
            listener: stack.listen(listen).unwrap(),
            stack,
            flows: std::array::from_fn(Flow::new),
            now: Instant::ZERO,
        }
    }

    /// Accepts a connection, if one waits, and closes the one that had its ports before.
    pub fn accept(&mut self) {
        let Ok(id) = self.stack.accept(self.listener) else {
            return;
        };
        let peer = self.stack.peer_addr(id).unwrap();
        let replaced = match self.flows.iter_mut().find(|flow| flow.peer == peer) {
            Some(flow) => flow.id.replace(id),
            None => Some(id),
        };
        replaced.into_iter().for_each(|id| self.stack.close(id));
    }

    /// Takes all that the stack has to say, and checks that each packet is well formed.
    pub fn drain(&mut self) {
        while self.stack.poll_ready().is_some() {}
        let (mtu, mut packet) = (self.stack.config().mtu.into(), Vec::new());
        for _ in 0..MOST_PACKETS {
            let Some(transmit) = self.stack.poll_transmit(self.now) else {
                while self.stack.poll_event().is_some() {}
                return;
            };
            packet.clear();
            transmit.write_to(&mut packet);
            let sliced = SlicedPacket::from_ip(&packet).expect("a malformed packet");
            let Some(TransportSlice::Tcp(tcp)) = sliced.transport else {
                continue;
            };
            let on_the_wire = match transmit.offload().segment_size {
                Some(size) => transmit.header().len() + usize::from(size.get()),
                None => usize::MAX,
            };
            assert!(packet.len().min(on_the_wire) <= mtu, "larger than the MTU");
            let index = tcp.destination_port().wrapping_sub(FIRST_PEER_PORT);
            if let Some(flow) = self.flows.get_mut(usize::from(index)) {
                flow.observe(&tcp);
                flow.last_packet = transmit.header().to_vec();
            }
        }
        panic!("the stack never stops sending");
    }

    /// Lets `time` pass, with each timer at its own deadline, up to `most` of them.
    pub fn wait(&mut self, time: Duration, most: usize) {
        let end = self.now + time;
        self.drain();
        for _ in 0..most {
            let Some(due) = self.stack.next_deadline().filter(|&due| due <= end) else {
                break;
            };
            self.now = self.now.max(due);
            self.stack.handle_timers(self.now);
            self.drain();
        }
        self.now = end;
    }

    /// Closes everything and falls silent. Every connection must then end and free its memory.
    pub fn finish(mut self) {
        self.stack.close_listener(self.listener);
        for id in self.flows.iter().filter_map(|flow| flow.id) {
            self.stack.close(id);
        }
        self.wait(Duration::from_secs(86_400), MOST_TIMERS);
        let left = Vec::from_iter(self.stack.infos());
        assert!(left.is_empty(), "connections never end: {left:#?}");
        assert_eq!(self.stack.buffered(), 0);
    }
}
