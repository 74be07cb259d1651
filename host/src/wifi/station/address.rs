//! Addresses, and the plainest frame between two.

use std::fmt;
use std::str::FromStr;

use sidecore_kernels::wifi::header::{DATA, QOS_DATA, is_group};

use crate::Error;

/// A station's or a group's address. It is written as `02:00:00:00:00:01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub [u8; 6]);

impl Address {
    /// Every station.
    pub const BROADCAST: Self = Self([0xff; 6]);

    /// A locally administered address that ends in `number`.
    pub const fn numbered(number: u32) -> Self {
        let [a, b, c, d] = number.to_be_bytes();
        Self([2, 0, a, b, c, d])
    }

    /// Whether it is a group's.
    pub fn is_group(self) -> bool {
        is_group(self.0)
    }

    /// A data frame from this station to `receiver` outside any BSS, as in 802.11p, with no FCS.
    pub fn frame_to(self, receiver: Self, body: &[u8]) -> Vec<u8> {
        let addresses = [receiver.0, self.0, Self::BROADCAST.0];
        [&[DATA, 0, 0, 0], addresses.as_flattened(), &[0, 0], body].concat()
    }

    /// The same as QoS data, which can go in an aggregate. Its traffic class is the low four bits
    /// of `tid`.
    pub fn qos_frame_to(self, receiver: Self, tid: u8, body: &[u8]) -> Vec<u8> {
        let mut frame = self.frame_to(receiver, &[&[tid & 0x0f, 0], body].concat());
        frame[0] = QOS_DATA;
        frame
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0.map(|byte| format!("{byte:02x}")).join(":"))
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut bytes = [0; 6];
        let parts: Vec<_> = text.split([':', '-']).collect();
        let is_valid = parts.iter().all(|part| part.len() == 2)
            && hex::decode_to_slice(parts.concat(), &mut bytes).is_ok();
        is_valid.then_some(Self(bytes)).ok_or_else(|| {
            Error::Invalid(format!(
                "{text:?} is no address. Write six bytes, such as 02:00:00:00:00:01."
            ))
        })
    }
}
