//! Deciding what runs for a flowgraph: neighbouring DSP blocks become one program.

mod rates;

use std::time::Duration;

use sidecore_blocks::dsp::{Member, Offload};
use sidecore_blocks::runtime::{Connection, Run};
use sidecore_host::{Feed, Image, Processor, Setup};

use crate::flowgraph::Port;
use crate::{AnyHandle, Handle, Result, Role};

/// One block that runs.
pub(crate) struct Unit {
    pub(crate) block: AnyHandle,
    pub(crate) chain: Option<Chained>,
}

/// What a unit that runs in the firmware stands for.
pub(crate) struct Chained {
    pub(crate) offload: Handle<Offload>,
    /// The blocks that it makes needless.
    pub(crate) absorbed: Vec<&'static str>,
    /// Why the DSP block after it is not part of it.
    pub(crate) parted: Option<&'static str>,
}

/// Units, each after those that feed it, and the connections between them.
pub(crate) struct Placement {
    pub(crate) units: Vec<Unit>,
    pub(crate) connections: Vec<Connection>,
    /// Those between message ports.
    pub(crate) messages: Vec<Connection>,
}

/// The flowgraph with each series taken apart, and each block after those that feed it.
struct Graph {
    blocks: Vec<(AnyHandle, Role)>,
    connections: Vec<Connection>,
}

/// Blocks in a row that one program can stand for.
struct Row {
    places: Vec<usize>,
    members: Vec<Member>,
    feed: Option<Feed>,
    setup: Setup,
    parted: Option<&'static str>,
}

impl Placement {
    /// Each end of `messages` is a part of one of `blocks`.
    pub(crate) fn new(
        blocks: &[AnyHandle],
        connections: &[Connection],
        messages: &[(Port, Port)],
    ) -> Result<Self> {
        let graph = Graph::new(blocks, connections);
        let (mut units, mut unit_of) = (Vec::new(), vec![None; graph.blocks.len()]);
        for (place, (block, _)) in graph.blocks.iter().enumerate() {
            if unit_of[place].is_some() {
                continue;
            }
            unit_of[place] = Some(units.len());
            let Some(row) = graph.row_from(place)? else {
                let block = block.clone();
                units.push(Unit { block, chain: None });
                continue;
            };
            (row.places.iter()).for_each(|place| unit_of[*place] = Some(units.len()));
            units.push(graph.unit(row));
        }
        let moved = |(place, port): (usize, usize)| (unit_of[place].unwrap_or(0), port);
        let connections = (graph.connections.iter())
            .map(|edge| Connection {
                from: moved(edge.from),
                to: moved(edge.to),
            })
            .filter(|edge| edge.from.0 != edge.to.0)
            .collect();
        let end = |(part, port): &Port| {
            let place = graph.blocks.iter().position(|(block, _)| block == part);
            moved((place.unwrap_or(0), *port))
        };
        let messages = (messages.iter())
            .map(|(from, to)| Connection {
                from: end(from),
                to: end(to),
            })
            .collect();
        Ok(Self {
            units,
            connections,
            messages,
        })
    }

    pub(crate) fn start(&self, stall_timeout: Option<Duration>) -> Result<Run> {
        let blocks: Vec<_> = self.units.iter().map(|unit| unit.block.clone()).collect();
        Run::start_with(&blocks, &self.connections, &self.messages, stall_timeout)
    }

    /// The connections into `unit`.
    pub(crate) fn edges_into(&self, unit: usize) -> impl Iterator<Item = &Connection> {
        self.connections
            .iter()
            .filter(move |edge| edge.to.0 == unit)
    }
}

impl Graph {
    fn new(given: &[AnyHandle], connections: &[Connection]) -> Self {
        let mut graph = Self {
            blocks: Vec::new(),
            connections: Vec::new(),
        };
        // Where each block's first part went, and its last. There is no loop, so each gets a turn.
        let mut ends: Vec<Option<(usize, usize)>> = vec![None; given.len()];
        let is_next = |ends: &[Option<_>], index: usize| {
            let placed = |edge: &Connection| edge.to.0 != index || ends[edge.from.0].is_some();
            ends[index].is_none() && connections.iter().all(placed)
        };
        while let Some(index) = (0..given.len()).find(|index| is_next(&ends, *index)) {
            let first = graph.blocks.len();
            for part in given[index].parts() {
                if let Some(alias) = given[index].alias() {
                    part.set_alias(alias);
                }
                let (place, role) = (graph.blocks.len(), part.lock().role());
                if place == first {
                    part.set_tag_delay(given[index].tag_delay());
                } else {
                    graph.connections.push(Connection {
                        from: (place - 1, 0),
                        to: (place, 0),
                    });
                }
                graph.blocks.push((part, role));
            }
            ends[index] = Some((first, graph.blocks.len() - 1));
        }
        graph
            .connections
            .extend(connections.iter().filter_map(|Connection { from, to }| {
                Some(Connection {
                    from: (ends[from.0]?.1, from.1),
                    to: (ends[to.0]?.0, to.1),
                })
            }));
        graph
    }

