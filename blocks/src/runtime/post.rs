//! Messages between blocks, and when blocks that have nothing but messages end.
//!
//! Such blocks cannot see the end of a stream. One ends when every origin of its messages has ended,
//! and none is on its way. Besides, an island of connected blocks winds down once its stream blocks
//! have ended, or if it has none, those that nobody sends to. The rest then handle what is left, and
//! end together when no message is waiting or being handled.

use std::task::Waker;

use parking_lot::Mutex;

use super::Connection;
use crate::{AnyHandle, Pmt};

/// With this many messages waiting for a block, those who send to it pause.
const BACKLOG: usize = 8_192;

/// A block's messages in both directions, each with the number of its port.
#[derive(Default)]
pub(crate) struct Mailbox(Mutex<Letters>);

#[derive(Default)]
struct Letters {
    received: Vec<(usize, Pmt)>,
    sent: Vec<(usize, Pmt)>,
    waker: Option<Waker>,
}

impl Mailbox {
    pub(crate) fn deliver(&self, port: usize, message: Pmt) {
        self.change(|letters| letters.received.push((port, message)));
    }

    pub(crate) fn send(&self, port: usize, message: Pmt) {
        self.change(|letters| letters.sent.push((port, message)));
    }

    fn change(&self, change: impl FnOnce(&mut Letters)) {
        let mut letters = self.0.lock();
        change(&mut letters);
        letters.waker.iter().for_each(Waker::wake_by_ref);
    }

    pub(super) fn open(&self, waker: Waker) {
        self.0.lock().waker = Some(waker);
    }

    /// Drops what a run has left.
    pub(super) fn close(&self) {
        *self.0.lock() = Letters::default();
    }

    fn waiting(&self) -> usize {
        self.0.lock().received.len()
    }

    fn is_empty(&self) -> bool {
        let letters = self.0.lock();
        letters.received.is_empty() && letters.sent.is_empty()
    }
}

/// The messages of one run.
pub(super) struct Office {
    members: Vec<Member>,
    routes: Vec<Connection>,
    /// Messages change hands under this lock only, so that an island can be seen to be quiet.
    states: Mutex<Vec<State>>,
}

struct Member {
    block: AnyHandle,
    island: usize,
    has_streams: bool,
    /// Whether it has any business here. The others are spared the lock.
    involved: bool,
    publishers: Vec<usize>,
    subscribers: Vec<usize>,
    /// Those whose messages can reach it through blocks with no streams.
    upstream: Vec<usize>,
    /// Whether its messages can come back to it. It never pauses, since it might wait for itself.
    in_a_loop: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Idle,
    Working,
    /// Busy with messages that it has taken already.
    Holding,
    Ended,
}

/// What a block is to do now.
pub(super) enum Turn {
    Work {
        messages: Vec<(usize, Pmt)>,
        last: bool,
    },
    Wait,
    End,
}

impl Office {
    pub(super) fn new(
        blocks: &[AnyHandle],
        streams: &[Connection],
        routes: &[Connection],
        islands: &[usize],
    ) -> Self {
        let subscribers = |index: usize| {
            let ours = routes.iter().filter(move |route| route.from.0 == index);
            ours.map(|route| route.to.0)
        };
        let publishers = |index: usize| {
            let ours = routes.iter().filter(move |route| route.to.0 == index);
            ours.map(|route| route.from.0)
        };
        let has_streams =
            |index: usize| (streams.iter()).any(|edge| edge.from.0 == index || edge.to.0 == index);
        let member = |(index, block): (usize, &AnyHandle)| {
            let relayed = |place| publishers(place).filter(move |_| !has_streams(place));
            // A loop may close through streams too.
            let fed = |place| {
                let edges = routes.iter().chain(streams);
                edges
                    .filter(move |edge| edge.from.0 == place)
                    .map(|edge| edge.to.0)
            };
            let has_streams = has_streams(index);
            let ports = block.message_inputs().len() + block.message_outputs().len();
            Member {
                block: block.clone(),
                island: islands[index],
                has_streams,
                involved: ports > 0 || !has_streams,
                publishers: publishers(index).collect(),
                upstream: reached(index, relayed),
                subscribers: subscribers(index).collect(),
                in_a_loop: reached(index, fed).contains(&index),
            }
        };
        Self {
            members: blocks.iter().enumerate().map(member).collect(),
            routes: routes.into(),
            states: Mutex::new(vec![State::Idle; blocks.len()]),
        }
    }

    /// The numbers of a block's message outputs that are connected.
    pub(super) fn heard(&self, index: usize) -> Vec<usize> {
        let ours = self.routes.iter().filter(|route| route.from.0 == index);
        ours.map(|route| route.from.1).collect()
    }

    /// For a block with no stream input: whether a stop ends it at once.
    pub(super) fn is_a_source(&self, index: usize, plays_messages: bool) -> bool {
        let member = &self.members[index];
        match member.publishers.is_empty() {
            true => member.has_streams || !member.subscribers.is_empty(),
            false => member.in_a_loop || member.has_streams && !plays_messages,
        }
    }

