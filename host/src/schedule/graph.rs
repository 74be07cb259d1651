//! A program's work on one batch, as a task graph that keeps to what the firmware can run.

use std::time::Duration;

use sidecore_ipc::atoms;
use sidecore_schedule::{Edge, Offload, Place, Problem, Task};

use super::{Pin, Platform, most};
use crate::Error;
use crate::costs::{Link, Outline, State, Step, Transfer};

/// A graph's work is cut into about so many ticks.
const TICKS: f64 = 4e6;

/// What a task stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// A transfer from or to the host, on core 0.
    Host,
    /// This link, whole.
    Link(usize),
    /// What has to run on the core of the spread machine.
    Home,
    /// This step of its state, after the first.
    Step(usize),
}

/// The program while its spread machine stays in one state.
#[derive(Clone)]
pub(super) struct Graph {
    pub name: String,
    pub state: Option<usize>,
    /// The program's items of input in a batch.
    pub items: f64,
    /// The problem's unit of time, in seconds.
    pub tick: f64,
    pub problem: Problem,
    /// For each task.
    pub roles: Vec<Role>,
    /// If a batch is several buffers: each task's work on the last, and its transfer, in ticks.
    last: Option<Vec<(u64, u64)>>,
}

/// A task, before it has its ticks.
#[derive(Clone, Copy)]
struct Node<'a> {
    role: Role,
    /// The atom's name.
    label: &'a str,
    work: f64,
    /// What it hands on, and in how many parcels.
    bytes: f64,
    parcels: f64,
    /// Its step, and the program's items of input for each firing of that.
    step: Option<(&'a Step, f64)>,
}

/// The link whose states are scheduled one by one: the dearest machine. Others move as a whole.
pub(super) fn spread(outline: &Outline) -> Option<usize> {
    let work = |link: &Link| link.items * link.work_per_item();
    let machines = outline.links.iter().enumerate().filter(|x| x.1.is_machine);
    let dearest = machines.max_by(|a, b| work(a.1).total_cmp(&work(b.1)));
    dearest.map(|(index, _)| index)
}

/// Whether `state` can go on for any time, and so has to keep up.
pub(super) fn streams(link: &Link, state: &State) -> bool {
    let is_open = |state: &State| state.steps[0].takes > 0 && state.times.is_none();
    is_open(state) || (state.steps[0].takes > 0 && !link.states.iter().any(is_open))
}

impl Graph {
    /// One for each state that streams, with the dearest first.
    pub fn all(outline: &Outline, platform: &Platform) -> Result<Vec<Self>, Error> {
        let mut states = Vec::new();
        if let Some(index) = spread(outline) {
            let link = &outline.links[index];
            let all = 0..link.states.len();
            states.extend(
                all.filter(|x| streams(link, &link.states[*x]))
                    .map(|x| Some((index, x))),
            );
        }
        if states.is_empty() {
            states.push(None);
        }
        let mut is_used = vec![false; platform.pins.len()];
        let mut home = None;
        let mut build = || -> Result<Vec<_>, Error> {
            let graph = |&state| Self::new(outline, state, platform, &mut is_used, &mut home);
            states.iter().map(graph).collect()
        };
        // A pin in any state may move the whole machine, which the first pass finds out.
        build()?;
        let mut graphs = build()?;
        if let Some(((atom, _), _)) = platform.pins.iter().zip(is_used).find(|(_, used)| !used) {
            let tasks = graphs
                .iter()
                .flat_map(|x| x.problem.tasks.iter().zip(&x.roles));
            let movable = tasks.filter(|(_, role)| **role != Role::Host);
            let mut names: Vec<_> = movable.map(|(task, _)| &task.name[..]).collect();
            names.sort_unstable();
            names.dedup();
            return Err(Error::Invalid(format!(
                "there is no atom {atom:?} to pin, among the links and the states that stream. \
                 They have {}.",
                names.join(", ")
            )));
        }
        graphs.sort_by(|a, b| b.seconds_per_item().total_cmp(&a.seconds_per_item()));
        Ok(graphs)
    }

