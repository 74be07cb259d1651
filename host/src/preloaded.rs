//! Timing the firmware by itself.

use std::time::{Duration, Instant};

use sidecore_ipc::descriptor::Kind;
use sidecore_ipc::layout::RING_SLOTS;
use sidecore_ipc::program::Refusal;

use crate::session::Session;
use crate::{Error, Processor, Program};

/// As many as a ring holds each way, with room left for the `Close`.
const BUFFERS: usize = RING_SLOTS as usize / 2 - 1;

impl Processor {
    /// Runs `program` on `input`, all of which is put in the shared region first, and sleeps
    /// meanwhile. Returns the output, and the time that the firmware took.
    ///
    /// The input goes in 15 buffers, and the output of each has to fit one of that size.
    pub fn run_preloaded(
        &self,
        program: &Program,
        input: &[u8],
    ) -> Result<(Vec<u8>, Duration), Error> {
        let format = program.formats().0;
        if !input.len().is_multiple_of(format.size()) {
            let length = input.len();
            return Err(Error::Invalid(format!(
                "{length} bytes are not whole {format:?} items"
            )));
        }
        let table = program.compile_for(self)?;
        let mut session = Session::open(self)?;
        let check = |status| Refusal::from_code(status).map_or(Ok(()), Err);
        session.issue_bytes(Kind::Load, 0, &table)?;
        check(session.next()?.descriptor.status)?;

        let size = input.len().div_ceil(BUFFERS).max(1).next_multiple_of(8);
        // With some to spare, a buffer that comes back full was too short.
        let (room, mut filled) = (size + 8, Vec::new());
        for piece in input.chunks(size) {
            // The room for output is written too, so that its pages exist.
            session.issue_bytes(Kind::Space, 0, &vec![0; room])?;
            let mut buffer = self.0.link.pool.allocate(size)?;
            buffer.fill(piece);
            filled.push((buffer, piece.len()));
        }
        let (start, mut replies) = (Instant::now(), Vec::new());
        for (buffer, length) in filled {
            session.issue(Kind::Data, 0, Some(buffer), length);
        }
        while session.is_busy() {
            let reply = session.next()?;
            check(reply.descriptor.status)?;
            if reply.descriptor.length as usize == room {
                return Err(Error::Invalid(
                    "a preloaded program cannot emit more bytes than it takes".into(),
                ));
            }
            replies.extend((reply.kind == Kind::Space).then_some(reply));
        }
        let time = start.elapsed();
        let output = replies.iter().flat_map(|reply| {
            let length = reply.descriptor.length as usize;
            (reply.buffer.iter()).flat_map(move |buffer| buffer.to_vec::<u8>(length))
        });
        Ok((output.collect(), time))
    }
}
