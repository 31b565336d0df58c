//! Downloads and uploads by real curl, checked by SHA-256 and by the kernel's own counters.

use std::fs;

use crate::harness::{Server, isolated, nstat, pattern, sh, sysctl, try_sh};

const BAD_PATH: &str = "delay 2ms loss 2% reorder 5% duplicate 2% corrupt 1% seed 7";
const NEEDS: &[&str] = &["curl", "nstat"];
const IPV4: &str = "192.0.2.2";
const IPV6: &str = "[2001:db8::2]";

fn download(host: &str, length: usize) {
    fs::write("expected", pattern(length)).unwrap();
    let digest = sh(&format!(
        "curl -sSg http://{host}/bytes/{length} | sha256sum"
    ));
    assert_eq!(digest, sh("sha256sum < expected"));
}

fn upload(host: &str, length: usize) {
    let digest = sh(&format!(
        "head -c {length} /dev/urandom | tee body | sha256sum"
    ));
    let answer = sh(&format!("curl -sSg -T body http://{host}/upload"));
    assert!(answer.contains(&digest[..64]), "{answer} lacks {digest}");
    assert!(answer.contains(&length.to_string()), "{answer}");
}

fn clean_path(options: &[&str]) {
    isolated(NEEDS, || {
        let server = Server::start(options);
        for host in [IPV4, IPV6] {
            download(host, 20_000_000);
            upload(host, 20_000_000);
        }
        assert_eq!(nstat("TcpInCsumErrors"), 0);
        server.stop();
    });
}

#[test]
fn clean_path_with_offload() {
    clean_path(&[]);
}

#[test]
fn clean_path_on_a_plain_device() {
    clean_path(&["--no-offload"]);
}

fn bad_path(host: &str, options: &[&str], sack: bool, timestamps: bool) {
    isolated(NEEDS, || {
        sysctl("net.ipv4.tcp_sack", &u8::from(sack).to_string());
        sysctl("net.ipv4.tcp_timestamps", &u8::from(timestamps).to_string());
        let server = Server::start(&[&["--path", BAD_PATH], options].concat());
        download(host, 1_000_000);
        upload(host, 1_000_000);
        assert!(nstat("TcpInCsumErrors") > 0, "nothing was corrupted");
        assert!(nstat("TcpExtTCPOFOQueue") > 0, "nothing came out of order");
        // The kernel recovered by our SACK blocks, and DSACKs went both ways.
        for counter in ["SackRecovery", "DSACKRecv", "DSACKOldSent"] {
            let count = nstat(&format!("TcpExtTCP{counter}"));
            assert_eq!(count > 0, sack, "{counter} is {count}");
        }
        server.stop();
    });
}

macro_rules! bad_paths {
    ($($name:ident: $host:expr, $options:expr, sack $sack:expr, timestamps $timestamps:expr;)*) => {
        $(#[test]
        fn $name() {
            bad_path($host, &$options, $sack, $timestamps);
        })*
    };
}

bad_paths! {
    bad_path_offload: IPV4, [], sack true, timestamps true;
    bad_path_offload_no_sack: IPV4, [], sack false, timestamps true;
    bad_path_offload_no_timestamps: IPV4, [], sack true, timestamps false;
    bad_path_offload_neither: IPV4, [], sack false, timestamps false;
    bad_path_plain: IPV4, ["--no-offload"], sack true, timestamps true;
    bad_path_plain_no_sack: IPV4, ["--no-offload"], sack false, timestamps true;
    bad_path_plain_no_timestamps: IPV4, ["--no-offload"], sack true, timestamps false;
    bad_path_plain_neither: IPV4, ["--no-offload"], sack false, timestamps false;
    bad_path_ipv6_offload: IPV6, [], sack true, timestamps true;
    bad_path_ipv6_plain: IPV6, ["--no-offload"], sack true, timestamps true;
}

#[test]
fn congestion_marks_are_echoed_in_both_roles() {
    isolated(NEEDS, || {
        sysctl("net.ipv4.tcp_ecn", "1");
        let server = Server::start(&["--path", "delay 2ms rate 40mbit mark above 10"]);
        download(IPV4, 2_000_000);
        assert!(nstat("IpExtInECT0Pkts") > 0, "our data was not ECN-capable");
        assert!(nstat("IpExtInCEPkts") > 0, "none of our data was marked");
        upload(IPV4, 2_000_000);
        assert!(nstat("TcpExtTCPDeliveredCE") > 0, "we echoed no mark");
        server.stop();
    });
}

#[test]
fn the_smallest_and_largest_mtus_carry_data() {
    isolated(NEEDS, || {
        for mtu in ["576", "9000", "65535"] {
            let device = "--tun tun0 --addr 192.0.2.2 --host-addr 192.0.2.1/24 --mtu";
            let arguments: Vec<&str> = device.split(' ').chain([mtu]).collect();
            let server = Server::with_arguments(&arguments);
            download(IPV4, 2_000_000);
            upload(IPV4, 2_000_000);
            server.stop();
        }
    });
}

#[test]
fn a_closed_port_refuses_and_ping_is_answered() {
    isolated(&["curl", "ping"], || {
        let server = Server::start(&[]);
        assert_eq!(try_sh("curl -sS -m 10 http://192.0.2.2:81/").code, 7);
        sh("ping -c 1 -W 10 192.0.2.2 && ping -c 1 -W 10 2001:db8::2");
        server.stop();
    });
}

#[test]
fn a_capture_has_wire_sized_segments_with_true_checksums() {
    isolated(&["curl", "tshark"], || {
        let server = Server::start(&["--pcap", "both.pcap"]);
        download(IPV4, 1_000_000);
        upload(IPV6, 1_000_000);
        server.stop();
        let rows = sh("tshark -r both.pcap -o tcp.check_checksum:TRUE -Y tcp \
                       -T fields -e frame.len -e tcp.checksum.status -e tcp.len");
        let mut payload = 0;
        for row in rows.lines() {
            let fields: Vec<u32> = row.split('\t').map(|n| n.parse().unwrap()).collect();
            assert!(fields[0] <= 1500 && fields[1] == 1, "{row}");
            payload += fields[2];
        }
        assert!(payload > 2_000_000, "only {payload} bytes were captured");
    });
}
