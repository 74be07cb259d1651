//! What a machine means: an interpreter that has the whole input, and fires one atom at a time.

use std::collections::{HashMap, VecDeque};

use sidecore_engine::Verdict;

use crate::random::{Design, Link, Plan};

/// Why a part did not return.
enum Break {
    GiveUp,
    /// For the part that is this deep among those that heed events.
    Event(usize),
    InputEnded,
    Idle,
}

/// A choice, and the next state's count.
type Returned = (u32, u32);

#[derive(Default)]
struct Interpreter<'a> {
    input: &'a [u8],
    size: usize,
    position: usize,
    /// Each of the watcher's firings, and where the first that the input is too short for ends.
    events: VecDeque<(usize, u8)>,
    unknown: usize,
    heeded: Vec<u8>,
    memories: HashMap<*const Link, u32>,
    carried: u32,
    idle: usize,
    output: Vec<u8>,
}

/// `None` if the machine goes round many states without taking input.
pub fn run(design: &Design, input: &[u8]) -> Option<Vec<u8>> {
    let mut it = Interpreter {
        input,
        size: design.format.size(),
        unknown: usize::MAX,
        ..Interpreter::default()
    };
    if let Some(watcher) = design.watcher {
        let (mut sum, rates) = (0, Link::Mixer(watcher).rates());
        it.unknown = rates[1];
        while let Some(seen) = it.seen(it.unknown - rates[1], rates) {
            it.events
                .push_back((it.unknown, watcher.fire(&mut sum, &seen)[0]));
            it.unknown += rates[1];
        }
    }
    match it.part(&design.plan, (0, 1)) {
        Err(Break::Idle) => None,
        _ => Some(it.output),
    }
}

impl Interpreter<'_> {
    fn seen(&self, position: usize, [back, takes, ahead, _]: [usize; 4]) -> Option<Vec<u8>> {
        let zeros = vec![0; back.saturating_sub(position) * self.size];
        let items =
            position.saturating_sub(back) * self.size..(position + takes + ahead) * self.size;
        Some([&zeros, self.input.get(items)?].concat())
    }

    fn part(&mut self, plan: &Plan, mut given: Returned) -> Result<Returned, Break> {
        match plan {
            Plan::Seq(plans) => plans
                .iter()
                .try_fold(given, |given, it| self.part(it, given)),
            Plan::Choose(plans) => self.part(&plans[given.0 as usize], given),
            Plan::Repeat(plan) => loop {
                given = match self.part(plan, given) {
                    Err(Break::GiveUp) => (0, 1),
                    returned => returned?,
                };
            },
            Plan::Until(events, inner) | Plan::RestartOn(events, inner) => loop {
                self.heeded.push(*events);
                let returned = self.part(inner, given);
                self.heeded.pop();
                if !matches!(returned, Err(Break::Event(depth)) if depth == self.heeded.len()) {
                    return returned;
                }
                given = (0, 1);
                if matches!(plan, Plan::Until(..)) {
                    return Ok(given);
                }
            },
            Plan::State(times, links) => loop {
                match self.state(links, times.unwrap_or(given.1))? {
                    Verdict::Again(firings) => given.1 = firings,
                    Verdict::Return { choice, firings } => return Ok((choice, firings)),
                    Verdict::GiveUp => return Err(Break::GiveUp),
                }
            },
        }
    }

    fn memory(&mut self, link: &Link) -> &mut u32 {
        self.memories.entry(link).or_insert(match link {
            Link::Coder(coder) => coder.start(),
            _ => 0,
        })
    }

    fn state(&mut self, links: &[Link], count: u32) -> Result<Verdict, Break> {
        self.idle += 1;
        if self.idle > 200 {
            return Err(Break::Idle);
        }
        let (position, carried) = (self.position as u64, self.carried);
        for link in links {
            let memory = self.memory(link);
            match link {
                Link::Mixer(mixer) => *memory = mixer.enter(*memory, position, carried),
                Link::Coder(coder) => *memory = coder.enter(*memory),
                _ => {}
            }
        }
        let mut stream = Vec::new();
        let ending = (0..count).try_for_each(|_| {
            let seen = self.take(&links[0])?;
            stream.extend(self.fire(&links[0], &seen));
            Ok(())
        });
        for link in &links[1..] {
            let [back, takes, ahead, _] = link.rates().map(|items| items * self.size);
            if link.pads() && ending.is_ok() && !stream.is_empty() {
                stream.resize(stream.len().next_multiple_of(takes) + ahead, 0);
            }
            let items = [vec![0; back], stream].concat();
            let firings = items.windows(back + takes + ahead).step_by(takes);
            stream = firings.flat_map(|seen| self.fire(link, seen)).collect();
        }
        self.output.extend(stream);
        ending?;

        let mut verdict = Verdict::Return {
            choice: 0,
            firings: 1,
        };
        for link in links {
            if let (Link::Mixer(mixer), sum) = (link, *self.memory(link)) {
                self.carried = if mixer.value == 2 { sum } else { self.carried };
                verdict = if mixer.choices > 0 {
                    mixer.verdict(sum)
                } else {
                    verdict
                };
            }
        }
        Ok(verdict)
    }

    /// The input of a state's next firing, unless an event comes first.
    fn take(&mut self, first: &Link) -> Result<Vec<u8>, Break> {
        let end = self.position + first.rates()[1];
        while let Some((position, event)) = self.events.pop_front_if(|(at, _)| *at < end) {
            if let Some(depth) = self.heeded.iter().rposition(|heeded| heeded & event != 0) {
                self.move_to(position);
                return Err(Break::Event(depth));
            }
        }
        let seen = self.seen(self.position, first.rates());
        let seen = seen
            .filter(|_| end <= self.unknown)
            .ok_or(Break::InputEnded)?;
        self.move_to(end);
        Ok(seen)
    }

    fn move_to(&mut self, position: usize) {
        if position > self.position {
            (self.position, self.idle) = (position, 0);
        }
    }

    fn fire(&mut self, link: &Link, seen: &[u8]) -> Vec<u8> {
        let size = self.size;
        let zero = &[0; 4][..size];
        match link {
            Link::Mixer(mixer) => mixer.fire(self.memory(link), seen),
            Link::Coder(coder) => coder.fire(self.memory(link), seen),
            Link::Reverse(_) => seen
                .rchunks(size)
                .chain([zero])
                .flatten()
                .copied()
                .collect(),
            Link::Permute(_, places) => (places.iter())
                .flat_map(|place| place.map_or(zero, |at| &seen[usize::from(at) * size..][..size]))
                .copied()
                .collect(),
            Link::Look(..) => seen.into(),
        }
    }
}