    pub(super) fn turn(&self, index: usize, stopping: bool, wakers: &[Waker]) -> Turn {
        let member = &self.members[index];
        let without_messages = Turn::Work {
            messages: Vec::new(),
            last: false,
        };
        if !member.involved {
            return without_messages;
        }
        let mut states = self.states.lock();
        self.forward(index, &states);
        if states[index] == State::Holding {
            return without_messages;
        }
        let all_ended =
            |places: &[usize]| places.iter().all(|place| states[*place] == State::Ended);
        let unfed = all_ended(&member.publishers);
        let has_mail = member.block.mailbox().waiting() > 0;
        if !member.has_streams {
            let unheard = !member.subscribers.is_empty() && all_ended(&member.subscribers);
            if unheard && unfed && !has_mail || self.has_run_dry(index, &states) {
                return Turn::End;
            }
            if self.winds_down(member.island, stopping, &states) {
                let quiet = |(place, _)| self.is_quiet(place, &states);
                if self.island(member.island).all(quiet) {
                    return Turn::End;
                } else if !has_mail {
                    return Turn::Wait;
                }
            }
        }
        let is_swamped = |place: &usize| {
            states[*place] != State::Ended
                && self.members[*place].block.mailbox().waiting() >= BACKLOG
        };
        if !member.in_a_loop && member.subscribers.iter().any(is_swamped) {
            return Turn::Wait;
        }
        let messages = std::mem::take(&mut member.block.mailbox().0.lock().received);
        if messages.len() >= BACKLOG {
            (member.publishers.iter()).for_each(|place| wakers[*place].wake_by_ref());
        }
        states[index] = State::Working;
        let last = unfed && !member.publishers.is_empty();
        Turn::Work { messages, last }
    }

    /// Passes on what the block has published.
    pub(super) fn after_turn(&self, index: usize, state: State, stopping: bool, wakers: &[Waker]) {
        let (member, ended) = (&self.members[index], state == State::Ended);
        if !(member.involved || ended) {
            return;
        }
        let mut states = self.states.lock();
        self.forward(index, &states);
        let before = std::mem::replace(&mut states[index], state);
        let worked = before != State::Idle && state == State::Idle;
        if worked && before == State::Holding {
            wakers[index].wake_by_ref();
        }
        // This may be what the others are waiting for, to end.
        if ended || worked && self.winds_down(member.island, stopping, &states) {
            let others = self
                .island(member.island)
                .filter(|(place, other)| *place != index && other.involved);
            others.for_each(|(place, _)| wakers[place].wake_by_ref());
        } else if worked {
            // Blocks in a loop may each have seen the other at work, in a turn with no message.
            for (place, other) in self.island(member.island) {
                if !other.has_streams && self.has_run_dry(place, &states) {
                    wakers[place].wake_by_ref();
                }
            }
        }
    }

    fn forward(&self, index: usize, states: &[State]) {
        let sent = std::mem::take(&mut self.members[index].block.mailbox().0.lock().sent);
        for (port, message) in sent {
            for Connection { from, to } in &self.routes {
                if *from == (index, port) && states[to.0] != State::Ended {
                    self.members[to.0]
                        .block
                        .mailbox()
                        .deliver(to.1, message.clone());
                }
            }
        }
    }

    fn island(&self, island: usize) -> impl Iterator<Item = (usize, &Member)> + Clone {
        (self.members.iter().enumerate()).filter(move |(_, member)| member.island == island)
    }

    fn is_quiet(&self, place: usize, states: &[State]) -> bool {
        match states[place] {
            State::Idle => self.members[place].block.mailbox().is_empty(),
            state => state == State::Ended,
        }
    }

    /// Whether its messages have origins, all of which have ended, and none is on its way.
    fn has_run_dry(&self, index: usize, states: &[State]) -> bool {
        let upstream = &self.members[index].upstream;
        let is_an_origin = |place: &&usize| {
            let member = &self.members[**place];
            member.has_streams || member.publishers.is_empty()
        };
        let mut origins = upstream.iter().filter(is_an_origin).peekable();
        origins.peek().is_some()
            && origins.all(|place| states[*place] == State::Ended)
            && (upstream.iter().chain([&index])).all(|place| self.is_quiet(*place, states))
    }

    fn winds_down(&self, island: usize, stopping: bool, states: &[State]) -> bool {
        let members = self.island(island);
        let has_streams = members.clone().any(|(_, member)| member.has_streams);
        let mut leaders = members
            .filter(|(_, member)| match has_streams {
                true => member.has_streams,
                false => member.publishers.is_empty() && !member.subscribers.is_empty(),
            })
            .peekable();
        (stopping || leaders.peek().is_some())
            && leaders.all(|(place, _)| states[place] == State::Ended)
    }
}

/// The places that one or more steps lead to from `start`.
fn reached<I: Iterator<Item = usize>>(start: usize, step: impl Fn(usize) -> I) -> Vec<usize> {
    let (mut reached, mut pending) = (Vec::new(), vec![start]);
    while let Some(place) = pending.pop() {
        for next in step(place) {
            if !reached.contains(&next) {
                reached.push(next);
                pending.push(next);
            }
        }
    }
    reached
}
