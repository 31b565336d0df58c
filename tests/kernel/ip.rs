//! The IP layer against the kernel: extension headers, fragments, MTUs and ICMP errors.
#![allow(unsafe_code)]

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::ops::RangeInclusive;
use std::os::fd::AsRawFd;
use std::time::Duration;
use std::{fs, thread};

use socket2::{Domain, Socket, Type};

use crate::harness::{DEVICE, Server, isolated, nstat, pattern, sh, sysctl, try_sh, wait_until};

const HOSTS: [&str; 2] = ["192.0.2.2", "[2001:db8::2]"];
const DEVICE_KINDS: [&[&str]; 2] = [&[], &["--no-offload"]];

/// Downloads and then uploads `length` bytes with `curl`, and checks both.
fn exchange(curl: &str, host: &str, length: usize) {
    fs::write("body", pattern(length)).unwrap();
    sh(&format!(
        "{curl} -sSg http://{host}/bytes/{length} | cmp - body"
    ));
    let answer = sh(&format!("{curl} -sSg -T body http://{host}/upload"));
    assert!(answer.contains(&sh("sha256sum body")[..64]), "{answer}");
}

/// Replaces this namespace's rules with some for one hook.
fn filter(hook: &str, rules: &str) {
    let chain = format!("chain c {{ type filter hook {hook} priority 0; {rules}; }}");
    sh(&format!(
        "nft flush ruleset; nft 'table inet t {{ {chain}; }}'"
    ));
}

/// The packets that the one counter in the rules has seen.
fn counted() -> u64 {
    sh(r"nft list ruleset | grep -oP 'packets \K\d+'")
        .parse()
        .unwrap()
}

/// Gives each packet of `socket` a header of the kind `option`, which holds only padding.
fn add_extension_header(socket: &Socket, option: libc::c_int) {
    let header: [u8; 8] = [0, 0, 1, 4, 0, 0, 0, 0];
    let (fd, value) = (socket.as_raw_fd(), header.as_ptr().cast());
    // SAFETY: the pointer and the length are those of `header`.
    let result = unsafe { libc::setsockopt(fd, libc::IPPROTO_IPV6, option, value, 8) };
    assert_eq!(result, 0, "{}", io::Error::last_os_error());
}

#[test]
fn ipv6_extension_headers_are_skipped() {
    isolated(&["nft"], || {
        for options in DEVICE_KINDS {
            let server = Server::start(options);
            filter(
                "output",
                "tcp dport 7 exthdr hbh exists exthdr dst exists counter",
            );
            let socket = Socket::new(Domain::IPV6, Type::STREAM, None).unwrap();
            add_extension_header(&socket, libc::IPV6_HOPOPTS);
            add_extension_header(&socket, libc::IPV6_DSTOPTS);
            let echo: SocketAddr = "[2001:db8::2]:7".parse().unwrap();
            socket.connect(&echo.into()).unwrap();
            let (stream, data) = (TcpStream::from(socket), pattern(2_000_000));
            let mut echoed = vec![0; data.len()];
            thread::scope(|scope| {
                scope.spawn(|| (&stream).write_all(&data).unwrap());
                (&stream).read_exact(&mut echoed).unwrap();
            });
            assert!(echoed == data);
            assert!(counted() > 30, "the kernel sent no extension headers");
            server.stop();
        }
    });
}

#[test]
fn ping_is_answered_at_every_size_in_packets_that_fit_the_link() {
    isolated(&["ping", "nstat"], || {
        for options in DEVICE_KINDS {
            let server = Server::start(options);
            for (host, largest_whole, largest, counter) in [
                ("192.0.2.2", 1472, 65_507, "IpReasmOKs"),
                ("-6 2001:db8::2", 1452, 65_527, "Ip6ReasmOKs"),
            ] {
                for size in [0, 56, largest_whole, largest_whole + 1, 8000, largest] {
                    let before = nstat(counter);
                    let output = sh(&format!("ping -c 1 -W 10 -M dont -s {size} {host}"));
                    let answer = format!("{} bytes from", size + 8);
                    assert!(output.contains(&answer), "{output}");
                    assert!(
                        !output.contains("wrong data") && !output.contains("BAD"),
                        "{output}"
                    );
                    let fragmented = nstat(counter) > before;
                    assert_eq!(fragmented, size > largest_whole, "{host}, {size} bytes");
                }
            }
            server.stop();
        }
    });
}

#[test]
fn each_mtu_is_read_from_the_device_and_filled() {
    isolated(&["curl", "ss"], || {
        sh("ip tuntap add tun0 mode tun; ip addr add 192.0.2.1/24 dev tun0; ip link set tun0 up");
        for mtu in [576, 9000, 65_535] {
            sh(&format!("ip link set tun0 mtu {mtu}"));
            let hosts = if mtu < 1280 { &HOSTS[..1] } else { &HOSTS };
            if mtu >= 1280 {
                sh("ip addr replace 2001:db8::1/64 dev tun0 nodad");
            }
            for options in DEVICE_KINDS {
                let device = ["--tun", "tun0", "--addr", "192.0.2.2,2001:db8::2"];
                let server = Server::with_arguments(&[&device, options].concat());
                for (host, headers) in hosts.iter().zip([52, 72]) {
                    exchange("curl", host, 3_000_000);
                    let mut source = TcpStream::connect(format!("{host}:19")).unwrap();
                    source.read_exact(&mut vec![0; 1_000_000]).unwrap();
                    let info = sh("ss -Hti state established dport 19");
                    assert!(
                        info.contains(&format!(" rcvmss:{} ", mtu - headers)),
                        "{info}"
                    );
                }
                server.stop();
            }
        }
    });
}

