//! A virtio header and its packet: decoded, encoded again, split, and given to a stack.

#![no_main]

use cubic_tcp::fuzzing::{decode_virtio, encode_virtio, split};
use cubic_tcp::{Config, Instant, Listen, Stack};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((header, packet)) = data.split_first_chunk() {
        check(header, packet.to_vec());
    }
});

fn check(header: &[u8; 10], mut packet: Vec<u8>) {
    let offload = decode_virtio(header, &mut packet);
    let again = decode_virtio(&encode_virtio(&packet, offload), &mut packet.clone());
    assert!(again.segment_size.is_none() || again.segment_size == offload.segment_size);

    let segments = split(&packet, offload);
    match (&segments[..], offload.segment_size) {
        ([only], _) => assert_eq!(only.len(), packet.len()),
        ([first, ..], Some(size)) => {
            let headers = first.len() - usize::from(size.get());
            let payload = segments.iter().flat_map(|segment| &segment[headers..]);
            assert!(payload.eq(&packet[headers..]), "the payload changed");
        }
        _ => panic!("{} segments for {offload:?}", segments.len()),
    }

    let mut stack = Stack::new(Config::new([[192, 0, 2, 2].into()]), 1).unwrap();
    stack.listen(Listen::everything()).unwrap();
    stack.receive(&packet, offload, Instant::ZERO);
    while stack.poll_transmit(Instant::ZERO).is_some() {}
}
