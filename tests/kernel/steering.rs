//! The library's four queues, with packets made to arrive on the wrong one.

use std::io::Write;
use std::net::{SocketAddr, TcpListener};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use cubic_tcp::tun::{Device, DeviceOptions, Hooks, Queue, Verdict};
use cubic_tcp::{Application, Config, ConnectionId, Error, Instant, Offload, Stack, Transmit};
use etherparse::{IpFragOffset, IpNumber, Ipv4Header, Ipv6FragmentHeader, PacketBuilder};

use crate::harness::{isolated, pattern, sh};

const PEERS: [&str; 2] = ["192.0.2.1:9000", "[2001:db8::1]:9000"];

fn start() -> Vec<Queue> {
    let devices = Device::open_queues("tun0", &DeviceOptions::default(), 4).unwrap();
    sh("ip link set tun0 addrgenmode none up
        ip addr add 192.0.2.1/24 dev tun0; ip addr add 2001:db8::1/64 dev tun0 nodad");
    let config = Config::new(["192.0.2.2", "2001:db8::2"].map(|it| it.parse().unwrap()));
    Queue::for_each(devices, &config, &[5201]).unwrap()
}

/// Writes a stack's packets to another queue, where the kernel then sends the answers.
struct Detour(Device);

impl Hooks for Detour {
    fn outbound(&mut self, transmit: &Transmit<'_>, _: Instant) -> Verdict {
        self.0.transmit(transmit).unwrap();
        Verdict::Taken
    }
}

/// Reads one connection to its end.
struct Download {
    id: ConnectionId,
    data: Vec<u8>,
    end: Option<Result<(), Error>>,
}

impl Application for Download {
    fn poll(&mut self, stack: &mut Stack, _: Instant) {
        while self.end.is_none() {
            match stack.read_bytes(self.id) {
                Ok(piece) if !piece.is_empty() => self.data.extend_from_slice(&piece),
                Err(Error::WouldBlock) => return,
                end => self.end = Some(end.map(drop)),
            }
        }
    }
}

/// Has every queue connect to `peer` from a thread of its own, and write through the next queue.
fn download_on_each(queues: &mut [Queue], peer: SocketAddr) -> Vec<Download> {
    let handles: Vec<_> = queues.iter().map(|it| it.event_loop.handle()).collect();
    let copy = |queue: &Queue| queue.event_loop.device().as_fd().try_clone_to_owned();
    let mut detours: Vec<_> = queues.iter().map(|queue| copy(queue).unwrap()).collect();
    detours.rotate_left(1);
    let unfinished = AtomicUsize::new(queues.len());
    let run = |queue: &mut Queue, mut detour: Detour| {
        let id = queue.stack.connect(peer).unwrap();
        let (data, end) = (Vec::new(), None);
        let mut download = Download { id, data, end };
        while unfinished.load(SeqCst) > 0 {
            let had_ended = download.end.is_some();
            let hooks = &mut queue.steering.around(&mut detour);
            (queue
                .event_loop
                .turn(&mut queue.stack, &mut download, hooks))
            .unwrap();
            if !had_ended && download.end.is_some() && unfinished.fetch_sub(1, SeqCst) == 1 {
                handles.iter().for_each(|handle| handle.wake().unwrap());
            }
            queue.event_loop.wait(None).unwrap();
        }
        download
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (queues.iter_mut().zip(detours))
            .map(|(queue, fd)| scope.spawn(|| run(queue, Detour(Device::from_fd(fd).unwrap()))))
            .collect();
        threads.into_iter().map(|it| it.join().unwrap()).collect()
    })
}

#[test]
fn replies_to_a_connect_reach_it_from_another_queue() {
    isolated(&[], || {
        let mut queues = start();
        let listener = TcpListener::bind("[::]:9000").unwrap();
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                stream.write_all(&pattern(2_000_000)).unwrap();
            }
        });
        for peer in PEERS {
            for download in download_on_each(&mut queues, peer.parse().unwrap()) {
                assert_eq!(download.end, Some(Ok(())));
                assert!(download.data == pattern(2_000_000));
            }
        }
        for queue in &queues {
            // No packet holds over 64 KB.
            assert!(queue.steering.handed_over() > 60);
            assert_eq!(queue.stack.counters().no_connection, 0);
        }
    });
}

#[test]
fn an_icmp_error_reaches_the_connection_that_it_quotes() {
    isolated(&["nft"], || {
        let mut queues = start();
        sh(
            "nft 'table inet t { chain c { type filter hook input priority 0;
                tcp dport 9000 counter reject with icmpx port-unreachable; }; }'",
        );
        for peer in PEERS {
            for download in download_on_each(&mut queues, peer.parse().unwrap()) {
                assert!(matches!(download.end, Some(Err(Error::Refused))));
            }
        }
        assert!(queues.iter().any(|it| it.steering.handed_over() > 0));
        assert!(queues.iter().all(|it| it.stack.counters().bad_icmp == 0));
    });
}

