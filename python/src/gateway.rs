//! Blocks that are written in Python. `sidecore/_session.py` schedules them; this moves the bytes.
//!
//! Python sees only copies, so that it may keep its arrays for as long as it likes.

use std::time::Duration;

use numpy::{PyArray1, PyReadonlyArray1};
use parking_lot::Mutex;
use pyo3::prelude::*;
use sidecore::{
    Complex32, Context, Ending, Error, Handle, Input, Io, Item, Output, Result, Sample, Status,
};

use crate::blocks::Block;
use crate::errors::{OrRaise, carrying};
use crate::pmt::{PyTag, object};

struct Gateway {
    name: &'static str,
    ports: (Vec<Item>, Vec<Item>),
    optional_ports: (Vec<Item>, Vec<Item>),
    message_ports: (Vec<String>, Vec<String>),
    /// Starts a session. It holds the Python block weakly, and a session strongly.
    begin: Py<PyAny>,
    running: Option<Running>,
}

struct Running {
    session: Py<PyAny>,
    /// For each input: the size of an item, and how many Python has been given.
    inputs: Vec<(usize, u64)>,
    outputs: Vec<Owed>,
    done: bool,
}

/// What Python has made, and an output has had no room for.
#[derive(Default)]
struct Owed {
    bytes: Vec<u8>,
    paid: usize,
}

impl Owed {
    /// Says whether all has gone.
    fn pay(&mut self, output: &mut Output<'_>) -> bool {
        self.paid += put(&self.bytes[self.paid..], output);
        self.paid == self.bytes.len()
    }
}

fn put(bytes: &[u8], output: &mut Output<'_>) -> usize {
    let count = bytes.len().min(output.slice::<u8>().len());
    output.slice()[..count].copy_from_slice(&bytes[..count]);
    output.produce::<u8>(count);
    count
}

/// A `_session.Step`.
#[derive(FromPyObject)]
struct Step<'py> {
    released: Vec<u64>,
    outputs: Vec<(PyReadonlyArray1<'py, u8>, Vec<PyTag>)>,
    done: bool,
    retry: Option<f64>,
    warning: Option<String>,
}

impl Running {
    /// Without `room`, only messages are handled.
    fn step(&mut self, py: Python<'_>, io: &mut Io<'_>, room: bool) -> PyResult<()> {
        let news = |(input, (size, given)): (&Input<'_>, &mut (usize, u64))| {
            let bytes = &input.slice::<u8>()[(*given - input.position()) as usize * *size..];
            let known = input.tags().partition_point(|tag| tag.offset < *given);
            let tags: Vec<_> = input.tags()[known..].iter().cloned().map(PyTag).collect();
            *given += (bytes.len() / *size) as u64;
            (PyArray1::from_slice(py, bytes), tags, input.is_last())
        };
        let inputs: Vec<_> = io.inputs.iter().zip(&mut self.inputs).map(news).collect();
        let messages = (io.messages.iter())
            .map(|(port, message)| Ok((*port, object(py, message)?)))
            .collect::<PyResult<Vec<_>>>()?;
        let arguments = (inputs, messages, room, io.stopping, io.has_last_messages());
        let step: Step<'_> = (self.session.bind(py).call_method1("step", arguments)?).extract()?;

        for ((input, (size, _)), end) in io.inputs.iter_mut().zip(&self.inputs).zip(step.released) {
            input.consume::<u8>(end.saturating_sub(input.position()) as usize * size);
        }
        let outputs = io.outputs.iter_mut().zip(&mut self.outputs);
        for ((output, owed), (array, tags)) in outputs.zip(step.outputs) {
            tags.into_iter().for_each(|tag| output.add_tag(tag.0));
            if let bytes @ [_, ..] = array.as_slice()? {
                (owed.bytes, owed.paid) = (bytes[put(bytes, output)..].into(), 0);
            }
        }
        if let Some(seconds) = step.retry {
            io.retry_after(Duration::from_secs_f64(seconds));
        }
        if let Some(warning) = step.warning {
            io.warn(warning);
        }
        self.done = step.done;
        Ok(())
    }

