//! Reads an input as steps against a live stack: packets, application calls and time.
//!
//! Numbers in a segment are distances from what the stack expects, and checksums are true, so that
//! most inputs reach an established connection.

use std::num::NonZeroU16;
use std::time::Duration;

use arbitrary::{Result, Unstructured};
use cubic_tcp::{Bytes, Checksum, Listen, Offload};
use etherparse::{IpNumber, TcpHeader};

use crate::craft::{Ip, Piece};
use crate::host::{FLOWS, Host, PORT, addresses};
use crate::settings;

static PAYLOAD: [u8; 60_000] = [7; 60_000];
/// MSS 1460, SACK, and a window scale of 7.
const SYN_OPTIONS: [u8; 12] = [2, 4, 5, 180, 1, 1, 4, 2, 1, 3, 3, 7];

pub fn run(data: &[u8]) -> Result<()> {
    let mut input = Unstructured::new(data);
    let config = settings::config(&mut input, addresses(2))?;
    let listen = Listen::port(PORT);
    let listen = *input.choose(&[listen, listen.hold(), Listen::everything()])?;
    let mut script = Script {
        host: Host::new(config, listen),
        input,
        flow: 0,
    };
    while !script.input.is_empty() && script.step().is_ok() {}
    script.host.finish();
    Ok(())
}

struct Script<'a> {
    host: Host,
    input: Unstructured<'a>,
    /// The flow that this step is about.
    flow: usize,
}

impl<'a> Script<'a> {
    fn step(&mut self) -> Result<()> {
        let choice: u8 = self.input.arbitrary()?;
        match choice % 16 {
            0 => self.open(),
            1..=3 => self.acknowledge()?,
            4..=6 => self.send_segment()?,
            7 => self.send_fragments()?,
            8 => self.send_icmp()?,
            9 => self.send_raw()?,
            10 | 11 => self.call()?,
            12 => self.write()?,
            13 => self.flow = self.input.choose_index(FLOWS)?,
            _ => {
                let micros = 1 << self.input.int_in_range(0..=32)?;
                self.host.wait(Duration::from_micros(micros), 20);
            }
        }
        // Some steps come in a batch, before the stack may answer.
        if choice < 0xe0 {
            self.host.drain();
        }
        Ok(())
    }

    /// A size or a distance: mostly small, or a number of segments.
    fn amount(&mut self) -> Result<u32> {
        let choice: u8 = self.input.arbitrary()?;
        Ok(match choice {
            0..64 => 0,
            64..96 => u32::from(choice - 63),
            96..192 => u32::from(choice - 96) % 32 * 1448,
            192..224 => self.input.arbitrary::<u16>()?.into(),
            224..248 => u32::from(self.input.arbitrary::<u16>()?).wrapping_neg(),
            248.. => self.input.arbitrary()?,
        })
    }

