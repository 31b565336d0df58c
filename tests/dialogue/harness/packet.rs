//! A segment as a test writes it.

use std::ops::Range;
use std::time::Duration;

use etherparse::IpEcn;

/// Payload bytes in a full segment, unless a test sets the peer's MSS.
pub const MSS: i64 = 1000;

/// A segment. What is left as `None` gets its natural value when the peer sends it, and is not
/// compared when the stack does. A segment that the stack sent has everything filled in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Packet {
    /// The SYN flag.
    pub syn: bool,
    /// The FIN flag.
    pub fin: bool,
    /// The RST flag.
    pub rst: bool,
    /// The ACK flag is clear.
    pub no_ack: bool,
    /// The PSH flag.
    pub psh: Option<bool>,
    /// The ECE flag.
    pub ece: Option<bool>,
    /// The CWR flag.
    pub cwr: Option<bool>,
    /// The IP header's ECN field.
    pub ecn: Option<IpEcn>,
    /// Where it starts.
    pub seq: Option<i64>,
    /// Payload bytes.
    pub len: i64,
    /// Without offload, it stands for a run of segments of [`MSS`] bytes.
    pub run: bool,
    /// The next byte expected.
    pub ack: Option<i64>,
    /// The window in bytes, after scaling.
    pub window: Option<i64>,
    /// The SACK blocks.
    pub sack: Option<Vec<Range<i64>>>,
    /// The MSS option.
    pub mss: Option<u16>,
    /// The window scale option.
    pub scale: Option<u8>,
    /// The SACK-permitted option.
    pub sack_permitted: bool,
    /// TSval. The peer's is the time in milliseconds.
    pub tsval: Option<u32>,
    /// TSecr.
    pub tsecr: Option<u32>,
    /// The peer echoes the first transmission of this byte.
    pub echoes_first: Option<i64>,
    /// Option bytes that the peer sends in place of its own.
    pub options: Option<Vec<u8>>,
    /// The size at which a device is to cut it.
    pub segment_size: Option<u16>,
    /// The size of the IP packet that the stack sent.
    pub size: usize,
    /// When the stack sent it, counted from the start of the dialogue.
    pub at: Duration,
}

/// A SYN.
pub fn syn() -> Packet {
    syn_ack().without_ack()
}

/// A SYN-ACK.
pub fn syn_ack() -> Packet {
    let mut packet = Packet::default().seq(-1);
    packet.syn = true;
    packet
}

/// A reset, with or without an ACK.
pub fn rst() -> Packet {
    Packet {
        rst: true,
        ..Packet::default()
    }
}

/// A FIN with no data.
pub fn fin() -> Packet {
    Packet::default().fin()
}

/// A bare ACK of so many segments.
pub fn ack(segments: i64) -> Packet {
    ack_bytes(segments * MSS)
}

/// A bare ACK of so many bytes. A FIN counts as one.
pub fn ack_bytes(bytes: i64) -> Packet {
    Packet::default().ack_bytes(bytes)
}

/// Full segments: a packet each, or with offload one packet for all.
pub fn data(segments: Range<i64>) -> Packet {
    Packet {
        run: true,
        ..bytes(segments.start * MSS..segments.end * MSS)
    }
}

/// One packet with these bytes.
pub fn bytes(range: Range<i64>) -> Packet {
    Packet {
        len: range.end - range.start,
        ..Packet::default().seq(range.start)
    }
}

macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($($arg:ident: $kind:ty)?) => $field:ident = $value:expr;)*) => {
        impl Packet {
            $($(#[$doc])* pub fn $name(mut self $(, $arg: $kind)?) -> Packet {
                self.$field = $value;
                self
            })*
        }
    };
}