/// Builds: the stack —1500— here —1400— `router` —1500— `far`. Neither end sees the narrow link.
fn build_narrow_path() {
    sysctl("net.ipv4.ip_forward", "1");
    sysctl("net.ipv6.conf.all.forwarding", "1");
    sysctl("net.ipv6.conf.default.accept_dad", "0");
    sh("mount -t tmpfs tmpfs /run
        for name in router far; do
            ip netns add $name
            ip netns exec $name bash -c 'cd /proc/sys/net; echo 0 > ipv6/conf/default/accept_dad
                echo 1 | tee ipv4/ip_forward ipv6/conf/all/forwarding'
        done
        ip link add narrow mtu 1400 type veth peer name narrow mtu 1400 netns router
        ip -n router link add wide type veth peer name wide netns far
        # Usage: attach IP_OPTIONS DEVICE IPV4 IPV6
        attach() { ip $1 addr add $3/24 dev $2; ip $1 addr add $4/64 dev $2; ip $1 link set $2 up; }
        attach '' narrow 198.51.100.1 2001:db8:1::1
        attach '-n router' narrow 198.51.100.2 2001:db8:1::2
        attach '-n router' wide 203.0.113.1 2001:db8:2::1
        attach '-n far' wide 203.0.113.2 2001:db8:2::2
        for via in 198.51.100.2 2001:db8:1::2; do ip route add default via $via; done
        for via in 198.51.100.1 2001:db8:1::1; do ip -n router route add default via $via; done
        for via in 203.0.113.1 2001:db8:2::1; do ip -n far route add default via $via; done");
}

/// The size of the packets that each download in `far` is receiving.
fn packet_sizes() -> [u32; 2] {
    [("-4", 52), ("-6", 72)].map(|(family, headers)| {
        let info = sh(&format!(
            "ip netns exec far ss {family} -Hti state established"
        ));
        let mss = info.split(' ').find_map(|it| it.strip_prefix("rcvmss:"));
        mss.map_or(0, |mss| mss.parse::<u32>().unwrap() + headers)
    })
}

/// Downloads across the narrow path in both families until the packets have a size in `expected`.
fn find_the_path_mtu(options: &[&str], expected: RangeInclusive<u32>) {
    // A kernel that has learnt the path's MTU would give it away in its MSS.
    sh("for family in -4 -6; do ip -n far $family route flush cache; done");
    // Failed probes are spaced by the window times the round trip, so both are kept small.
    let slow = [
        "--path",
        "delay 1ms rate 20mbit",
        "--max-send-buffer",
        "32K",
    ];
    let server = Server::start(&[options, &slow].concat());
    for (index, host) in HOSTS.iter().enumerate() {
        let curl = format!("curl -sNg -o got{index} http://{host}/bytes/1000000000");
        sh(&format!(
            ": > got{index}; ip netns exec far {curl} &> /dev/null &"
        ));
    }
    let files = ["got0", "got1"];
    wait_until("the packets have the path's size", || {
        thread::sleep(Duration::from_millis(100));
        files
            .iter()
            .all(|file| fs::metadata(file).unwrap().len() > 200_000)
            && packet_sizes().iter().all(|size| expected.contains(size))
    });
    server.stop();
    for received in files.map(|file| fs::read(file).unwrap()) {
        assert!(received == pattern(received.len()));
    }
}

const ROUTER_NEEDS: &[&str] = &["curl", "mount", "nft", "ss"];
const ICMP_TO_THE_STACK: &str = "oifname tun0 meta l4proto { icmp, icmpv6 } counter";

#[test]
fn a_routers_icmp_gives_the_path_mtu_in_both_families() {
    isolated(ROUTER_NEEDS, || {
        build_narrow_path();
        for options in DEVICE_KINDS {
            filter("output", ICMP_TO_THE_STACK);
            find_the_path_mtu(&[options, &["--no-mtu-probing"]].concat(), 1400..=1400);
            assert!(counted() >= 2, "nothing was too big");
        }
        let _server = Server::start(&[]);
        for host in HOSTS {
            exchange("ip netns exec far curl", host, 3_000_000);
        }
    });
}

#[test]
fn with_icmp_filtered_the_path_mtu_is_found_by_probing() {
    isolated(ROUTER_NEEDS, || {
        build_narrow_path();
        for options in DEVICE_KINDS {
            filter("output", &format!("{ICMP_TO_THE_STACK} drop"));
            // The search starts from 1024 or 1280, and stops within 8 bytes of the truth.
            find_the_path_mtu(options, 1392..=1400);
            assert!(counted() >= 2, "no ICMP was filtered");
        }
    });
}

#[test]
fn an_icmp_error_fails_a_connect_at_its_first_syn() {
    isolated(&["nft"], || {
        for (error, message) in [
            ("port-unreachable", "connection refused"),
            ("host-unreachable", "host unreachable"),
            ("admin-prohibited", "host unreachable"),
            ("no-route", "network unreachable"),
        ] {
            for peer in ["192.0.2.1:9000", "[2001:db8::1]:9000"] {
                filter(
                    "input",
                    &format!("tcp dport 9000 counter reject with icmpx {error}"),
                );
                let outcome = try_sh(&format!("cubic-tcp connect {DEVICE} '{peer}'"));
                assert_eq!(outcome.code, 1);
                assert!(outcome.stderr.contains(message), "{error}: {outcome:?}");
                assert_eq!(counted(), 1, "{error} to {peer}");
            }
        }
    });
}
