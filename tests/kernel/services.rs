//! The HTTP server with real curl, and the small services with the kernel's sockets.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;

use crate::harness::{Server, isolated, pattern, sh, try_sh};

#[test]
fn echo_discard_and_the_source_serve_both_families() {
    isolated(&[], || {
        let server = Server::start(&[]);
        let data = pattern(5_000_000);
        for host in ["192.0.2.2", "2001:db8::2"] {
            for (port, expected) in [(7, &data[..]), (9, &[]), (19, &data[..])] {
                let stream = TcpStream::connect((host, port)).unwrap();
                let mut answer = Vec::new();
                thread::scope(|scope| {
                    scope.spawn(|| {
                        (&stream).write_all(&data).unwrap();
                        stream.shutdown(Shutdown::Write).unwrap();
                    });
                    (&stream).take(5_000_000).read_to_end(&mut answer).unwrap();
                });
                assert!(answer == expected, "port {port} of {host}");
            }
        }
        server.stop();
    });
}

#[test]
fn curl_keeps_one_connection_for_every_kind_of_request() {
    isolated(&["curl"], || {
        let server = Server::start(&[]);
        let digest = sh("head -c 3000000 /dev/urandom | tee body | sha256sum");
        let each = r"-sS -w '%{http_code} %{num_connects} %{size_download}\n'";
        let lines = sh(&format!(
            "curl {each} -o /dev/null http://192.0.2.2/bytes/1000 \
             --next {each} -o /dev/null -I http://192.0.2.2/bytes/1000 \
             --next {each} -T - --expect100-timeout 100 -m 50 http://192.0.2.2/upload \
             --next {each} --data-binary @body http://192.0.2.2/upload < body"
        ));
        let upload = format!("3000000 {}\n200 0 73", &digest[..64]);
        assert_eq!(lines, format!("200 1 1000\n200 0 0\n{upload}\n{upload}"));
        assert_eq!(
            sh("curl -sS -0 http://192.0.2.2/bytes/300000 | wc -c"),
            "300000"
        );
        server.stop();
    });
}

#[test]
fn curl_sees_the_error_for_an_upload_that_is_refused() {
    isolated(&["curl"], || {
        let server = Server::start(&["--path", "delay 1ms"]);
        sh("head -c 20000000 /dev/zero > body");
        let curl = "curl -sS -o /dev/null -w '%{http_code}' -T body";
        assert_eq!(sh(&format!("{curl} http://192.0.2.2/other")), "405");
        assert_eq!(
            sh(&format!("{curl} -H Expect: http://192.0.2.2/other")),
            "405"
        );
        assert_eq!(try_sh("curl -sS -m 50 https://192.0.2.2:80/").code, 35);
        server.stop();
    });
}

#[test]
fn curl_fetches_files_under_the_root_alone() {
    isolated(&["curl"], || {
        sh(
            "mkdir -p root/docs; echo hello > root/docs/index.html; echo outside > secret
            ln -s ../secret root/link; head -c 20000000 /dev/urandom > root/big",
        );
        let server = Server::start(&["--root", "root"]);
        sh("curl -sS http://192.0.2.2/big | cmp - root/big");
        assert_eq!(sh("curl -sSL http://192.0.2.2/docs"), "hello");
        for path in ["link", "../secret", "%2e%2e/secret"] {
            let curl = "curl -sS --path-as-is -o /dev/null -w '%{http_code}'";
            assert_eq!(sh(&format!("{curl} http://192.0.2.2/{path}")), "404");
        }
        server.stop();
    });
}

#[test]
fn a_large_file_streams_in_little_memory() {
    isolated(&["curl"], || {
        sh("mkdir root; truncate -s 1G root/big");
        let server = Server::start(&["--root", "root"]);
        let size = sh("curl -sS -o /dev/null -w '%{size_download}' http://192.0.2.2/big");
        assert_eq!(size, "1073741824");
        let status = fs::read_to_string(format!("/proc/{}/status", server.id())).unwrap();
        let mut words = status
            .split_whitespace()
            .skip_while(|&word| word != "VmHWM:");
        let peak_kb: u64 = words.nth(1).unwrap().parse().unwrap();
        // The send buffer may grow to 128 MiB.
        assert!(peak_kb < 200_000, "{peak_kb} KB");
        server.stop();
    });
}
