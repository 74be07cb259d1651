//! Building a flowgraph, and checking it.

use std::time::Duration;

use sidecore_blocks::runtime::{Connection, Run, STALL_TIMEOUT};

use crate::placement::Placement;
use crate::{AnyHandle, Error, Item, Precision, Result, explain, precision};

/// A block and the number of one of its ports.
pub(crate) type Port = (AnyHandle, usize);

/// Blocks, and the connections between them. An output may feed any number of inputs.
#[derive(Clone)]
pub struct Flowgraph {
    edges: Vec<(Port, Port)>,
    messages: Vec<Route>,
    /// Blocks that are part of it even with no connection.
    added: Vec<AnyHandle>,
    stall_timeout: Option<Duration>,
    sample_rate: Option<f64>,
}

/// A connection between message ports: the blocks as they were given, and their parts' ports.
#[derive(Clone, PartialEq)]
struct Route {
    blocks: [AnyHandle; 2],
    ports: (Port, Port),
}

impl Route {
    fn new((from, output): (AnyHandle, &str), (to, input): (AnyHandle, &str)) -> Result<Self> {
        Ok(Self {
            ports: (from.message_output(output)?, to.message_input(input)?),
            blocks: [from, to],
        })
    }
}

impl Default for Flowgraph {
    fn default() -> Self {
        Self {
            edges: Vec::new(),
            messages: Vec::new(),
            added: Vec::new(),
            stall_timeout: Some(STALL_TIMEOUT),
            sample_rate: None,
        }
    }
}

impl Flowgraph {
    /// A flowgraph with no blocks.
    pub fn new() -> Self {
        Self::default()
    }

    /// Connects the first output of `from` to the first input of `to`.
    pub fn connect(
        &mut self,
        from: impl Into<AnyHandle>,
        to: impl Into<AnyHandle>,
    ) -> Result<&mut Self> {
        self.connect_ports((from.into(), 0), (to.into(), 0))
    }

    /// Connects an output port to an input port that is free and of a fitting type.
    pub fn connect_ports(&mut self, from: Port, to: Port) -> Result<&mut Self> {
        let (source, sink) = (from.0.label(), to.0.label());
        let emitted = item_of(&from, AnyHandle::output, "output")?;
        let taken = item_of(&to, AnyHandle::input, "input")?;
        if !emitted.fits(taken) {
            return Err(Error::Invalid(format!(
                "cannot connect {source} to {sink}, as the port types differ: \
                 {source} emits {emitted}, and {sink} takes {taken}"
            )));
        }
        if let Some(((feeder, _), _)) = self.edges.iter().find(|(_, fed)| *fed == to) {
            let (port, feeder) = (to.1, feeder.label());
            return Err(Error::Invalid(format!(
                "input {port} of {sink} is already connected, to {feeder}"
            )));
        }
        if self.reaches(&to.0, &from.0) {
            return Err(Error::Invalid(format!(
                "connecting {source} to {sink} would make a loop"
            )));
        }
        self.edges.push((from, to));
        Ok(self)
    }

    /// Removes a connection. A block with none left is no longer part of the flowgraph.
    pub fn disconnect_ports(&mut self, from: Port, to: Port) -> Result<&mut Self> {
        let missing = format!("{} is not connected to {}", from.0.name(), to.0.name());
        let edge = (from, to);
        let place = self.edges.iter().position(|known| *known == edge);
        self.edges.remove(place.ok_or(Error::Invalid(missing))?);
        Ok(self)
    }

    /// Connects a message output to a message input. Any number may join at either, in loops too.
    ///
    /// ```
    /// use sidecore::{Flowgraph, Pmt, Tag, blocks};
    ///
    /// let source = blocks::vector_source(vec![1_u8, 2, 3, 4], false, 1)?;
    /// source.lock().set_tags(vec![Tag::new(3, "snr", 12.5)]);
    /// let cut = blocks::stream_to_tagged_stream(1, 1, 2, "length")?;
    /// let collect = blocks::tagged_stream_to_pdu::<u8>("length");
    /// let debug = blocks::message_debug(true);
    ///
    /// let mut graph = Flowgraph::new();
    /// graph.connect(&source, &cut)?.connect(&cut, &collect)?;
    /// graph.connect_messages((&collect, "pdus"), (&debug, "store"))?;
    /// graph.run()?;
    /// let pdus: Vec<_> = debug.lock().messages().iter().map(Pmt::to_string).collect();
    /// assert_eq!(pdus, ["(() . #[1 2])", "(((snr . 12.5)) . #[3 4])"]);
    /// # Ok::<(), sidecore::Error>(())
    /// ```
    pub fn connect_messages(
        &mut self,
        (from, output): (impl Into<AnyHandle>, &str),
        (to, input): (impl Into<AnyHandle>, &str),
    ) -> Result<&mut Self> {
        let route = Route::new((from.into(), output), (to.into(), input))?;
        if !self.messages.contains(&route) {
            self.messages.push(route);
        }
        Ok(self)
    }

    /// Undoes [`Flowgraph::connect_messages`].
    pub fn disconnect_messages(
        &mut self,
        (from, output): (impl Into<AnyHandle>, &str),
        (to, input): (impl Into<AnyHandle>, &str),
    ) -> Result<&mut Self> {
        let route = Route::new((from.into(), output), (to.into(), input))?;
        let Some(place) = self.messages.iter().position(|known| *known == route) else {
            let [from, to] = route.blocks.map(|block| block.label());
            return Err(Error::Invalid(format!(
                "{output:?} of {from} is not connected to {input:?} of {to}"
            )));
        };
        self.messages.remove(place);
        Ok(self)
    }