    /// On one core.
    pub fn seconds_per_item(&self) -> f64 {
        let ticks: u64 = self.problem.tasks.iter().map(|task| task.cost).sum();
        ticks as f64 * self.tick / self.items
    }

    /// If a batch is several buffers: the work that the last one sets off, held at `places`. The
    /// work on the others is done by then, since the cores keep up.
    pub fn last_buffer(&self, places: &[Place]) -> Option<Self> {
        let (last, mut graph) = (self.last.as_ref()?, self.clone());
        let problem = &mut graph.problem;
        // It is one chain, with nothing left to choose.
        (problem.period, problem.patience) = (u64::MAX, Duration::ZERO);
        for (index, (task, place)) in problem.tasks.iter_mut().zip(places).enumerate() {
            let (cost, wait) = last[index];
            (task.cost, task.pin) = (cost, Some(place.core));
            task.offload = (place.accelerators > 0).then(|| Offload {
                issue: last[index - 1].1,
                run: last[index - 1].1 + cost + wait,
                wait,
                most: 1,
                is_required: true,
            });
        }
        for edge in &mut problem.edges {
            (edge.send, edge.receive) = (last[edge.from].1, last[edge.from].1);
        }
        Some(graph)
    }

    /// `state` gives the spread machine's link and its state, and `home` its core if that is pinned.
    fn new(
        outline: &Outline,
        state: Option<(usize, usize)>,
        platform: &Platform,
        is_used: &mut [bool],
        home: &mut Option<usize>,
    ) -> Result<Self, Error> {
        let batch = Batch::of(outline, state);
        let nodes = batch.nodes();
        let name = state.map_or("stream", |(link, at)| &outline.links[link].states[at].name);
        let mut problem = Problem::new(platform.cores, 1);
        problem.accelerators = platform.accelerators;
        problem.neighbours_drive = true;

        let transfer =
            |node: &Node<'_>| node.parcels * outline.overheads.copy.of(node.bytes / node.parcels);
        let total: f64 = nodes.iter().map(|node| node.work + transfer(node)).sum();
        let tick = total.max(1.0) / TICKS;
        let ticks = |work: f64| (work / tick).ceil() as u64;

        let mut pin_of = |label: &str, numbered: &str| {
            let is_meant = |atom: &str| {
                let here = atom.strip_prefix(name).and_then(|x| x.strip_prefix('/'));
                [label, numbered].contains(&here.unwrap_or(atom))
            };
            let meant = (platform.pins.iter().zip(&mut *is_used)).filter(|x| is_meant(&x.0.0));
            meant.fold(None, |_, ((_, pin), is_used)| {
                *is_used = true;
                Some(*pin)
            })
        };
        let mut has_turns = false;
        for (index, node) in nodes.iter().enumerate() {
            let count = |nodes: &[Node<'_>]| nodes.iter().filter(|x| x.label == node.label).count();
            let mut task = match count(&nodes) {
                1 => Task::new(node.label, ticks(node.work)),
                _ => Task::new(
                    format!("{}#{}", node.label, count(&nodes[..=index])),
                    ticks(node.work),
                ),
            };
            let pin = match node.role {
                Role::Host => Some(Pin::Core(0)),
                _ => pin_of(node.label, &task.name),
            };
            match (node.role, pin) {
                (Role::Home, Some(Pin::Core(core))) if *home.get_or_insert(core) == core => {}
                (Role::Home, Some(_)) => return Err(stays_home(&task.name)),
                (_, Some(Pin::Core(core))) => task.pin = Some(core),
                (Role::Link(_) | Role::Step(_), pin) => {
                    let stands_alone = node.label == atoms::fec::VITERBI;
                    let decoders = [
                        atoms::wifi::rx::DECODE,
                        atoms::wifi::newer::rx::DECODE_STREAMS,
                    ];
                    if pin.is_some() || stands_alone || decoders.contains(&node.label) {
                        let takes_turns = stands_alone && !has_turns;
                        has_turns |= takes_turns;
                        let [issue, wait] = [&nodes[index - 1], node].map(transfer).map(ticks);
                        task.offload = Some(Offload {
                            issue,
                            run: issue + task.cost + wait,
                            wait,
                            most: if takes_turns {
                                platform.accelerators
                            } else {
                                1
                            },
                            is_required: pin.is_some(),
                        });
                    }
                }
                (Role::Home | Role::Host, _) => {}
            }
            problem.tasks.push(task);
        }
        // Only a machine on core 0 can be spread.
        let home = home.unwrap_or(0);
        for (task, node) in problem.tasks.iter_mut().zip(&nodes) {
            if node.role == Role::Home || (home != 0 && matches!(node.role, Role::Step(_))) {
                let is_away = task.offload.take().is_some_and(|x| x.is_required);
                if is_away || *task.pin.get_or_insert(home) != home {
                    return Err(stays_home(&task.name));
                }
            }
        }
        let edge = |to: usize| {
            let end = ticks(transfer(&nodes[to - 1]));
            Edge {
                from: to - 1,
                to,
                send: end,
                receive: end,
            }
        };
        problem.edges = (1..nodes.len()).map(edge).collect();
        let last = (batch.buffers > 1.0).then(|| {
            let each = |node| (ticks(transfer(&node)), node);
            let nodes = batch.last_buffer(&nodes).map(each);
            nodes.map(|(end, node)| (ticks(node.work), end)).collect()
        });
        Ok(Self {
            last,
            name: name.into(),
            state: state.map(|(_, state)| state),
            items: batch.items,
            tick: outline.seconds(tick),
            problem,
            roles: nodes.iter().map(|node| node.role).collect(),
        })
    }
}

fn stays_home(atom: &str) -> Error {
    Error::Invalid(format!(
        "{atom} cannot be pinned there. A machine's watcher and the first atom of each state share \
         a core, and its other atoms can leave that core only if it is core 0."
    ))
}

/// As much input as the firmware works on at a time.
struct Batch<'a> {
    outline: &'a Outline,
    state: Option<(usize, usize)>,
    /// Of the program's input.
    items: f64,
    /// How many of the host's buffers those fill.
    buffers: f64,
}

