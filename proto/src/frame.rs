//! `FAF0`, a type letter, five digits of length, and a body.

use std::io;

use bytes::{Buf, BufMut, Bytes, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use crate::message::padded_number;
use crate::text::quote;

const SYNC: &[u8] = b"FAF0";
const HEADER_LEN: usize = 10;

/// A frame's type letter, `a` to `u`. A reply has the type of its request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Kind(u8);

#[allow(missing_docs, reason = "each is described by the `Request` of the same name")]
impl Kind {
    pub const HELLO: Self = Self(b'a');
    pub const GOODBYE: Self = Self(b'b');
    pub const STATUS: Self = Self(b'c');
    pub const STOP: Self = Self(b'e');
    pub const MESSAGE: Self = Self(b'f');
    pub const CRITERIA: Self = Self(b'g');
    pub const GET_OUTAGES: Self = Self(b'h');
    pub const IDLE: Self = Self(b'i');
    pub const PUT_NETLIST: Self = Self(b'j');
    pub const GET_NETLIST: Self = Self(b'k');
    pub const ASSERT_OUTAGES: Self = Self(b'l');
    pub const AUTH_HELLO: Self = Self(b'm');
    pub const BLOCK: Self = Self(b'n');
    pub const EVENTS: Self = Self(b'o');
    pub const GET_CONFIG: Self = Self(b'p');
    pub const INSTALL_CONFIG: Self = Self(b'q');
    pub const EXTENDED_BLOCK: Self = Self(b'r');
    pub const START_TLS: Self = Self(b't');
    pub const USER: Self = Self(b'u');
}

impl Kind {
    /// The kind with this letter, if DDS has one.
    pub fn new(letter: u8) -> Option<Self> {
        (b'a'..=b'u').contains(&letter).then_some(Self(letter))
    }

    /// The letter on the wire.
    pub fn letter(self) -> char {
        self.0.into()
    }
}

/// One request or reply as it crosses the wire.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frame {
    /// The type letter.
    pub kind: Kind,
    /// At most [`Frame::MAX_BODY`] bytes.
    pub body: Bytes,
}

impl Frame {
    /// The most that five digits can count.
    pub const MAX_BODY: usize = 99_999;

    /// A frame with this body.
    pub fn new(kind: Kind, body: impl Into<Bytes>) -> Self {
        Self { kind, body: body.into() }
    }
}

/// Why a connection can carry no more frames.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// The peer does not speak DDS, or lost its place. Holds the bytes seen, quoted.
    #[error("not a DDS frame header: {0}")]
    BadHeader(String),
    /// The stream ended inside a frame.
    #[error("connection closed in the middle of a frame")]
    Truncated,
    /// A body of this size cannot be sent.
    #[error("{0} bytes do not fit a DDS frame, which holds {max}", max = Frame::MAX_BODY)]
    TooLong(usize),
    /// The socket failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Splits a byte stream into [`Frame`]s and writes them back.
#[derive(Debug, Clone, Copy, Default)]
pub struct FrameCodec;

impl Decoder for FrameCodec {
    type Item = Frame;
    type Error = FrameError;

    fn decode(&mut self, buffer: &mut BytesMut) -> Result<Option<Frame>, FrameError> {
        let bad = || FrameError::BadHeader(quote(&buffer[..buffer.len().min(HEADER_LEN)]));
        if !SYNC.starts_with(&buffer[..buffer.len().min(SYNC.len())]) {
            return Err(bad());
        }
        let Some(header) = buffer.get(..HEADER_LEN) else { return Ok(None) };
        let (kind, len) = Kind::new(header[4]).zip(padded_number(&header[5..])).ok_or_else(bad)?;
        let frame_len = HEADER_LEN + len as usize;
        if buffer.len() < frame_len {
            buffer.reserve(frame_len - buffer.len());
            return Ok(None);
        }
        buffer.advance(HEADER_LEN);
        Ok(Some(Frame { kind, body: buffer.split_to(len as usize).freeze() }))
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> Result<Option<Frame>, FrameError> {
        match self.decode(buffer)? {
            None if !buffer.is_empty() => Err(FrameError::Truncated),
            frame => Ok(frame),
        }
    }
}

impl Encoder<Frame> for FrameCodec {
    type Error = FrameError;

    fn encode(&mut self, frame: Frame, buffer: &mut BytesMut) -> Result<(), FrameError> {
        let len = frame.body.len();
        if len > Frame::MAX_BODY {
            return Err(FrameError::TooLong(len));
        }
        buffer.reserve(HEADER_LEN + len);
        buffer.put_slice(SYNC);
        buffer.put_u8(frame.kind.0);
        buffer.extend([10_000, 1000, 100, 10, 1].map(|place| b'0' + (len / place % 10) as u8));
        buffer.put_slice(&frame.body);
        Ok(())
    }
}
