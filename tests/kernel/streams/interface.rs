//! What an interface adds to `std::net`: its lifetime, its failure, and a stream's further settings.

use std::io::ErrorKind::*;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::time::Duration;
use std::{fs, net as kernel, thread};

use cubic_tcp::congestion::Algorithm;
use cubic_tcp::event::{Detail, EventKind};
use cubic_tcp::net::{Interface, RawSocket, TcpListener, TcpStream};
use cubic_tcp::tun::{Device, DeviceOptions};
use cubic_tcp::{Bytes, Config, Listen};

use super::rig::{BRIEF, KERNEL, OURS, PATIENCE, asleep_in, back_to_back, make_device, on_device};
use crate::harness::{isolated, pattern, sh, wait_until};

fn pair(interface: &Interface) -> (TcpStream, kernel::TcpStream) {
    let listener = kernel::TcpListener::bind((KERNEL, 0)).unwrap();
    let ours = TcpStream::connect(interface, listener.local_addr().unwrap()).unwrap();
    (ours, listener.accept().unwrap().0)
}

/// Writes until the peer's window and our buffer are full, and gives what was taken.
fn fill(stream: &TcpStream) -> Vec<u8> {
    let mut whole = pattern(32 << 20);
    let mut left = Bytes::from(whole.clone());
    stream.set_write_timeout(Some(BRIEF)).unwrap();
    let error = stream.write_bytes(&mut left).unwrap_err();
    assert_eq!(error.kind(), WouldBlock);
    whole.truncate(whole.len() - left.len());
    whole
}

fn rest(mut stream: impl Read) -> Vec<u8> {
    let mut data = Vec::new();
    stream.read_to_end(&mut data).unwrap();
    data
}

/// The status of each thread that runs a device.
fn drivers() -> Vec<String> {
    let tasks = fs::read_dir("/proc/self/task").unwrap();
    let statuses =
        tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("status")).ok());
    statuses
        .filter(|status| status.starts_with("Name:\tcubic-tcp\n"))
        .collect()
}

#[test]
fn after_drain_the_stack_may_vanish_and_nothing_is_lost() {
    isolated(&[], || {
        let interface = on_device();
        let (ours, theirs) = pair(&interface);
        let written = fill(&ours);
        interface.drain(Some(BRIEF)).unwrap();
        drop(ours);
        assert_eq!(interface.drain(Some(BRIEF)).unwrap_err().kind(), TimedOut);
        let reader = thread::spawn(move || rest(theirs));
        interface.drain(None).unwrap();
        sh("ip link del tun0");
        assert!(reader.join().unwrap() == written);
    });
}

#[test]
fn the_thread_outlives_the_last_handle_only_to_deliver() {
    isolated(&[], || {
        let (ours, theirs) = pair(&on_device());
        let written = fill(&ours);
        drop(ours);
        assert_eq!(drivers().len(), 1);
        assert!(rest(&theirs) == written);
        wait_until("the thread ends", || drivers().is_empty());
        for _ in 0..3 {
            Interface::open("tun0", Config::new([OURS])).expect("the device is free at once");
        }
    });
}

#[test]
fn a_deleted_device_wakes_every_waiter_with_its_error() {
    isolated(&[], || {
        let interface = on_device();
        let [
            (reading, _a),
            (writing, _b),
            (dropped, _c),
            (mut early, mut sender),
        ] = [(); 4].map(|()| pair(&interface));
        sender.write_all(b"early").unwrap();
        early.peek(&mut [0]).unwrap();
        fill(&dropped);
        drop(dropped);
        let listener = TcpListener::bind(&interface, Listen::port(7)).unwrap();
        let (raw, nobody) = (RawSocket::new(&interface), ([192, 0, 2, 9], 7).into());
        let (one, other) = (interface.clone(), interface.clone());
        let waiters = [
            asleep_in(move || (&reading).read(&mut [0]).map(drop)),
            asleep_in(move || (&writing).write_all(&vec![0; 64 << 20])),
            asleep_in(move || listener.accept().map(drop)),
            asleep_in(move || raw.recv().map(drop)),
            asleep_in(move || TcpStream::connect(&one, nobody).map(drop)),
            asleep_in(move || other.drain(None)),
        ];
        sh("ip link del tun0");
        for waiter in waiters {
            let error = waiter.join().unwrap().unwrap_err();
            assert_eq!(error.kind(), NetworkDown);
            assert!(error.to_string().contains("tun0 was deleted"), "{error}");
        }
        assert_eq!(early.read(&mut [0; 9]).unwrap(), 5);
        assert_eq!(early.read(&mut [0; 9]).unwrap_err().kind(), NetworkDown);
        assert_eq!(early.write(b"late").unwrap_err().kind(), NetworkDown);
        let late = TcpListener::bind(&interface, Listen::port(8));
        assert_eq!(late.unwrap_err().kind(), NetworkDown);
    });
}

#[test]
fn an_idle_interface_never_wakes() {
    isolated(&[], || {
        let (mut ours, mut theirs) = pair(&on_device());
        ours.write_all(b"?").unwrap();
        theirs.read_exact(&mut [0]).unwrap();
        asleep_in(move || ours.read(&mut [0]));
        // A timer that was set for the handshake may still ring, once.
        thread::sleep(Duration::from_millis(1300));
        let switches = || {
            let status = drivers().pop().unwrap();
            status[status.find("voluntary_ctxt").unwrap()..].to_owned()
        };
        let before = switches();
        thread::sleep(Duration::from_secs(1));
        assert_eq!(switches(), before);
    });
}

