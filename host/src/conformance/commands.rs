//! Checks of single commands and their replies.

use sidecore_ipc::descriptor::{Descriptor, KEEP_STATE, Kind};
use sidecore_ipc::program::Refusal;
use zerocopy::IntoBytes;

use super::numbers::random_fir;
use super::{Failure, noise, require};
use crate::session::{Reply, Session};
use crate::{Backend, Error, Format, Processor, Program};

/// A channel that is driven one command at a time.
pub(super) struct Driver(Session);

impl Driver {
    /// With a complex filter of 21 taps that interpolates by 5.
    fn open(processor: &Processor) -> Result<(Self, Descriptor), Failure> {
        Self::with(processor, &Self::table(processor)?)
    }

    pub(super) fn with(processor: &Processor, table: &[u8]) -> Result<(Self, Descriptor), Failure> {
        let mut driver = Self(Session::open(processor)?);
        let reply = driver.ask(Kind::Load, 0, table)?;
        require(
            reply.status == 0,
            format!("a good table got status {}", reply.status),
        )?;
        Ok((driver, reply))
    }

    fn table(processor: &Processor) -> Result<Vec<u8>, Error> {
        random_fir(Format::Complex16, 21, 0.3, 5)?.compile(processor.catalogue())
    }

    fn reference() -> Result<Self, Failure> {
        Ok(Self::open(&Processor::open(Backend::Cpu)?)?.0)
    }

    pub(super) fn ask(
        &mut self,
        kind: Kind,
        flags: u16,
        bytes: &[u8],
    ) -> Result<Descriptor, Error> {
        self.0.issue_bytes(kind, flags, bytes)?;
        Ok(self.0.next()?.descriptor)
    }

    /// The bytes of each SPACE of `room` bytes that `input` fills.
    fn filter(&mut self, input: &[i16], room: usize) -> Result<Vec<Vec<u8>>, Error> {
        let mut pieces = Vec::new();
        self.0.issue_bytes(Kind::Data, 0, input.as_bytes())?;
        while self.0.is_busy() {
            if self.0.pending(Kind::Space) == 0 {
                self.0.issue_room(Kind::Space, room)?;
            }
            let reply = self.0.next()?;
            pieces.extend((reply.kind == Kind::Space).then(|| contents(&reply)));
        }
        Ok(pieces)
    }

    pub(super) fn save(&mut self, room: u32) -> Result<(u32, Vec<u8>), Error> {
        self.0.issue_room(Kind::Save, room as usize)?;
        let reply = self.0.next()?;
        Ok((reply.descriptor.status, contents(&reply)))
    }

    pub(super) fn agrees_with(
        &mut self,
        reference: &mut Self,
        room: usize,
        what: &str,
    ) -> Result<(), Failure> {
        let input = noise(room as u32, 26);
        require(
            self.filter(&input, room)? == reference.filter(&input, room)?,
            format!("the output differs {what}"),
        )
    }
}

fn contents(
    Reply {
        descriptor, buffer, ..
    }: &Reply,
) -> Vec<u8> {
    buffer.as_ref().map_or(Vec::new(), |buffer| {
        buffer.to_vec(descriptor.length as usize)
    })
}

pub(super) fn small_spaces(image: &Processor) -> Result<(), Failure> {
    for room in [4, 12, 20, 28] {
        let what = format!("in spaces of {room} bytes");
        Driver::open(image)?
            .0
            .agrees_with(&mut Driver::reference()?, room, &what)?;
    }
    Ok(())
}

pub(super) fn checkpoints(image: &Processor) -> Result<(), Failure> {
    let ((mut driver, loaded), mut reference) = (Driver::open(image)?, Driver::reference()?);
    driver.agrees_with(&mut reference, 512, "before the checkpoint")?;
    let (ours, theirs) = (
        driver.save(loaded.checkpoint.min(1 << 20))?,
        reference.save(512)?,
    );
    require(
        ours == theirs,
        format!("SAVE gave {ours:?}, and the CPU {theirs:?}"),
    )?;
    let cramped = driver.save(4)?;
    require(
        cramped == (Refusal::Memory as u32, vec![]),
        format!("SAVE into 4 bytes gave {cramped:?}"),
    )?;

    drop(driver);
    let (mut heir, _) = Driver::open(image)?;
    let cut_short = heir.ask(Kind::Restore, 0, &theirs.1[..8])?.status;
    require(
        cut_short == Refusal::State as u32,
        format!("half a checkpoint got status {cut_short}"),
    )?;
    heir.ask(Kind::Restore, 0, &theirs.1)?;
    heir.agrees_with(&mut reference, 512, "after RESTORE")
}

pub(super) fn refusals(image: &Processor) -> Result<(), Failure> {
    let ((mut driver, _), mut reference) = (Driver::open(image)?, Driver::reference()?);
    driver.agrees_with(&mut reference, 512, "before any refusal")?;
    let good = Driver::table(image)?;
    let with = |at: usize, byte| [&good[..at], &[byte], &good[at + 1..]].concat();
    let other = Program::loopback(Format::Complex16).compile(image.catalogue())?;
    for (what, table, flags, expected) in [
        (
            "a table cut short",
            good[..30].to_vec(),
            0,
            Refusal::Malformed,
        ),
        ("atom 255", with(24, 255), 0, Refusal::UnknownAtom),
        ("interpolation 0", with(56, 0), 0, Refusal::Parameters),
        ("shift 47", with(60, 47), 0, Refusal::Parameters),
        (
            "a real wire into a complex filter",
            with(8, 1),
            0,
            Refusal::Wiring,
        ),
        ("a node of state 1", with(30, 1), 0, Refusal::Unsupported),
        (
            "keeping another atom's state",
            other,
            KEEP_STATE,
            Refusal::State,
        ),
    ] {
        let status = driver.ask(Kind::Load, flags, &table)?.status;
        require(
            status == expected as u32,
            format!("{what} got status {status}, not {}", expected as u32),
        )?;
    }
    driver.agrees_with(&mut reference, 512, "after the refusals")
}

pub(super) fn close(image: &Processor) -> Result<(), Failure> {
    // More commands than a ring has slots, over all the rounds.
    for round in 0..12 {
        let (mut driver, _) = Driver::open(image)?;
        driver.agrees_with(
            &mut Driver::reference()?,
            512,
            "on a channel that was used before",
        )?;
        driver
            .0
            .issue_bytes(Kind::Data, 0, noise(1, 2_000).as_bytes())?;
        for _ in 0..round % 3 {
            driver.0.issue_room(Kind::Space, 8)?;
        }
        driver.0.issue_room(Kind::Save, 512)?;
    }
    // Dropping a session closes it, and fails the firmware if that goes wrong.
    Ok(image.0.link.check()?)
}

pub(super) fn give_up(image: &Processor) -> Result<(), Failure> {
    let (Driver(mut session), _) = Driver::open(image)?;
    session.issue_room(Kind::Space, 512)?;
    session.issue(Kind::Data, 0, None, 64);
    match session.next() {
        Err(Error::Firmware(reason)) if reason.starts_with("gave up") => Ok(()),
        Err(other) => Err(other.into()),
        Ok(_) => require(false, "it answered DATA at offset 0"),
    }
}
