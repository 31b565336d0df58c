//! The library's device and event loop, driven as an embedder drives them.

use std::io::{Read, Write};
use std::net::{TcpListener, UdpSocket};
use std::num::NonZeroU16;
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::Duration;

use cubic_tcp::tun::{Device, DeviceError, DeviceOptions, EventLoop, Hooks, Verdict};
use cubic_tcp::{Application, Bytes, Checksum, Config, Instant, Offload, Stack, Transmit};
use etherparse::{NetSlice, SlicedPacket, TransportSlice};

use crate::harness::{isolated, pattern, sh};

fn start() -> (EventLoop, Stack) {
    let opened = Device::open("tun0", &DeviceOptions::default()).unwrap();
    sh("ip link set tun0 addrgenmode none mtu 1400 txqueuelen 2000
        ip addr add 192.0.2.1/24 dev tun0; ip link set tun0 up");
    let device = Device::from_fd(opened.as_fd().try_clone_to_owned().unwrap()).unwrap();
    let config = Config::new([[192, 0, 2, 2].into()]);
    let stack = device.new_stack(config).unwrap();
    (EventLoop::new(device).unwrap(), stack)
}

/// Records when it was polled, and asks to be polled again after `period`.
#[derive(Default)]
struct Ticker {
    polls: Vec<Instant>,
    period: Option<Duration>,
}

impl Application for Ticker {
    fn poll(&mut self, _: &mut Stack, now: Instant) {
        self.polls.push(now);
    }

    fn next_deadline(&self) -> Option<Instant> {
        Some(*self.polls.last()? + self.period?)
    }
}

#[test]
fn an_adopted_descriptor_brings_its_name_mtu_and_offload() {
    isolated(&[], || {
        let (event_loop, stack) = start();
        assert_eq!(event_loop.device().name(), "tun0");
        assert_eq!((stack.config().mtu, stack.config().offload), (1400, true));
        let not_tun = Device::from_fd(UnixStream::pair().unwrap().0.into());
        assert!(matches!(not_tun, Err(DeviceError::NotTun)));
    });
}

#[derive(Default)]
struct Foreign(Vec<Vec<u8>>);

impl Hooks for Foreign {
    fn foreign(&mut self, packet: &[u8], offload: Offload, _: Instant) {
        if packet[0] >> 4 == 4 {
            assert_eq!(offload, Offload::NONE);
            self.0.push(packet.to_vec());
        }
    }
}

#[test]
fn a_backlog_is_read_in_bounded_turns_and_udp_reaches_the_owner_as_on_a_wire() {
    isolated(&[], || {
        let (mut event_loop, mut stack) = start();
        let socket = UdpSocket::bind("192.0.2.1:0").unwrap();
        for length in 0..1000 {
            socket.send_to(&pattern(length), "192.0.2.2:53").unwrap();
        }
        let (mut ticker, mut foreign) = (Ticker::default(), Foreign::default());
        // No packet comes after these, so a loop that forgot its readiness would hang here.
        while foreign.0.len() < 1000 {
            event_loop.wait(None).unwrap();
            (event_loop.turn(&mut stack, &mut ticker, &mut foreign)).unwrap();
        }
        assert!(ticker.polls.len() >= 1000 / 64);
        for (length, packet) in foreign.0.iter().enumerate() {
            let packet = SlicedPacket::from_ip(packet).unwrap();
            let (Some(NetSlice::Ipv4(ip)), Some(TransportSlice::Udp(udp))) =
                (packet.net, packet.transport)
            else {
                panic!("not UDP over IPv4");
            };
            let (ip, header) = (ip.header().to_header(), udp.to_header());
            let expected = header.calc_checksum_ipv4(&ip, &pattern(length));
            assert_eq!(udp.checksum(), expected.unwrap());
        }
    });
}

#[test]
fn deadlines_are_never_early_nor_rounded_up_to_a_millisecond() {
    isolated(&[], || {
        let (mut event_loop, mut stack) = start();
        let period = Duration::from_micros(200);
        let mut ticker = Ticker::default();
        ticker.period.replace(period);
        for _ in 0..500 {
            event_loop.turn(&mut stack, &mut ticker, &mut ()).unwrap();
            event_loop.wait(None).unwrap();
        }
        let gaps: Vec<_> = ticker.polls.windows(2).map(|t| t[1] - t[0]).collect();
        // A busy machine lengthens any number of the gaps, but rounding would lengthen them all.
        let fine = period..Duration::from_millis(1);
        assert!(gaps.iter().any(|gap| fine.contains(gap)));
        // The few that are short follow a packet of the kernel's own.
        assert!(gaps.iter().filter(|&&gap| gap < period).count() < 10);
    });
}

#[test]
fn another_thread_and_a_watched_descriptor_each_end_a_wait() {
    isolated(&[], || {
        let (mut event_loop, mut stack) = start();
        let (ours, mut theirs) = UnixStream::pair().unwrap();
        let handle = event_loop.handle();
        let mut step = || {
            (event_loop.turn(&mut stack, &mut Ticker::default(), &mut ())).unwrap();
            event_loop.wait(None).unwrap().to_vec()
        };
        for _ in 0..20 {
            let handle = handle.clone();
            let waker = thread::spawn(move || handle.wake().unwrap());
            assert_eq!(step(), []);
            waker.join().unwrap();
        }
        handle.watch(ours.as_fd(), 42).unwrap();
        theirs.write_all(b"x").unwrap();
        let ready = step();
        assert_eq!((ready[0].key, ready[0].readable), (42, true));
    });
}

#[test]
fn a_loop_that_never_sleeps_still_hears_the_device_and_a_watched_descriptor() {
    isolated(&[], || {
        let (mut event_loop, mut stack) = start();
        let (mut ticker, mut foreign) = (Ticker::default(), Foreign::default());
        ticker.period.replace(Duration::ZERO);
        let mut step = |event_loop: &mut EventLoop| {
            assert!(ticker.polls.len() < 1_000_000, "it heard nothing");
            (event_loop.turn(&mut stack, &mut ticker, &mut foreign)).unwrap();
            (foreign.0.len(), event_loop.wait(None).unwrap().len())
        };
        assert_eq!(step(&mut event_loop), (0, 0));
        let socket = UdpSocket::bind("192.0.2.1:0").unwrap();
        let send = || socket.send_to(b"x", "192.0.2.2:53").unwrap();
        send();
        while step(&mut event_loop).0 == 0 {}

        // Each turn now ends with packets left to read.
        (0..65).for_each(|_| _ = send());
        step(&mut event_loop);
        let (ours, _theirs) = UnixStream::pair().unwrap();
        event_loop.handle().watch(ours.as_fd(), 42).unwrap();
        let heard = (0..1000).any(|_| {
            (0..64).for_each(|_| _ = send());
            step(&mut event_loop).1 == 1
        });
        assert!(heard);
    });
}

#[test]
fn small_packets_of_every_size_arrive_whole() {
    isolated(&[], || {
        let (mut event_loop, mut stack) = start();
        let listener = TcpListener::bind("192.0.2.1:0").unwrap();
        let id = stack.connect(listener.local_addr().unwrap()).unwrap();
        stack.set_nodelay(id, true).unwrap();
        let mut turn = |stack: &mut Stack| {
            (event_loop.turn(stack, &mut Ticker::default(), &mut ())).unwrap();
        };
        while stack.status(id).is_err() {
            turn(&mut stack);
        }
        let mut stream = listener.accept().unwrap().0;
        stream
            .set_read_timeout(Some(Duration::from_secs(5)))
            .unwrap();
        for size in 1..300 {
            assert_eq!(stack.write(id, &pattern(size)), Ok(size));
            turn(&mut stack);
            let mut data = vec![0; size];
            stream.read_exact(&mut data).unwrap();
            assert_eq!(data, pattern(size));
            stream.write_all(b"!").unwrap();
        }
    });
}

/// Gives each large packet the one segment size that Linux refuses with EINVAL.
#[derive(Default)]
struct Spoiler {
    waiting: Vec<Vec<u8>>,
    lent: Vec<u8>,
    spoiled: usize,
}

impl Hooks for Spoiler {
    fn outbound(&mut self, transmit: &Transmit<'_>, _: Instant) -> Verdict {
        if transmit.offload().segment_size.is_none() {
            return Verdict::Pass;
        }
        self.waiting.insert(0, Vec::new());
        transmit.write_to(&mut self.waiting[0]);
        self.spoiled += 1;
        Verdict::Taken
    }

    fn poll_outbound(&mut self, _: Instant) -> Option<(&[u8], Offload)> {
        self.lent = self.waiting.pop()?;
        let offload = Offload::new(Some(NonZeroU16::MAX), Checksum::Partial);
        Some((&self.lent, offload))
    }

    fn next_deadline(&self) -> Option<Instant> {
        self.waiting.first().map(|_| Instant::ZERO)
    }
}

#[test]
fn a_refused_large_write_turns_offload_off_and_loses_nothing() {
    isolated(&[], || {
        let (mut event_loop, mut stack) = start();
        let listener = TcpListener::bind("192.0.2.1:0").unwrap();
        let id = stack.connect(listener.local_addr().unwrap()).unwrap();
        let reader = thread::spawn(move || {
            let mut data = vec![0; 1_000_000];
            listener.accept().unwrap().0.read_exact(&mut data).unwrap();
            data
        });
        let (mut data, mut spoiler) = (Bytes::from(pattern(1_000_000)), Spoiler::default());
        let mut ticker = Ticker::default();
        ticker.period.replace(Duration::from_millis(1));
        while !reader.is_finished() {
            let _ = stack.write_bytes(id, &mut data);
            (event_loop.turn(&mut stack, &mut ticker, &mut spoiler)).unwrap();
            event_loop.wait(None).unwrap();
        }
        assert!(reader.join().unwrap() == pattern(1_000_000));
        assert!(spoiler.spoiled > 0 && !stack.config().offload);
        assert_eq!(event_loop.write_drops(), 0);
    });
}