setters! {
    /// Starts at this byte.
    seq(byte: i64) => seq = Some(byte);
    /// Acknowledges so many segments.
    ack(segments: i64) => ack = Some(segments * MSS);
    /// Acknowledges so many bytes.
    ack_bytes(bytes: i64) => ack = Some(bytes);
    /// Has no ACK flag.
    without_ack() => no_ack = true;
    /// Offers a window of so many bytes. The peer goes on offering it.
    window(bytes: i64) => window = Some(bytes);
    /// Has a FIN.
    fin() => fin = true;
    /// Has PSH.
    psh() => psh = Some(true);
    /// Has ECN-Echo.
    ece() => ece = Some(true);
    /// Has no ECN-Echo.
    no_ece() => ece = Some(false);
    /// Has CWR.
    cwr() => cwr = Some(true);
    /// Has no CWR.
    no_cwr() => cwr = Some(false);
    /// Is marked Congestion Experienced.
    ce() => ecn = Some(IpEcn::CongestionExperienced);
    /// Is ECN-capable.
    ect() => ecn = Some(IpEcn::Ect0);
    /// Is not ECN-capable.
    not_ect() => ecn = Some(IpEcn::NotEct);
    /// Has no SACK blocks.
    no_sack() => sack = Some(Vec::new());
    /// Has this TSval.
    tsval(value: u32) => tsval = Some(value);
    /// Has this TSecr.
    tsecr(value: u32) => tsecr = Some(value);
    /// Echoes the first transmission of this segment, as if that had arrived after all.
    echoes_original(segment: i64) => echoes_first = Some(segment * MSS);
    /// Has exactly these option bytes.
    options(bytes: &[u8]) => options = Some(bytes.to_vec());
}

impl Packet {
    /// Adds a SACK block, in segments.
    pub fn sack(self, block: Range<i64>) -> Packet {
        self.sack_bytes(block.start * MSS..block.end * MSS)
    }

    /// Adds a SACK block, in bytes.
    pub fn sack_bytes(mut self, block: Range<i64>) -> Packet {
        self.sack.get_or_insert_default().push(block);
        self
    }

    /// Puts a block first, in segments, where a DSACK goes.
    pub fn dsack(mut self, block: Range<i64>) -> Packet {
        let blocks = self.sack.get_or_insert_default();
        blocks.insert(0, block.start * MSS..block.end * MSS);
        self
    }

    /// The bytes of its payload.
    pub fn range(&self) -> Range<i64> {
        let start = self.seq.unwrap_or(0);
        start..start + self.len
    }

    /// The packets that it stands for. CWR stays on the first, and FIN and PSH on the last.
    pub(super) fn split(self, offload: bool) -> Vec<Packet> {
        if !self.run || offload {
            return vec![self];
        }
        let range = self.range();
        let part = |start: i64| Packet {
            len: MSS,
            fin: self.fin && start + MSS == range.end,
            psh: self.psh.filter(|_| start + MSS == range.end),
            cwr: self.cwr.map(|cwr| cwr && start == range.start),
            ..self.clone().seq(start)
        };
        range.clone().step_by(MSS as usize).map(part).collect()
    }

    /// Whether `sent` has all that this specifies.
    pub(super) fn matches(&self, sent: &Packet) -> bool {
        macro_rules! agree {
            ($($field:ident)*) => { $((self.$field.is_none() || self.$field == sent.$field))&&* };
        }
        (self.syn, self.fin, self.rst, self.len) == (sent.syn, sent.fin, sent.rst, sent.len)
            && (self.no_ack == sent.no_ack || (self.rst && !self.no_ack))
            && agree!(psh ece cwr ecn seq ack window sack tsval tsecr)
    }

    /// One line, for a failure's message.
    pub fn summary(&self) -> String {
        let mut line = String::new();
        for (set, name) in [(self.syn, "SYN "), (self.fin, "FIN "), (self.rst, "RST ")] {
            line += if set { name } else { "" };
        }
        line += &format!("len={}", self.len);
        macro_rules! show {
            ($($field:ident)*) => {$(if let Some(value) = &self.$field {
                line += &format!(" {}={value:?}", stringify!($field));
            })*};
        }
        show!(seq ack window sack ece cwr ecn psh tsecr);
        line
    }
}