#[test]
fn a_write_sent_by_its_own_thread_is_retransmitted_by_the_sleeping_driver() {
    isolated(&[], || {
        let (mut ours, theirs) = pair(&on_device());
        thread::sleep(Duration::from_millis(1300));
        sh("ip link set tun0 down");
        ours.write_all(b"lost at first").unwrap();
        sh("ip link set tun0 up");
        theirs.set_read_timeout(Some(PATIENCE)).unwrap();
        (&theirs).read_exact(&mut [0; 13]).unwrap();
        assert!(ours.info().unwrap().retrans > 0);
    });
}

#[test]
fn an_adopted_descriptor_serves_ipv6_with_a_chosen_controller_and_events() {
    isolated(&[], || {
        make_device();
        let opened = Device::open("tun0", &DeviceOptions::default()).unwrap();
        sh("ip addr add 2001:db8::1/64 dev tun0 nodad");
        let device = Device::from_fd(opened.as_fd().try_clone_to_owned().unwrap()).unwrap();
        let mut config = Config::new(["2001:db8::2".parse().unwrap()]);
        config.events = Detail::Connections;
        let interface = Interface::with_device(device, config).unwrap();
        let listener = TcpListener::bind(&interface, Listen::port(7)).unwrap();
        let theirs = kernel::TcpStream::connect("[2001:db8::2]:7").unwrap();
        let ours = listener
            .try_clone()
            .unwrap()
            .incoming()
            .next()
            .unwrap()
            .unwrap();
        ours.set_controller(&Algorithm::by_name("reno").unwrap())
            .unwrap();
        assert_eq!(ours.info().unwrap().congestion, "reno");
        thread::spawn(move || ours.write_bytes(&mut pattern(4 << 20).into()).unwrap());
        assert!(rest(theirs) == pattern(4 << 20));
        wait_until("its end is reported", || {
            let events = interface.take_events();
            events
                .iter()
                .any(|event| matches!(event.kind, EventKind::Closed(_)))
        });
        assert_eq!(interface.counters().bad_checksum, 0);
    });
}

#[test]
fn keepalive_finds_a_peer_that_has_gone() {
    isolated(&[], || {
        let (mut ours, _theirs) = pair(&on_device());
        let zero = ours.set_keepalive(Some(Duration::ZERO));
        assert_eq!(zero.unwrap_err().kind(), InvalidInput);
        sh("ip link set tun0 down");
        ours.set_keepalive(Some(BRIEF)).unwrap();
        assert_eq!(ours.keepalive().unwrap(), Some(BRIEF));
        assert_eq!(ours.read(&mut [0]).unwrap_err().kind(), TimedOut);
    });
}

#[test]
fn abort_wakes_a_clone_and_resets_the_peer() {
    isolated(&[], || {
        let (ours, mut theirs) = pair(&on_device());
        let mut clone = ours.try_clone().unwrap();
        let reader = asleep_in(move || clone.read(&mut [0]));
        ours.abort();
        assert_eq!(
            reader.join().unwrap().unwrap_err().kind(),
            ConnectionAborted
        );
        assert_eq!(theirs.read(&mut [0]).unwrap_err().kind(), ConnectionReset);
    });
}

#[test]
fn tunnels_that_lose_packets_still_deliver() {
    let (near, far) = back_to_back(|number| number % 50 == 7);
    let listener = TcpListener::bind(&far, Listen::port(7)).unwrap();
    let mut stream = TcpStream::connect(&near, (KERNEL, 7).into()).unwrap();
    let reader = thread::spawn(move || rest(listener.accept().unwrap().0));
    stream.write_all(&pattern(1 << 20)).unwrap();
    assert!(stream.info().unwrap().retrans > 0);
    drop(stream);
    near.drain(Some(PATIENCE)).unwrap();
    assert!(reader.join().unwrap() == pattern(1 << 20));
}

#[test]
fn a_tunnel_runs_the_timers_and_ends_with_its_interface() {
    let (interface, tunnel) = Interface::with_tunnel(Config::new([OURS])).unwrap();
    let puller = asleep_in(move || std::iter::from_fn(|| tunnel.next_packet()).count());
    let timeout = Duration::from_millis(2000);
    let unanswered = TcpStream::connect_timeout(&interface, (KERNEL, 7).into(), timeout);
    assert_eq!(unanswered.unwrap_err().kind(), TimedOut);
    drop(interface);
    assert_eq!(puller.join().unwrap(), 2, "a SYN, and another after 1 s");
}

#[test]
fn a_closed_tunnel_wakes_every_waiter() {
    let (interface, tunnel) = Interface::with_tunnel(Config::new([OURS])).unwrap();
    let listener = TcpListener::bind(&interface, Listen::port(7)).unwrap();
    let acceptor = asleep_in(move || listener.accept());
    thread::scope(|scope| {
        let puller = scope.spawn(|| tunnel.next_packet());
        tunnel.close();
        assert_eq!(puller.join().unwrap(), None);
    });
    let error: io::Error = acceptor.join().unwrap().unwrap_err();
    assert_eq!(error.kind(), NetworkDown);
}
