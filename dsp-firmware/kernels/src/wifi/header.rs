//! The MAC header of IEEE 802.11, clause 9.

/// A station's or a group's address.
pub type Address = [u8; 6];

/// The bytes of the FCS.
pub const FCS: usize = 4;

/// The bytes of an ACK or a CTS, with its FCS.
pub const ACK_LENGTH: usize = 14;

/// The same of an RTS.
pub const RTS_LENGTH: usize = 20;

/// The first byte of an RTS.
pub const RTS: u8 = 0xb4;
/// That of a CTS.
pub const CTS: u8 = 0xc4;
/// That of an ACK.
pub const ACK: u8 = 0xd4;

/// The flag, in a frame's second byte, of one that is sent again.
pub const RETRY: u8 = 0x08;

/// Where the duration is.
pub const DURATION: usize = 2;
/// Where the receiver's address is.
pub const RECEIVER: usize = 4;
/// Where the transmitter's is.
pub const TRANSMITTER: usize = 10;
/// Where the sequence and fragment numbers are.
pub const SEQUENCE: usize = 22;

/// The longest duration, in microseconds. The field's larger values are no durations.
pub const MAX_DURATION: u16 = 0x7fff;

/// Whether `address` is a group's.
pub fn is_group(address: Address) -> bool {
    address[0] & 1 != 0
}

/// The rate of the control frames that go with a frame: the fastest of 6, 12 and 24 Mb/s that is no
/// faster. Both count from 0.
pub fn control_rate(rate: u8) -> u8 {
    rate.min(4) & !1
}

/// Why bytes are no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// They are fewer than their header.
    Truncated,
    /// The version or the type is unknown.
    Malformed,
}

/// What a low MAC reads of a frame.
#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// The first byte: version, type and subtype.
    pub kind: u8,
    /// Whether it has been sent before.
    pub is_retry: bool,
    /// In microseconds, or 0 if the field holds none.
    pub duration: u16,
    /// Whom it is for.
    pub receiver: Address,
    /// Who sends it. Zeros in control frames but an RTS.
    pub transmitter: Address,
    /// The sequence and fragment numbers.
    pub sequence: u16,
    /// The traffic class, plus 1, of a QoS frame, and else 0.
    pub class: u8,
    /// Whether it is to be acknowledged at once.
    pub wants_ack: bool,
}

impl Header {
    /// Reads the start of a frame, without its FCS.
    pub fn parse(frame: &[u8]) -> Result<Self, Flaw> {
        let &[kind, flags] = frame.first_chunk().ok_or(Flaw::Truncated)?;
        let is_qos = kind & 0x8c == 0x88;
        let length = match kind & 0x0f {
            0x00 => 24,
            0x04 if kind == RTS => RTS_LENGTH - FCS,
            0x04 => ACK_LENGTH - FCS,
            0x08 => 24 + 6 * usize::from(flags & 3 == 3) + 2 * usize::from(is_qos),
            _ => return Err(Flaw::Malformed),
        };
        let header = frame.get(..length).ok_or(Flaw::Truncated)?;
        fn field<const N: usize>(header: &[u8], at: usize) -> [u8; N] {
            let bytes = header.get(at..).and_then(<[u8]>::first_chunk);
            bytes.copied().unwrap_or([0; N])
        }
        let (receiver, qos) = (field(header, RECEIVER), header[length - 2]);
        let duration = u16::from_le_bytes(field(header, DURATION));
        // A QoS frame, and one subtype of management, can ask for no ACK.
        let declines = is_qos && qos & 0x60 != 0 || kind == 0xe0;
        Ok(Self {
            kind,
            is_retry: flags & RETRY != 0,
            duration: if duration > MAX_DURATION { 0 } else { duration },
            receiver,
            transmitter: field(header, TRANSMITTER),
            sequence: u16::from_le_bytes(field(header, SEQUENCE)),
            class: u8::from(is_qos) * (1 + (qos & 0x0f)),
            wants_ack: length >= 24 && !is_group(receiver) && !declines,
        })
    }

    /// Whether it is neither data nor management.
    pub fn is_control(&self) -> bool {
        self.kind & 0x0c == 0x04
    }
}
