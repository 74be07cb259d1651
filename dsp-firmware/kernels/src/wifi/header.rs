//! The MAC header of IEEE 802.11, clause 9.

use super::newer::Mode;

/// A station's or a group's address.
pub type Address = [u8; 6];

/// The bytes of the FCS.
pub const FCS: usize = 4;

/// The bytes of an ACK or a CTS, with its FCS.
pub const ACK_LENGTH: usize = 14;

/// The same of an RTS.
pub const RTS_LENGTH: usize = 20;

/// Of a BlockAckReq.
pub const BLOCK_ACK_REQUEST_LENGTH: usize = 24;

/// Of a compressed Block Ack.
pub const BLOCK_ACK_LENGTH: usize = 32;

/// The bytes of a header with three addresses.
pub const HEADER: usize = 24;

/// Those that a QoS frame has after its addresses.
pub const QOS_CONTROL: usize = 2;

/// The first byte of an RTS.
pub const RTS: u8 = 0xb4;
/// That of a CTS.
pub const CTS: u8 = 0xc4;
/// That of an ACK.
pub const ACK: u8 = 0xd4;
/// That of a BlockAckReq.
pub const BLOCK_ACK_REQUEST: u8 = 0x84;
/// That of a Block Ack.
pub const BLOCK_ACK: u8 = 0x94;
/// That of data.
pub const DATA: u8 = 0x08;
/// That of QoS data.
pub const QOS_DATA: u8 = 0x88;

/// The flag, in a frame's second byte, of one that is sent again.
pub const RETRY: u8 = 0x08;

/// Where the duration is.
pub const DURATION: usize = 2;
/// Where the receiver's address is.
pub const RECEIVER: usize = 4;
/// Where the transmitter's is.
pub const TRANSMITTER: usize = 10;
/// Where the third is.
pub const THIRD: usize = 16;
/// Where the sequence and fragment numbers are.
pub const SEQUENCE: usize = 22;

/// What that field grows by from one frame to the next. The bits below are the fragment's number.
pub const NEXT: u16 = 16;

/// The frames that one Block Ack covers.
pub const WINDOW: i16 = 64;

/// The longest duration, in microseconds. The field's larger values are no durations.
pub const MAX_DURATION: u16 = 0x7fff;

/// Whether `address` is a group's.
pub fn is_group(address: Address) -> bool {
    address[0] & 1 != 0
}

/// The rate of the control frames that go with a frame: the fastest of 6, 12 and 24 Mb/s that is no
/// faster. Both count from 0. A [newer mode](Mode::code) stands for the rate with its modulation.
pub fn control_rate(rate: u8) -> u8 {
    Mode::from_code(rate)
        .map_or(rate, |mode| mode.tone_bits() as u8)
        .min(4)
        & !1
}

/// How many frames `sequence` lies after `first`, from −2,048 to 2,047. Both are as in their field.
pub fn distance(first: u16, sequence: u16) -> i16 {
    sequence.wrapping_sub(first) as i16 >> NEXT.ilog2()
}

fn field<const N: usize>(header: &[u8], at: usize) -> [u8; N] {
    let bytes = header.get(at..).and_then(<[u8]>::first_chunk);
    bytes.copied().unwrap_or([0; N])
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
        let is_qos = kind & 0x8c == QOS_DATA;
        let length = match kind & 0x0f {
            0x00 => HEADER,
            0x04 if kind == RTS => RTS_LENGTH - FCS,
            0x04 => ACK_LENGTH - FCS,
            DATA => HEADER + 6 * usize::from(flags & 3 == 3) + QOS_CONTROL * usize::from(is_qos),
            _ => return Err(Flaw::Malformed),
        };
        let header = frame.get(..length).ok_or(Flaw::Truncated)?;
        let (receiver, qos) = (field(header, RECEIVER), header[length - QOS_CONTROL]);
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
            wants_ack: length >= HEADER && !is_group(receiver) && !declines,
        })
    }

    /// Whether it is neither data nor management.
    pub fn is_control(&self) -> bool {
        self.kind & 0x0c == 0x04
    }
}

/// What follows the receiver's address in a compressed Block Ack, or in the request for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// Who sends it.
    pub transmitter: Address,
    /// As [`Header::class`].
    pub class: u8,
    /// The sequence number that it starts at, as in a frame's field.
    pub first: u16,
    /// Bit n says that the nth frame from there has come. A request has none.
    pub bitmap: u64,
}

impl Block {
    /// The control field's type.
    const COMPRESSED: u16 = 0b0100;

    /// Reads a frame without its FCS, if it is one of those.
    pub fn parse(frame: &[u8]) -> Option<Self> {
        let length = match *frame.first()? {
            BLOCK_ACK_REQUEST => BLOCK_ACK_REQUEST_LENGTH,
            BLOCK_ACK => BLOCK_ACK_LENGTH,
            _ => return None,
        };
        let frame = frame.get(..length - FCS)?;
        let [control, first] = [THIRD, THIRD + 2].map(|at| u16::from_le_bytes(field(frame, at)));
        let mut transmitter: Address = field(frame, TRANSMITTER);
        // The group bit may signal its bandwidth.
        transmitter[0] &= !1;
        (control & 0x1e == Self::COMPRESSED && first.is_multiple_of(NEXT)).then(|| Self {
            transmitter,
            class: 1 + (control >> 12) as u8,
            first,
            bitmap: u64::from_le_bytes(field(frame, THIRD + 4)),
        })
    }

    /// Writes its fields into a frame.
    pub fn write(&self, frame: &mut [u8; BLOCK_ACK_LENGTH]) {
        let control = u16::from(self.class.wrapping_sub(1)) << 12 | Self::COMPRESSED;
        frame[TRANSMITTER..THIRD].copy_from_slice(&self.transmitter);
        frame[THIRD..][..2].copy_from_slice(&control.to_le_bytes());
        frame[THIRD + 2..][..2].copy_from_slice(&self.first.to_le_bytes());
        frame[THIRD + 4..][..8].copy_from_slice(&self.bitmap.to_le_bytes());
    }

    /// Whether it says that the frame with this `sequence` has come.
    pub fn has(&self, sequence: u16) -> bool {
        let place = distance(self.first, sequence);
        (0..WINDOW).contains(&place) && self.bitmap >> place & 1 == 1
    }
}