    fn readers(&self, place: usize) -> Vec<usize> {
        let edges = self.connections.iter().filter(|edge| edge.from.0 == place);
        edges.map(|edge| edge.to.0).collect()
    }

    /// Whether `member` gets the same samples without the blocks `pending`, which end with it. It
    /// does not if they drop a partial vector that it would take.
    fn lose_nothing(&self, pending: &[usize], member: &Member) -> bool {
        let given = self.blocks[pending[0]].0.inputs()[0].size();
        pending.iter().all(|place| {
            let (block, role) = &self.blocks[*place];
            let whole = |size: usize| size.is_multiple_of(block.outputs()[0].size());
            !matches!(role, Role::Regroups) || whole(given) || whole(member.ports().0.size())
        })
    }

    /// The longest row that starts at `start` and ends with a DSP block, if there is one.
    fn row_from(&self, start: usize) -> Result<Option<Row>> {
        let mut row = Row {
            places: Vec::new(),
            members: Vec::new(),
            feed: None,
            setup: Setup::default(),
            parted: None,
        };
        // The kind of sample on the way, once known: regrouping must not change it.
        let (mut kind, mut pending, mut place) = (None, Vec::new(), start);
        loop {
            let (block, role) = &self.blocks[place];
            pending.push(place);
            match role {
                Role::Widens(feed) if place == start => row.feed = Some(*feed),
                Role::Regroups => {}
                Role::Dsp(member)
                    if (kind.is_none() || kind == member.ports().0.kind())
                        && self.lose_nothing(&pending, member) =>
                {
                    row.parted = row.admit(member)?;
                    if row.parted.is_some() {
                        break;
                    }
                    row.places.append(&mut pending);
                }
                _ => break,
            }
            kind = block.outputs()[0].kind().or(kind);
            match self.readers(place)[..] {
                [only] => place = only,
                ref readers => {
                    let is_dsp = |reader: &usize| matches!(self.blocks[*reader].1, Role::Dsp(_));
                    row.parted =
                        (readers.iter().any(is_dsp)).then_some("its output has several readers");
                    break;
                }
            }
        }
        Ok(Some(row).filter(|row| !row.members.is_empty()))
    }

    fn unit(&self, row: Row) -> Unit {
        let covered: Vec<_> = row
            .places
            .iter()
            .map(|place| &self.blocks[*place])
            .collect();
        let absorbed = (covered
            .iter()
            .filter(|(_, role)| !matches!(role, Role::Dsp(_))))
        .map(|(block, _)| block.name())
        .collect();
        let (first, rest) = (&row.members[0], &row.members[1..]);
        let input = (
            covered[0].0.inputs()[0],
            row.feed.unwrap_or_else(|| first.feed()),
        );
        let first_member = covered
            .iter()
            .find(|(_, role)| matches!(role, Role::Dsp(_)));
        let alias = first_member.and_then(|(block, _)| block.alias());
        let covered = covered.iter().map(|(block, _)| block.clone()).collect();
        let offload = Handle::new(Offload::new(first, rest, input, row.setup, covered));
        alias.into_iter().for_each(|alias| offload.set_alias(alias));
        Unit {
            block: (&offload).into(),
            chain: Some(Chained {
                offload,
                absorbed,
                parted: row.parted,
            }),
        }
    }
}

impl Row {
    /// Adds `member`, or says why it cannot share the program. A block that names no back end
    /// goes where its neighbours do.
    fn admit(&mut self, member: &Member) -> Result<Option<&'static str>> {
        let mut setup = member.options().setup();
        if !self.members.is_empty() {
            let (ours, theirs) = (self.setup.resolve()?, setup.resolve()?);
            let same = (ours.backend, &ours.firmware) == (theirs.backend, &theirs.firmware);
            if !(same || ours.automatic || theirs.automatic) {
                return Ok(Some("the next block names another back end or image"));
            }
            let cores = setup.core_count().max(self.setup.core_count());
            if !ours.automatic {
                setup = self.setup.clone().cores(cores);
            }
            if (self.members.len() == 1 || setup != self.setup) && !runs_chains(&setup)? {
                return Ok(Some("this image has no 32-bit wires"));
            }
        }
        self.setup = setup;
        self.members.push(member.clone());
        Ok(None)
    }
}

/// Every stock image does. Another has to be asked: a FIR written in C may be all that it has.
fn runs_chains(setup: &Setup) -> Result<bool> {
    let is_stock = |image: &std::path::PathBuf| {
        Image::STOCK
            .iter()
            .any(|(name, _)| image.as_os_str() == *name)
    };
    if setup
        .resolve()?
        .firmware
        .is_none_or(|image| is_stock(&image))
    {
        return Ok(true);
    }
    Ok(Processor::open(setup.clone())?
        .catalogue()
        .iter()
        .any(|atom| atom == "convert"))
}
