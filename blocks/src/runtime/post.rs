//! Messages between blocks, and when blocks that have nothing but messages end.
//!
//! Such blocks cannot see the end of a stream. So an island of connected blocks winds down once its
//! stream blocks have ended, or if it has none, those that nobody sends to. The rest then handle
//! what is left, and end together when no message is waiting or being handled.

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
    /// Whether its messages can come back to it. It never pauses, since it might wait for itself.
    in_a_loop: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Idle,
    Working,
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
        let member = |(index, block): (usize, &AnyHandle)| {
            let (mut reached, mut next) = (subscribers(index).collect::<Vec<_>>(), 0);
            while let Some(&place) = reached.get(next) {
                let new: Vec<_> = subscribers(place)
                    .filter(|to| !reached.contains(to))
                    .collect();
                reached.extend(new);
                next += 1;
            }
            let has_streams =
                (streams.iter()).any(|edge| edge.from.0 == index || edge.to.0 == index);
            let ports = block.message_inputs().len() + block.message_outputs().len();
            let publishers = routes.iter().filter(|route| route.to.0 == index);
            Member {
                block: block.clone(),
                island: islands[index],
                has_streams,
                involved: ports > 0 || !has_streams,
                publishers: publishers.map(|route| route.from.0).collect(),
                subscribers: subscribers(index).collect(),
                in_a_loop: reached.contains(&index),
            }
        };
        Self {
            members: blocks.iter().enumerate().map(member).collect(),
            routes: routes.into(),
            states: Mutex::new(vec![State::Idle; blocks.len()]),
        }
    }

    /// For a block with no stream input: whether a stop ends it at once.
    pub(super) fn is_a_source(&self, index: usize) -> bool {
        let member = &self.members[index];
        member.has_streams || member.publishers.is_empty() && !member.subscribers.is_empty()
    }

    pub(super) fn turn(&self, index: usize, stopping: bool, wakers: &[Waker]) -> Turn {
        let member = &self.members[index];
        if !member.involved {
            let messages = Vec::new();
            return Turn::Work {
                messages,
                last: false,
            };
        }
        let mut states = self.states.lock();
        self.forward(index, &states);
        let all_ended =
            |places: &[usize]| places.iter().all(|place| states[*place] == State::Ended);
        let unfed = all_ended(&member.publishers);
        let has_mail = member.block.mailbox().waiting() > 0;
        if !member.has_streams {
            let unheard = !member.subscribers.is_empty() && all_ended(&member.subscribers);
            if unheard && unfed && !has_mail {
                return Turn::End;
            }
            if self.winds_down(member.island, stopping, &states) {
                let quiet = |(place, other): (usize, &Member)| match states[place] {
                    State::Idle => other.block.mailbox().is_empty(),
                    state => state == State::Ended,
                };
                if stopping && member.in_a_loop || self.island(member.island).all(quiet) {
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
        Turn::Work {
            messages,
            last: unfed && !member.publishers.is_empty(),
        }
    }

    /// Passes on what the block has published.
    pub(super) fn after_turn(&self, index: usize, ended: bool, stopping: bool, wakers: &[Waker]) {
        let member = &self.members[index];
        if !(member.involved || ended) {
            return;
        }
        let mut states = self.states.lock();
        self.forward(index, &states);
        let state = if ended { State::Ended } else { State::Idle };
        let worked = std::mem::replace(&mut states[index], state) == State::Working;
        // This may be what the others are waiting for, to end.
        if ended || worked && self.winds_down(member.island, stopping, &states) {
            let others = self
                .island(member.island)
                .filter(|(place, other)| *place != index && other.involved);
            others.for_each(|(place, _)| wakers[place].wake_by_ref());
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