    fn bytes(&mut self, most: usize) -> Result<&'a [u8]> {
        let length = self.input.int_in_range(0..=most)?;
        self.input.bytes(length.min(self.input.len()))
    }

    fn ip(&self, protocol: IpNumber) -> Ip {
        let flow = &self.host.flows[self.flow];
        Ip {
            from: flow.peer.ip(),
            to: flow.local.ip(),
            protocol,
            ecn: 0,
        }
    }

    fn deliver(&mut self, packet: &[u8], offload: Offload) {
        self.host.stack.receive(packet, offload, self.host.now);
    }

    fn deliver_header(&mut self, header: &TcpHeader) {
        let ip = self.ip(IpNumber::TCP);
        self.deliver(&ip.packet(None, &ip.tcp(header, &[])), Offload::NONE);
    }

    /// The timestamp option, with the peer's clock and its echo moved by so much.
    fn timestamps(&self, ahead: u32, behind: u32) -> Vec<u8> {
        let value = ((self.host.now.as_nanos() / 1_000_000) as u32).wrapping_add(ahead);
        let echo = self.host.flows[self.flow].timestamp.wrapping_sub(behind);
        [[1, 1, 8, 10], value.to_be_bytes(), echo.to_be_bytes()].concat()
    }

    /// The ACK that an honest peer would repeat, with `options` after its timestamps.
    fn plain(&self, options: &[u8]) -> TcpHeader {
        let flow = &self.host.flows[self.flow];
        let mut header = TcpHeader::new(flow.peer.port(), PORT, flow.expected, u16::MAX);
        (header.ack, header.acknowledgment_number) = (true, flow.acked);
        let options = [&self.timestamps(0, 0), options].concat();
        header.set_options_raw(&options).unwrap();
        header
    }

    /// A whole handshake, with every option.
    fn open(&mut self) {
        let mut syn = self.plain(&SYN_OPTIONS);
        (syn.syn, syn.ack, syn.ece, syn.cwr) = (true, false, true, true);
        self.deliver_header(&syn);
        self.host.drain();
        self.deliver_header(&self.plain(&[]));
        self.host.accept();
    }

    /// A believable ACK, with up to three SACK blocks.
    fn acknowledge(&mut self) -> Result<()> {
        let (advance, choice) = (self.amount()?, self.input.arbitrary::<u8>()?);
        let flow = &mut self.host.flows[self.flow];
        let flight = flow.sent.wrapping_sub(flow.acked);
        flow.acked = flow.acked.wrapping_add(advance.min(flight));
        let (acked, blocks) = (flow.acked, choice % 4);
        let mut options = Vec::new();
        if blocks > 0 {
            options.extend([1, 1, 5, 2 + 8 * blocks]);
        }
        for _ in 0..blocks {
            let start = acked.wrapping_add(self.amount()?);
            options.extend(start.to_be_bytes());
            options.extend(start.wrapping_add(self.amount()?).to_be_bytes());
        }
        let mut header = self.plain(&options);
        header.ece = choice >= 0xe0;
        self.deliver_header(&header);
        Ok(())
    }

    /// A segment in which anything may be wrong but the checksum.
    fn segment(&mut self) -> Result<(Ip, Vec<u8>)> {
        let mut tcp = self.plain(&[]);
        let flags: u8 = self.input.arbitrary()?;
        let flag = |bit: u8| flags >> bit & 1 == 1;
        (tcp.fin, tcp.syn, tcp.rst, tcp.psh) = (flag(0), flag(1), flag(2), flag(3));
        (tcp.ack, tcp.urg, tcp.ece, tcp.cwr) = (!flag(4), flag(5), flag(6), flag(7));
        tcp.sequence_number = tcp.sequence_number.wrapping_add(self.amount()?);
        tcp.acknowledgment_number = tcp.acknowledgment_number.wrapping_add(self.amount()?);
        tcp.window_size = (self.amount()? as u16).wrapping_sub(1);
        let options = match self.input.choose_index(4)? {
            0 => self.timestamps(0, 0),
            1 => [&self.timestamps(0, 0), &SYN_OPTIONS[..]].concat(),
            2 => {
                let (ahead, behind) = (self.amount()?, self.amount()?);
                self.timestamps(ahead, behind)
            }
            _ => self.bytes(40)?.to_vec(),
        };
        tcp.set_options_raw(&options).unwrap();
        let ip = Ip {
            ecn: self.input.int_in_range(0..=3)?,
            ..self.ip(IpNumber::TCP)
        };
        let length = self.amount()? as usize % PAYLOAD.len();
        Ok((ip, ip.tcp(&tcp, &PAYLOAD[..length])))
    }

    fn send_segment(&mut self) -> Result<()> {
        let (ip, segment) = self.segment()?;
        let size = NonZeroU16::new(self.amount()? as u16);
        let offload = Offload::new(size, Checksum::Complete);
        self.deliver(&ip.packet(None, &segment), offload);
        Ok(())
    }

    /// A segment in fragments, which may be reordered, misplaced or missing.
    fn send_fragments(&mut self) -> Result<()> {
        let (ip, segment) = self.segment()?;
        let id = self.input.int_in_range(0..=3)?;
        let size = segment.len().div_ceil(self.input.int_in_range(1..=4)?);
        let pieces = Vec::from_iter(segment.chunks(size.next_multiple_of(8)));
        for turn in 0..pieces.len() {
            let choice: u8 = self.input.arbitrary()?;
            let index = (turn + usize::from(choice)) % pieces.len();
            let offset = ((index * size.div_ceil(8)) as u32).wrapping_add(self.amount()?);
            let piece = Piece {
                id,
                offset: (offset % 8192) as u16,
                more: (index + 1 < pieces.len()) != (choice >= 0xf0),
            };
            self.deliver(&ip.packet(Some(piece), pieces[index]), Offload::NONE);
        }
        Ok(())
    }

    /// An ICMP message that quotes the stack's last packet, or the start of it.
    fn send_icmp(&mut self) -> Result<()> {
        let (protocol, kinds) = match self.host.flows[self.flow].local.is_ipv4() {
            true => (IpNumber::ICMP, [[3, 4], [3, 3], [8, 0]]),
            false => (IpNumber::IPV6_ICMP, [[2, 0], [1, 4], [128, 0]]),
        };
        let kind = match kinds.get(self.input.choose_index(4)?) {
            Some(&kind) => kind,
            None => self.input.arbitrary()?,
        };
        let (ip, word, cut) = (self.ip(protocol), self.amount()?, self.amount()?);
        let quote = &self.host.flows[self.flow].last_packet;
        let quote = &quote[..quote.len().saturating_sub(cut as usize)];
        self.deliver(&ip.packet(None, &ip.icmp(kind, word, quote)), Offload::NONE);
        Ok(())
    }

    /// Any bytes: alone, or under a true IP header.
    fn send_raw(&mut self) -> Result<()> {
        let packet = match self.input.arbitrary()? {
            255 => self.bytes(200)?.to_vec(),
            protocol => self.ip(IpNumber(protocol)).packet(None, self.bytes(200)?),
        };
        self.deliver(&packet, Offload::new(None, Checksum::Verified));
        Ok(())
    }

    fn write(&mut self) -> Result<()> {
        let data = &PAYLOAD[..self.amount()? as usize % PAYLOAD.len()];
        if let Some(id) = self.host.flows[self.flow].id {
            let _ = (self.host.stack).write_bytes(id, &mut Bytes::from_static(data));
        }
        Ok(())
    }

    /// One call by the application. Any error is a fair answer.
    fn call(&mut self) -> Result<()> {
        let (choice, size) = (self.input.choose_index(12)?, self.amount()? as u16);
        let (stack, flow) = (&mut self.host.stack, &mut self.host.flows[self.flow]);
        let Some(id) = flow.id else {
            match choice % 2 {
                0 => flow.id = stack.connect_from(flow.local, flow.peer).ok(),
                _ => self.host.accept(),
            }
            return Ok(());
        };
        let _ = match choice {
            0 => stack.read(id, &mut vec![0; size.into()]).map(drop),
            1 => stack.read_bytes(id).map(drop),
            2 => stack.consume(id, usize::MAX).map(drop),
            3 => stack.write(id, &PAYLOAD[..usize::from(size / 2)]).map(drop),
            4 => stack.shutdown(id),
            5 => stack.admit(id),
            6 => stack.set_nodelay(id, size == 0),
            7 => stack.set_keepalive(id, Some(Duration::from_millis(size.into()))),
            8 | 9 => stack.info(id).map(drop),
            _ => {
                flow.id = None;
                match choice {
                    10 => stack.close(id),
                    _ => stack.abort(id),
                }
                Ok(())
            }
        };
        Ok(())
    }
}
