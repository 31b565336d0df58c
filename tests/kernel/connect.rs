//! `cubic-tcp connect` against the kernel's listeners.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::time::Duration;
use std::{fs, thread};

use crate::harness::{isolated, pattern, sh, try_sh};

const CONNECT: &str = "cubic-tcp connect --tun tun0 --addr 192.0.2.2 --addr 2001:db8::2 \
                       --host-addr 192.0.2.1/24 --host-addr 2001:db8::1/64";

/// Serves one connection on port 9000, in either family.
fn peer<T: Send + 'static>(serve: fn(TcpStream) -> T) -> thread::JoinHandle<T> {
    let listener = TcpListener::bind("[::]:9000").unwrap();
    thread::spawn(move || serve(listener.accept().unwrap().0))
}

#[test]
fn a_file_comes_back_from_an_echo_through_a_slow_reader() {
    isolated(&[], || {
        sh("head -c 5000000 /dev/urandom > file");
        let bad_path = "--path 'delay 1ms loss 0.5% reorder 1%' '[2001:db8::1]:9000'";
        for target in ["192.0.2.1:9000", bad_path] {
            let echo = peer(|stream| io::copy(&mut &stream, &mut &stream).unwrap());
            sh(&format!(
                "{CONNECT} {target} < file | (sleep 0.3; cmp - file)"
            ));
            assert_eq!(echo.join().unwrap(), 5_000_000);
        }
    });
}

#[test]
fn stdin_is_still_delivered_after_the_peer_has_closed_its_side() {
    isolated(&[], || {
        fs::write("file", pattern(1_000_000)).unwrap();
        let sink = peer(|mut stream| {
            stream.write_all(b"no newline").unwrap();
            stream.shutdown(Shutdown::Write).unwrap();
            let mut received = Vec::new();
            stream.read_to_end(&mut received).unwrap();
            received
        });
        let script = format!("(sleep 0.3; cat file) | {CONNECT} --path 'delay 5ms' 192.0.2.1:9000");
        assert_eq!(sh(&script), "no newline");
        assert!(sink.join().unwrap() == pattern(1_000_000));
    });
}

#[test]
fn a_refusal_and_a_reset_exit_1_with_their_cause() {
    isolated(&[], || {
        let outcome = try_sh(&format!("{CONNECT} 192.0.2.1:9000"));
        assert_eq!(outcome.code, 1);
        assert!(outcome.stderr.contains("refused"), "{outcome:?}");

        // Closing with data unread is a reset.
        peer(|mut stream| {
            stream.set_nodelay(true).unwrap();
            stream.peek(&mut [0]).unwrap();
            stream.write_all(b"last words").unwrap();
            thread::sleep(Duration::from_millis(100));
        });
        let outcome = try_sh(&format!("{CONNECT} 192.0.2.1:9000 <<< unread"));
        assert_eq!((outcome.code, &*outcome.stdout), (1, "last words"));
        assert!(outcome.stderr.contains("reset by peer"), "{outcome:?}");
    });
}

#[test]
fn a_closed_stdout_resets_the_connection() {
    isolated(&[], || {
        let source = peer(|mut stream| io::copy(&mut io::repeat(0), &mut stream).is_err());
        let outcome = try_sh(&format!("{CONNECT} 192.0.2.1:9000 | head -c 1"));
        assert_eq!(outcome.code, 1);
        assert!(outcome.stderr.contains("cannot write to stdout"));
        assert!(source.join().unwrap());
    });
}