#[test]
fn just_one_queue_may_connect_from_a_given_port() {
    isolated(&[], || {
        let (mut queues, peer) = (start(), PEERS[0].parse().unwrap());
        for port in [1000, 1001, 5201] {
            let local = SocketAddr::from(([192, 0, 2, 2], port));
            let connect = |queue: &mut Queue| queue.stack.connect_from(local, peer).err();
            let errors: Vec<_> = queues.iter_mut().map(connect).collect();
            let refused = errors.iter().filter(|it| **it == Some(Error::AddressInUse));
            assert_eq!(refused.count(), 3);
            assert!(port != 5201 || errors[0].is_none());
        }
    });
}

/// A segment to the stack, with 100 bytes of payload.
fn segment(ipv4: bool, ports: [u16; 2]) -> Vec<u8> {
    let v6 = |host| std::net::Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, host).octets();
    let ip = match ipv4 {
        true => PacketBuilder::ipv4([192, 0, 2, 1], [192, 0, 2, 2], 64),
        false => PacketBuilder::ipv6(v6(1), v6(2), 64),
    };
    let mut packet = Vec::new();
    let tcp = ip.tcp(ports[0], ports[1], 1, 1000);
    tcp.write(&mut packet, &pattern(100)).unwrap();
    packet
}

/// Cuts a [`segment`] into three.
fn fragments(packet: &[u8], id: u16) -> Vec<Vec<u8>> {
    let (header, payload) = packet.split_at(packet.len() - 120);
    let fragment = |(piece, index): (&[u8], u16)| {
        let (offset, more) = (IpFragOffset::try_new(5 * index).unwrap(), index < 2);
        let Ok((mut ip, _)) = Ipv4Header::from_slice(header) else {
            let extension = Ipv6FragmentHeader::new(IpNumber::TCP, offset, more, id.into());
            let length_and_next = [0, 48, IpNumber::IPV6_FRAGMENTATION_HEADER.0];
            let (start, rest) = (&header[..4], &header[7..]);
            return [start, &length_and_next, rest, &extension.to_bytes(), piece].concat();
        };
        (ip.total_len, ip.identification, ip.dont_fragment) = (60, id, false);
        (ip.fragment_offset, ip.more_fragments) = (offset, more);
        ip.header_checksum = ip.calc_header_checksum();
        [&ip.to_bytes(), piece].concat()
    };
    payload.chunks(40).zip(0..).map(fragment).collect()
}

/// Has each queue in turn read one of `packets`, and says what then reaches which stack.
fn deliveries(queues: &mut [Queue], packets: &[Vec<u8>]) -> Vec<(usize, Vec<u8>)> {
    let (mut delivered, none) = (Vec::new(), &mut ());
    for (packet, index) in packets.iter().zip((0..4).cycle()) {
        let mut hooks = queues[index].steering.around(none);
        if hooks.inbound(packet, Offload::NONE, Instant::ZERO) == Verdict::Pass {
            delivered.push((index, packet.clone()));
        }
    }
    // A fragment is handed over, and then the whole may be.
    for index in (0..4).chain(0..4) {
        let mut hooks = queues[index].steering.around(none);
        while let Some((packet, _)) = hooks.poll_inbound(Instant::ZERO) {
            delivered.push((index, packet.to_vec()));
        }
    }
    delivered
}

#[test]
fn a_segment_in_fragments_on_three_queues_goes_where_the_whole_would() {
    isolated(&[], || {
        let mut queues = start();
        for port in 40_000..40_064 {
            let packet = segment(port % 2 == 0, [port, 80]);
            let mut pieces = fragments(&packet, port);
            pieces.rotate_left(usize::from(port % 3));
            let whole = deliveries(&mut queues, &[packet]);
            assert_eq!(whole.len(), 1);
            assert_eq!(deliveries(&mut queues, &pieces), whole);
        }
    });
}

#[test]
fn a_queue_that_falls_behind_loses_packets_that_are_counted() {
    isolated(&[], || {
        let mut queues = start();
        // The port is pinned, so three in four of these are strays.
        let packets = vec![segment(true, [40_000, 5201]); 8000];
        for round in 1..=2 {
            assert_eq!(deliveries(&mut queues, &packets).len(), 2000 + 4096);
            let drops = queues.iter().flat_map(|queue| queue.steering.drops());
            let full = drops.filter(|(name, _)| *name == "handover_full");
            assert_eq!(full.map(|it| it.1).sum::<u64>(), round * (6000 - 4096));
        }
    });
}
