//! Differential coding.

use crate::math::signature::Signature;
use crate::{Block, Context, Handle, Io, Item, Result, Status};

/// A running sum of symbols, or the differences that undo it.
pub struct Differential {
    signature: Signature,
    encodes: bool,
    modulus: i32,
    nrzi: bool,
    /// The last coded symbol.
    last: u8,
}

/// `y[n] = (y[n − 1] + x[n]) mod modulus`, from 0. With `nrzi`, which needs a modulus of 2, it is
/// a 0 that changes the output.
pub fn diff_encoder_bb(modulus: usize, nrzi: bool) -> Result<Handle<Differential>> {
    Differential::make("diff_encoder_bb", true, modulus, nrzi)
}

/// The inverse of [`diff_encoder_bb`].
pub fn diff_decoder_bb(modulus: usize, nrzi: bool) -> Result<Handle<Differential>> {
    Differential::make("diff_decoder_bb", false, modulus, nrzi)
}

impl Differential {
    fn make(name: &'static str, encodes: bool, modulus: usize, nrzi: bool) -> Result<Handle<Self>> {
        let signature = Signature::new::<u8, u8>(name);
        signature.require("the modulus", modulus, !nrzi || modulus == 2, "2 with NRZI")?;
        Ok(Handle::new(Self {
            signature,
            encodes,
            modulus: signature.within("the modulus", modulus, 1..=256)? as i32,
            nrzi,
            last: 0,
        }))
    }
}

impl Block for Differential {
    fn name(&self) -> &'static str {
        self.signature.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.signature.ports()
    }

    fn start(&mut self, _: &mut Context) -> Result<()> {
        self.last = 0;
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let sign = if self.encodes { 1 } else { -1 };
        self.signature.map(io, |input: &[u8], output: &mut [u8]| {
            for (result, &symbol) in output.iter_mut().zip(input) {
                let sum = i32::from(symbol) + sign * i32::from(self.last) + i32::from(self.nrzi);
                *result = sum.rem_euclid(self.modulus) as u8;
                self.last = if self.encodes { *result } else { symbol };
            }
        })
    }
}
