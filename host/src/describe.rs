//! Asking a running firmware about its atoms.

use std::collections::HashMap;

use parking_lot::Mutex;
use sidecore_ipc::describe::{Description, Request};
use sidecore_ipc::descriptor::Kind;
use zerocopy::{FromBytes, IntoBytes};

use crate::part::Atom;
use crate::session::Session;
use crate::{Error, Format, Processor, Refusal};

/// A program whose parameters keep changing must not fill the memory with answers.
const MOST_ANSWERS: usize = 1_024;

/// The answers that a firmware has given, by atom and by the room that there was for its table.
#[derive(Default)]
pub(crate) struct Descriptions(Mutex<HashMap<(Atom, usize), Answer>>);

/// An atom's rates, and its table if that was asked for.
type Answer = Result<(Description, Vec<u8>), Refusal>;

/// Holds one of the firmware's channels from its first new question on.
pub(crate) struct Enquiry<'a> {
    processor: &'a Processor,
    session: Option<Session>,
}

impl<'a> Enquiry<'a> {
    pub(crate) fn new(processor: &'a Processor) -> Result<Self, Error> {
        if !processor.runs_machines() {
            return Err(Error::Firmware(
                "runs only chains of atoms, and this program has states. Use an image that is \
                 built on sidecore-engine, or the cpu back end."
                    .into(),
            ));
        }
        let session = None;
        Ok(Self { processor, session })
    }

    /// Whether the firmware has an atom of this name.
    pub(crate) fn knows(&self, name: &str) -> bool {
        self.processor.has_atom(name)
    }

    /// Describes `atom`. With `room` for a table, has it tabulated too.
    pub(crate) fn ask(&mut self, atom: &Atom, room: usize) -> Result<Answer, Error> {
        let (known, question) = (&self.processor.0.descriptions.0, (atom.clone(), room));
        if let Some(answer) = known.lock().get(&question) {
            return Ok(answer.clone());
        }
        let request = Request {
            atom: atom.place_in(self.processor.catalogue())?,
            tabulate: (room > 0).into(),
            parameters: atom.parameters.len() as u32,
        };
        let mut bytes = [request.as_bytes(), &atom.parameters].concat();
        bytes.resize(bytes.len().max(size_of::<Description>() + room), 0);
        let session = match &mut self.session {
            Some(session) => session,
            none => none.insert(Session::open(self.processor)?),
        };
        session.issue_bytes(Kind::Describe, 0, &bytes)?;
        let reply = session.next()?;
        let (length, status) = (reply.descriptor.length as usize, reply.descriptor.status);
        let bytes = reply.buffer.map(|buffer| buffer.to_vec(length));
        let described = (bytes.as_deref())
            .and_then(|bytes| Description::read_from_prefix(bytes).ok())
            .filter(|(rates, _)| status == 0 && is_possible(rates));
        let answer = match (Refusal::from_code(status), described) {
            (Some(refusal), _) => Err(refusal),
            (None, Some((rates, table))) => Ok((rates, table.into())),
            (None, None) => {
                let name = &atom.name;
                return Err(session.nonsense(format!("a description of {name} that cannot be")));
            }
        };
        // Memory may be there next time.
        if !matches!(answer, Err(Refusal::Memory)) {
            let mut known = known.lock();
            if known.len() == MOST_ANSWERS {
                known.clear();
            }
            known.insert(question, answer.clone());
        }
        Ok(answer)
    }
}

fn is_possible(rates: &Description) -> bool {
    [rates.input, rates.output]
        .into_iter()
        .all(|code| code == 0 || Format::from_code(code).is_some())
}