impl<'a> Batch<'a> {
    /// Enough for the longest call of any atom, but no more than a buffer, unless a firing needs it.
    fn of(outline: &'a Outline, state: Option<(usize, usize)>) -> Self {
        let mut batch = Self {
            outline,
            state,
            items: 1.0,
            buffers: 1.0,
        };
        let (mut firing, mut call) = (1.0_f64, 1.0_f64);
        for (index, link) in outline.links.iter().enumerate() {
            let Some(steps) = batch.steps(index).filter(|_| link.items > 0.0) else {
                continue;
            };
            for step in steps.iter().filter(|step| step.firings > 0.0) {
                let items = f64::from(steps[0].takes) / step.firings / link.items;
                (firing, call) = (firing.max(items), call.max(items * step.call));
            }
        }
        let buffer = (outline.buffer as f64 / outline.input_size()).max(1.0);
        batch.items = call.min(buffer).max(firing);
        batch.buffers = batch.items / buffer;
        batch
    }

    /// Those that run in a link, unless it is a machine that moves as a whole.
    fn steps(&self, index: usize) -> Option<&'a [Step]> {
        let link = &self.outline.links[index];
        match self.state {
            Some((spread, state)) if spread == index => Some(&link.states[state].steps),
            _ => (!link.is_machine).then(|| &link.states[0].steps[..]),
        }
    }

    /// What is left of each of `nodes` when a batch's last buffer arrives. At worst that completes
    /// a firing of each, and ends the state.
    fn last_buffer<'n>(&self, nodes: &'n [Node<'a>]) -> impl Iterator<Item = Node<'a>> + 'n {
        // The program's items of input that what reaches a node stands for.
        let (items, mut come) = (self.items, self.items / self.buffers);
        nodes.iter().map(move |&node| {
            let Some((step, span)) = node.step.filter(|(_, span)| span.is_finite()) else {
                return Node {
                    work: node.work * come / items,
                    bytes: node.bytes * come / items,
                    parcels: 1.0,
                    ..node
                };
            };
            // What a later step has only peeked at takes another firing, padded.
            let is_padded = matches!(node.role, Role::Step(_)) && step.ahead > 0;
            let whole = (come / span * (1.0 - 1e-9)).ceil();
            let firings = whole + f64::from(u8::from(is_padded));
            let early = step.early * (firings - come / span).max(0.0);
            let calls = (firings / step.call).ceil();
            come = firings * span;
            Node {
                work: firings * step.cost.worst + calls * step.cost.per_call - early,
                bytes: firings * step.bytes_out as f64,
                parcels: calls,
                ..node
            }
        })
    }

    fn node(&self, role: Role, step: &'a Step, firings: f64) -> Node<'a> {
        // The end of a buffer ends a call.
        let calls = (firings / step.call).max(self.buffers.max(1.0).min(firings));
        Node {
            role,
            label: &step.label,
            work: firings * step.cost.worst + calls * step.cost.per_call,
            bytes: firings * step.bytes_out as f64,
            parcels: calls.max(1.0),
            step: Some((step, self.items / firings)),
        }
    }

    /// The chain from the host's buffers of input to those of output.
    fn nodes(&self) -> Vec<Node<'a>> {
        let (overheads, buffer) = (self.outline.overheads, self.outline.buffer as f64);
        let host = |label, transfer: Transfer, bytes: f64| Node {
            role: Role::Host,
            label,
            work: bytes * transfer.of(buffer) / buffer,
            bytes,
            parcels: self.buffers.max(1.0),
            step: None,
        };
        let mut nodes = vec![host(
            "input",
            overheads.receive,
            self.items * self.outline.input_size(),
        )];
        for (index, link) in self.outline.links.iter().enumerate() {
            let items = self.items * link.items;
            let firings = |step: &Step| items / f64::from(step.takes.max(1));
            let Node { bytes, parcels, .. } = nodes[nodes.len() - 1];
            match self.steps(index) {
                Some(steps) if link.is_machine => {
                    let watcher =
                        (link.watcher.iter()).map(|x| self.node(Role::Home, x, firings(x)));
                    nodes.extend(watcher.map(|node| Node {
                        bytes,
                        parcels,
                        step: None,
                        ..node
                    }));
                    nodes.extend(steps.iter().enumerate().map(|(at, step)| {
                        let role = if at == 0 { Role::Home } else { Role::Step(at) };
                        self.node(role, step, firings(&steps[0]) * step.firings)
                    }));
                    // Its output leaves from its own core.
                    let last = &nodes[nodes.len() - 1];
                    nodes.push(Node {
                        role: Role::Home,
                        label: &link.label,
                        work: 0.0,
                        step: None,
                        ..*last
                    });
                }
                Some(steps) => {
                    nodes.push(self.node(Role::Link(index), &steps[0], firings(&steps[0])))
                }
                None => {
                    let lasts = link.states.iter().filter_map(|state| state.steps.last());
                    let size = most(lasts.map(|x| x.bytes_out as f64 / f64::from(x.emits.max(1))));
                    nodes.push(Node {
                        role: Role::Link(index),
                        label: &link.label,
                        work: items * link.work_per_item(),
                        bytes: items * link.gain() * size,
                        parcels,
                        step: None,
                    });
                }
            }
        }
        nodes.push(host("output", overheads.send, nodes[nodes.len() - 1].bytes));
        nodes
    }
}
