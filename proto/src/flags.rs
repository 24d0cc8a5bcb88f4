//! The 32 flag bits that travel with a message in an extended block.

use std::ops::BitOr;

/// How the server that holds a message got it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Source {
    /// The retired DOMSAT broadcast.
    Domsat = 0x00,
    /// A station reached over a network, or a logger's file.
    NetDcp = 0x04,
    /// A direct-readout receiver.
    Drgs = 0x08,
    /// The NOAAPORT broadcast.
    Noaaport = 0x0C,
    /// The HRIT (formerly LRIT) broadcast.
    Hrit = 0x10,
    /// Another DDS server.
    Dds = 0x14,
    /// The Iridium gateway.
    Iridium = 0x18,
    /// Anything else, such as an imported file.
    Other = 0x1C,
}

/// What kind of transmission a message was.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MessageType {
    /// GOES, with nothing more known.
    Goes,
    /// GOES, in its assigned time slot.
    GoesSelfTimed,
    /// GOES, on a random-reporting channel.
    GoesRandom,
    /// GOES, on an international channel.
    GoesInternational,
    /// A station reached over a network, or a logger's file.
    NetDcp,
    /// Iridium short-burst data.
    Iridium,
    /// None of these.
    Other,
}

/// A message's flag word, with the values that OpenDCS gives the bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Flags(pub u32);

impl Flags {
    /// Set on everything but status messages that a server made itself.
    pub const PRESENT: Self = Self(0x1);
    /// Superseded in an OpenDCS archive.
    pub const DELETED: Self = Self(0x2);
    /// The message has no DOMSAT sequence number.
    pub const NO_SEQUENCE: Self = Self(0x40);
    /// Sent again at a user's request.
    pub const RETRANSMITTED: Self = Self(0x80);
    /// The carrier times were computed, not measured.
    pub const CARRIER_ESTIMATED: Self = Self(0x100);
    /// The data use all eight bits.
    pub const BINARY: Self = Self(0x200);
    /// The carrier times are known.
    pub const CARRIER_TIMES: Self = Self(0x1000);
    /// The receiver corrected the address.
    pub const ADDRESS_CORRECTED: Self = Self(0x4000);
    /// A binary message with bit errors.
    pub const BINARY_ERRORS: Self = Self(0x4_0000);
    /// The transmitter follows certification standard 2.
    pub const CS2: Self = Self(0x8_0000);
    /// The transmission had no end mark.
    pub const NO_EOT: Self = Self(0x10_0000);

    /// The types that are not GOES, as OpenDCS's receivers mark them.
    pub(crate) const NET_DCP: Self = Self(0x2000);
    pub(crate) const IRIDIUM: Self = Self(0x8000);

    const SOURCE_MASK: u32 = 0x1C;
    const BAUD_MASK: u32 = 0xC00;
    const TYPE_MASK: u32 = 0x3_A000;

    /// Whether every bit of `other` is set.
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// How the server got the message.
    pub fn source(self) -> Source {
        use Source::*;
        [Domsat, NetDcp, Drgs, Noaaport, Hrit, Dds, Iridium, Other]
            [(self.0 & Self::SOURCE_MASK) as usize >> 2]
    }

    /// The same flags with another source.
    #[must_use]
    pub fn with_source(self, source: Source) -> Self {
        Self(self.0 & !Self::SOURCE_MASK | source as u32)
    }

    /// 100, 300 or 1200, if known.
    pub fn baud(self) -> Option<u16> {
        [None, Some(100), Some(300), Some(1200)][(self.0 & Self::BAUD_MASK) as usize >> 10]
    }

    /// The same flags with another rate. Rates that the bits cannot hold become unknown.
    #[must_use]
    pub fn with_baud(self, baud: u16) -> Self {
        let bits = match baud {
            100 => 0x400,
            300 => 0x800,
            1200 => 0xC00,
            _ => 0,
        };
        Self(self.0 & !Self::BAUD_MASK | bits)
    }

    /// The kind of transmission.
    pub fn message_type(self) -> MessageType {
        match self.0 & Self::TYPE_MASK {
            0 => MessageType::Goes,
            0x1_0000 => MessageType::GoesSelfTimed,
            0x2_0000 => MessageType::GoesRandom,
            0x3_0000 => MessageType::GoesInternational,
            0x2000 => MessageType::NetDcp,
            0x8000 => MessageType::Iridium,
            _ => MessageType::Other,
        }
    }

    /// Whether the message came through a GOES satellite.
    pub fn is_goes(self) -> bool {
        self.0 & (Self::NET_DCP | Self::IRIDIUM).0 == 0
    }
}

impl BitOr for Flags {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
