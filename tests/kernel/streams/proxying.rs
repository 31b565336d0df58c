//! What a proxy needs: any destination, a held handshake, and the packets that are not TCP.

use std::io::ErrorKind::*;
use std::io::{Read, Write};
use std::net::{self as kernel, SocketAddr, UdpSocket};

use cubic_tcp::net::{Interface, RawSocket, TcpListener, TcpStream};
use cubic_tcp::{Config, Listen};
use etherparse::{PacketBuilder, SlicedPacket, TransportSlice};

use super::rig::{BRIEF, KERNEL, OURS, PATIENCE, asleep_in, on_device};
use crate::harness::{isolated, nstat};

const ELSEWHERE: [u8; 4] = [192, 0, 2, 77];

#[test]
fn a_held_connection_waits_to_be_accepted_or_refused() {
    isolated(&["nstat"], || {
        let listener = TcpListener::bind(&on_device(), Listen::everything().hold()).unwrap();
        let destination = SocketAddr::from((ELSEWHERE, 443));

        let client = asleep_in(move || kernel::TcpStream::connect(destination));
        listener.next_request().unwrap().refuse();
        assert_eq!(
            client.join().unwrap().unwrap_err().kind(),
            ConnectionRefused
        );

        let client = asleep_in(move || kernel::TcpStream::connect(destination));
        let request = listener.next_request().unwrap();
        assert_eq!(request.destination(), destination);
        assert_eq!(nstat("TcpInSegs"), 1, "only the reset has come");
        let source = request.source();
        // It is written to and dropped before the handshake is over.
        request.accept().write_all(b"welcome").unwrap();
        let mut client = client.join().unwrap().unwrap();
        assert_eq!(client.local_addr().unwrap(), source);
        assert_eq!(std::io::read_to_string(&mut client).unwrap(), "welcome");
    });
}

#[test]
fn accepting_a_client_that_has_given_up_gives_a_reset_stream() {
    isolated(&[], || {
        let listener = TcpListener::bind(&on_device(), Listen::everything().hold()).unwrap();
        kernel::TcpStream::connect_timeout(&(ELSEWHERE, 443).into(), BRIEF).unwrap_err();
        let (mut stream, _) = listener.accept().unwrap();
        assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), ConnectionReset);
    });
}

#[test]
fn a_connection_can_come_from_any_address() {
    isolated(&[], || {
        let interface = on_device();
        let listener = kernel::TcpListener::bind((KERNEL, 80)).unwrap();
        let local = SocketAddr::from((ELSEWHERE, 1234));
        TcpStream::connect_from(&interface, local, (KERNEL, 80).into(), None).unwrap();
        assert_eq!(listener.accept().unwrap().1, local);
    });
}

fn datagram(from: ([u8; 4], u16), to: ([u8; 4], u16), payload: &[u8]) -> Vec<u8> {
    let (builder, mut packet) = (PacketBuilder::ipv4(from.0, to.0, 64), Vec::new());
    builder
        .udp(from.1, to.1)
        .write(&mut packet, payload)
        .unwrap();
    packet
}

#[test]
fn udp_reaches_the_embedder_and_its_answer_reaches_the_kernel() {
    isolated(&[], || {
        let raw = RawSocket::new(&on_device());
        assert_eq!(raw.recv_timeout(BRIEF).unwrap_err().kind(), WouldBlock);
        let socket = UdpSocket::bind((KERNEL, 5000)).unwrap();
        socket.connect(SocketAddr::from((ELSEWHERE, 53))).unwrap();
        socket.send(b"question").unwrap();
        let packet = raw.recv().unwrap();
        let expected = datagram(([192, 0, 2, 1], 5000), (ELSEWHERE, 53), b"question");
        let Some(TransportSlice::Udp(udp)) = SlicedPacket::from_ip(&packet).unwrap().transport
        else {
            panic!("not UDP: {packet:?}")
        };
        assert_eq!(udp.slice(), &expected[20..]);

        assert_eq!(raw.send(b"answer").unwrap_err().kind(), InvalidInput);
        raw.send(&datagram(
            (ELSEWHERE, 53),
            ([192, 0, 2, 1], 5000),
            b"answer",
        ))
        .unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut answer = [0; 6];
        socket.recv(&mut answer).unwrap();
        assert_eq!(&answer, b"answer");
    });
}

#[test]
fn foreign_packets_queue_within_a_bound_and_only_for_a_reader() {
    let (interface, tunnel) = Interface::with_tunnel(Config::new([OURS])).unwrap();
    let packet = datagram(([192, 0, 2, 1], 5000), (ELSEWHERE, 53), b"question");
    tunnel.deliver(&packet);
    let raw = RawSocket::new(&interface);
    (0..4100).for_each(|_| tunnel.deliver(&packet));
    assert_eq!(raw.drops(), 4);
    assert_eq!(raw.recv().unwrap(), packet);
    let puller = asleep_in(move || tunnel.next_packet());
    raw.send(&packet).unwrap();
    assert_eq!(puller.join().unwrap(), Some(packet));
}
