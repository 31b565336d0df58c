//! The bytes of iperf3's control connection: the cookie, states, errors and the framing of JSON.

/// The cookie opens every connection of a test: 36 characters and a NUL.
pub(crate) const COOKIE_LENGTH: usize = 37;

/// A cookie in iperf3's alphabet, from 128 random bits.
pub(crate) fn cookie(random: u128) -> Vec<u8> {
    let letter = |i| b"abcdefghijklmnopqrstuvwxyz234567"[random.rotate_right(5 * i) as usize % 32];
    (0..COOKIE_LENGTH as u32 - 1)
        .map(letter)
        .chain([0])
        .collect()
}

/// A step of a test, announced as one signed byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i8)]
pub(crate) enum State {
    TestStart = 1,
    TestRunning = 2,
    TestEnd = 4,
    ParamExchange = 9,
    CreateStreams = 10,
    ServerTerminate = 11,
    ClientTerminate = 12,
    ExchangeResults = 13,
    DisplayResults = 14,
    IperfDone = 16,
    AccessDenied = -1,
    ServerError = -2,
}

impl State {
    pub fn from_byte(byte: u8) -> Option<State> {
        use State::*;
        [
            TestStart,
            TestRunning,
            TestEnd,
            ParamExchange,
            CreateStreams,
            ServerTerminate,
            ClientTerminate,
            ExchangeResults,
            DisplayResults,
            IperfDone,
            AccessDenied,
            ServerError,
        ]
        .into_iter()
        .find(|state| state.byte() == byte)
    }

    pub fn byte(self) -> u8 {
        self as u8
    }
}

/// An error by iperf3's own number, which the client turns into its own words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ErrorCode {
    TooManyStreams = 6,
    BlockSize = 7,
    Unimplemented = 13,
    ReceiveParameters = 114,
    ReceiveResults = 117,
}

impl ErrorCode {
    /// The state, the code, and an errno of zero.
    pub fn message(self) -> Vec<u8> {
        [
            &[State::ServerError.byte()][..],
            &(self as u32).to_be_bytes(),
            &[0; 4],
        ]
        .concat()
    }
}

/// The id of the stream that was connected `index`th: 1, 3, 4, 5 and so on.
pub(crate) fn stream_id(index: usize) -> usize {
    if index == 0 { 1 } else { index + 2 }
}

/// `json` behind its length.
pub(crate) fn frame(json: &[u8]) -> Vec<u8> {
    [&(json.len() as u32).to_be_bytes(), json].concat()
}

/// What the bytes read so far make of a frame.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Frame<'a> {
    /// Read until there are this many bytes in all.
    Needs(usize),
    Complete(&'a [u8]),
    /// The JSON would be this long, which is over the limit.
    TooLarge(usize),
}

impl Frame<'_> {
    pub fn parse(bytes: &[u8], limit: usize) -> Frame<'_> {
        let Some((length, rest)) = bytes.split_first_chunk() else {
            return Frame::Needs(4);
        };
        match u32::from_be_bytes(*length) as usize {
            length if length > limit => Frame::TooLarge(length),
            length if length > rest.len() => Frame::Needs(length.saturating_add(4)),
            length => Frame::Complete(&rest[..length]),
        }
    }
}