    fn pay(&mut self, io: &mut Io<'_>) -> bool {
        let outputs = self.outputs.iter_mut().zip(&mut io.outputs);
        let unpaid = outputs.map(|(owed, output)| owed.pay(output));
        unpaid.filter(|paid| !paid).count() == 0
    }
}

impl sidecore::Block for Gateway {
    fn name(&self) -> &'static str {
        self.name
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.ports.clone()
    }

    fn optional_ports(&self) -> (Vec<Item>, Vec<Item>) {
        self.optional_ports.clone()
    }

    fn message_ports(&self) -> (Vec<String>, Vec<String>) {
        self.message_ports.clone()
    }

    fn carry_tag(&mut self, _: u64) -> Option<u64> {
        None
    }

    fn start(&mut self, context: &mut Context) -> Result<()> {
        let (inputs, outputs) = context.connected();
        let session = Python::attach(|py| self.begin.call1(py, (inputs, outputs)));
        let items = self.ports.0.iter().chain(&self.optional_ports.0);
        self.running = Some(Running {
            session: session.map_err(carrying)?,
            inputs: items.take(inputs).map(|item| (item.size(), 0)).collect(),
            outputs: (0..outputs).map(|_| Owed::default()).collect(),
            done: false,
        });
        Ok(())
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let running =
            (self.running.as_mut()).ok_or_else(|| Error::Run("it has not been started".into()))?;
        let room = running.pay(io);
        if !running.done && (room || !io.messages.is_empty()) {
            Python::attach(|py| running.step(py, io, room)).map_err(carrying)?;
        }
        Ok(Status::done_if(running.done && running.pay(io)))
    }

    fn finish(&mut self, _: Ending) -> Result<Option<String>> {
        let Some(Running { session, .. }) = self.running.take() else {
            return Ok(None);
        };
        Python::attach(|py| session.into_bound(py).call_method0("end").map(|_| None))
            .map_err(carrying)
    }

    fn may_wait(&self) -> bool {
        true
    }
}

/// `name`, kept for good. Blocks of one name share it.
fn lasting(name: &str) -> &'static str {
    static NAMES: Mutex<Vec<&'static str>> = Mutex::new(Vec::new());
    let mut names = NAMES.lock();
    let known = names.iter().find(|known| **known == name).copied();
    known.unwrap_or_else(|| {
        let name: &str = String::leak(name.into());
        names.push(name);
        name
    })
}

/// How many ports must be connected, and each port's NumPy type and bytes.
type Signature = (usize, Vec<(String, usize)>);

/// Those that must be connected, and the rest.
fn items((least, types): Signature) -> Result<(Vec<Item>, Vec<Item>)> {
    let item = |(name, size): (String, usize)| {
        let one = match name.as_str() {
            "complex64" => Complex32::ITEM,
            "float32" => f32::ITEM,
            "int32" | "uint32" => i32::ITEM,
            "int16" | "uint16" => i16::ITEM,
            "int8" | "uint8" => u8::ITEM,
            _ => return Item::bytes(size),
        };
        one.vector(size / one.size())
    };
    let mut needed = types.into_iter().map(item).collect::<Result<Vec<_>>>()?;
    let optional = needed.split_off(least.min(needed.len()));
    Ok((needed, optional))
}

#[pyfunction]
pub fn gateway(
    name: &str,
    inputs: Signature,
    outputs: Signature,
    message_ports: (Vec<String>, Vec<String>),
    begin: Py<PyAny>,
) -> PyResult<Block> {
    let [inputs, outputs] = [inputs, outputs].map(|side| items(side).map_err(Error::of(name)));
    let (inputs, outputs) = (inputs.or_raise()?, outputs.or_raise()?);
    Block::of(Ok(Handle::new(Gateway {
        name: lasting(name),
        ports: (inputs.0, outputs.0),
        optional_ports: (inputs.1, outputs.1),
        message_ports,
        begin,
        running: None,
    })))
}