    /// Makes a block part of the flowgraph, even if nothing is connected to it.
    pub fn add(&mut self, block: impl Into<AnyHandle>) -> &mut Self {
        self.added.push(block.into());
        self
    }

    /// How long a run may be stalled before it fails, naming the stuck block: 5 s at first, and for
    /// ever if `None`. Waiting for a radio, a socket, a pipe or a throttle is no stall.
    pub fn set_stall_timeout(&mut self, timeout: Option<Duration>) -> &mut Self {
        self.stall_timeout = timeout;
        self
    }

    /// The items in a second of each source that does not know its own rate. `auto` keeps chains
    /// off a core that is too slow for their streams.
    pub fn declare_sample_rate(&mut self, rate: f64) -> &mut Self {
        self.sample_rate = Some(rate).filter(|rate| rate.is_finite() && *rate > 0.0);
        self
    }

    /// Checks that every port is connected, and starts the blocks.
    pub fn start(&self) -> Result<Run> {
        self.place()?.start(self.stall_timeout)
    }

    /// Says what runs where, in what format, and how often samples cross to a DSP and back.
    pub fn explain(&self) -> Result<String> {
        explain::text(&self.place()?)
    }

    /// The same as a drawing, in Graphviz's language.
    pub fn dot_graph(&self) -> Result<String> {
        explain::drawing(&self.place()?)
    }

    /// Runs each chain of DSP blocks beside their float twins, on at most its first `samples`.
    ///
    /// No sink gets anything. Files, vectors and `head` are read from their start and then put
    /// back as they were, so this may come before a run or after it. It gives up, with an error,
    /// once `interrupted` returns true.
    pub fn check_precision(
        &self,
        samples: usize,
        interrupted: impl FnMut() -> bool,
    ) -> Result<Precision> {
        precision::check(&self.place()?, samples, interrupted)
    }

    fn place(&self) -> Result<Placement> {
        let mut blocks: Vec<AnyHandle> = Vec::new();
        let mut place = |(block, port): &Port| {
            if !blocks.contains(block) {
                blocks.push(block.clone());
            }
            (
                blocks.iter().take_while(|known| *known != block).count(),
                *port,
            )
        };
        let connections: Vec<_> = self
            .edges
            .iter()
            .map(|(from, to)| Connection {
                from: place(from),
                to: place(to),
            })
            .collect();
        let routed = self.messages.iter().flat_map(|route| &route.blocks);
        for block in routed.chain(&self.added) {
            place(&(block.clone(), 0));
        }

        for (index, block) in blocks.iter().enumerate() {
            let name = block.label();
            // An optional port is needed too, once a later one is connected.
            let needed = |least: usize, end: fn(&Connection) -> (usize, usize)| {
                let ours = connections.iter().map(end).filter(|end| end.0 == index);
                0..ours.map(|(_, port)| port).fold(least, usize::max)
            };
            let unfed = |port: &usize| connections.iter().all(|edge| edge.to != (index, *port));
            let unread = |port: &usize| connections.iter().all(|edge| edge.from != (index, *port));
            if let Some(port) = needed(block.inputs().len(), |edge| edge.to).find(unfed) {
                return Err(Error::Invalid(format!(
                    "input {port} of {name} is not connected. Connect a source to it."
                )));
            }
            if let Some(port) = needed(block.outputs().len(), |edge| edge.from).find(unread) {
                return Err(Error::Invalid(format!(
                    "output {port} of {name} is not connected. Connect it to a sink; null_sink discards."
                )));
            }
        }
        let messages: Vec<_> = self
            .messages
            .iter()
            .map(|route| route.ports.clone())
            .collect();
        Ok(Placement::new(&blocks, &connections, &messages)?.with_rates(self.sample_rate))
    }

    /// Runs until the sources end, and prints the blocks' warnings on standard error.
    pub fn run(&self) -> Result<()> {
        let print = |warnings: Vec<String>| {
            warnings
                .iter()
                .for_each(|warning| eprintln!("warning: {warning}"))
        };
        let run = self.start()?;
        while !run.wait_for(Duration::from_millis(250)) {
            print(run.take_warnings());
        }
        print(run.wait()?);
        Ok(())
    }

    /// Whether `to` is `from`, or downstream of it.
    fn reaches(&self, from: &AnyHandle, to: &AnyHandle) -> bool {
        let (mut reached, mut next) = (vec![from], 0);
        while let Some(block) = reached.get(next).copied() {
            for (_, (fed, _)) in self.edges.iter().filter(|((feeder, _), _)| feeder == block) {
                if !reached.contains(&fed) {
                    reached.push(fed);
                }
            }
            next += 1;
        }
        reached.contains(&to)
    }
}

fn item_of(
    (block, port): &Port,
    item: fn(&AnyHandle, usize) -> Option<Item>,
    side: &str,
) -> Result<Item> {
    item(block, *port).ok_or_else(|| {
        let (name, count) = (
            block.label(),
            (0..).map_while(|port| item(block, port)).count(),
        );
        Error::Invalid(format!(
            "{name} has no {side} {port}: it has {count} {side} ports"
        ))
    })
}
