//! Random machines whose rates agree.

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use sidecore_host::part::{self, Part};
use sidecore_host::{Format, Optimisations, Program};

use crate::atoms::{self, Coder, Mixer, STRIDING};

pub struct Dice(TestRng);

impl Dice {
    pub fn new(seed: u32) -> Self {
        let seed = seed.to_le_bytes().repeat(8);
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &seed))
    }

    pub fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    pub fn one_in(&mut self, cases: usize) -> bool {
        self.below(cases) == 0
    }

    pub fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    pub fn bytes(&mut self, length: usize) -> Vec<u8> {
        (0..length).map(|_| self.below(256) as u8).collect()
    }

    pub fn switches(&mut self) -> Optimisations {
        Optimisations {
            size_fifos: !self.one_in(4),
            batch: !self.one_in(3),
            tabulate: !self.one_in(3),
            merge_tables: !self.one_in(3),
            remove_copies: !self.one_in(3),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Link {
    Mixer(Mixer),
    Coder(Coder),
    Reverse(usize),
    Permute(usize, Vec<Option<u16>>),
    Look(usize, usize, usize),
}

impl Link {
    /// Items: back, taken, ahead and emitted.
    pub fn rates(&self) -> [usize; 4] {
        match self {
            Self::Mixer(it) => [it.back, it.takes, it.ahead, it.emits].map(usize::from),
            Self::Coder(it) => [0, it.takes, 0, it.emits].map(usize::from),
            Self::Reverse(items) => [0, *items, 0, items + 1],
            Self::Permute(takes, places) => [0, *takes, 0, places.len()],
            Self::Look(back, takes, ahead) => [*back, *takes, *ahead, back + takes + ahead],
        }
    }

    pub fn pads(&self) -> bool {
        matches!(self, Self::Mixer(mixer) if mixer.pads != 0)
    }

    fn part(&self, format: Format) -> Part {
        match self {
            Self::Mixer(mixer) => mixer.part(),
            Self::Coder(coder) => coder.part(),
            Self::Reverse(items) => atoms::reverse(format, *items as u16),
            Self::Permute(takes, places) => part::permute(format, *takes, places),
            Self::Look(back, takes, ahead) => part::look(format, *back, *takes, *ahead),
        }
    }
}

#[derive(Debug)]
pub enum Plan {
    State(Option<u32>, Vec<Link>),
    Seq(Vec<Plan>),
    Choose(Vec<Plan>),
    Repeat(Box<Plan>),
    Until(u8, Box<Plan>),
    RestartOn(u8, Box<Plan>),
}

impl Plan {
    fn part(&self, format: Format) -> Part {
        let each = |plans: &[Self]| -> Vec<_> { plans.iter().map(|it| it.part(format)).collect() };
        match self {
            Self::State(times, links) => {
                let chain = links.iter().map(|link| link.part(format));
                let chain = chain.reduce(|a, b| a >> b).unwrap();
                times.iter().fold(chain, |chain, times| chain.times(*times))
            }
            Self::Seq(plans) => part::seq(each(plans)),
            Self::Choose(plans) => part::choose(each(plans)),
            Self::Repeat(plan) => part::repeat(plan.part(format)),
            Self::Until(events, plan) => plan.part(format).until(*events),
            Self::RestartOn(events, plan) => plan.part(format).restart_on(*events),
        }
    }
}

#[derive(Debug)]
pub struct Design {
    pub format: Format,
    pub watcher: Option<Mixer>,
    pub plan: Plan,
}

impl Design {
    pub fn new(dice: &mut Dice) -> Self {
        let mut maker = Maker {
            is_complex: dice.one_in(3).into(),
            is_watched: !dice.one_in(3),
            dice,
        };
        let watcher = maker.is_watched.then(|| Mixer {
            back: maker.dice.pick(&[0, 0, 3, 40]),
            ahead: maker.dice.pick(&[0, 0, 2, 30]),
            rarity: maker.dice.pick(&[2, 10, 50]),
            is_complex: maker.is_complex,
            ..Mixer::rates(maker.dice.pick(&[1, 3, 16, 50]), 1)
        });
        let writer = Mixer {
            value: 2,
            is_complex: maker.is_complex,
            ..Mixer::rates(1, 1)
        };
        let first = Plan::State(Some(1), vec![Link::Mixer(writer)]);
        let plan = Plan::Seq(vec![first, maker.plan(3), maker.plan(2)]);
        Self {
            format: writer.format(),
            watcher,
            plan: match dice.one_in(8) {
                true => plan,
                false => Plan::Repeat(Box::new(plan)),
            },
        }
    }

    pub fn program(&self) -> Program {
        let part = self.plan.part(self.format);
        let part = (self.watcher.iter()).fold(part, |part, by| part.watched_by(by.part()));
        Program::machine(part, self.format, self.format)
    }
}

struct Maker<'a> {
    dice: &'a mut Dice,
    is_complex: u8,
    is_watched: bool,
}

impl Maker<'_> {
    fn plan(&mut self, depth: u32) -> Plan {
        let (events, choices) = (1 + self.dice.below(7) as u8, 1 + self.dice.below(3) as u8);
        match self.dice.below(if depth == 0 { 1 } else { 12 }) {
            1..=3 => Plan::Seq(vec![self.plan(depth - 1), self.plan(depth - 1)]),
            4..=6 => Plan::Seq(vec![
                self.state(choices),
                Plan::Choose((0..choices).map(|_| self.plan(depth - 1)).collect()),
            ]),
            7 if self.is_watched => {
                let endless = Plan::Repeat(Box::new(self.plan(depth - 1)));
                Plan::Until(events, Box::new(endless))
            }
            8 if self.is_watched => Plan::Until(events, Box::new(self.plan(depth - 1))),
            9 | 10 if self.is_watched => Plan::RestartOn(events, Box::new(self.plan(depth - 1))),
            _ => self.state(choices % 2),
        }
    }

    fn state(&mut self, choices: u8) -> Plan {
        let times = self
            .dice
            .one_in(3)
            .then(|| self.dice.pick(&[0, 1, 2, 4, 6, 12, 40]));
        let takes = self.dice.pick(&[0, 1, 1, 2, 3, 4, 8, 33]);
        let length = 1 + self.dice.below(5);
        let mut links = vec![self.link(takes, true, choices > 0 && length == 1)];
        let mut firings = times.unwrap_or(1) as usize;
        for index in 1..length {
            let (is_rule, emits) = (
                choices > 0 && index + 1 == length,
                links[index - 1].rates()[3],
            );
            let items = firings * emits;
            let suitable: Vec<_> = (1..=24)
                .filter(|takes| items.is_multiple_of(*takes))
                .collect();
            let mut takes = self.dice.pick(&suitable);
            if self.dice.one_in(2) || items > 100 {
                takes = emits;
            }
            let mut link = self.link(takes, false, is_rule);
            if self.dice.one_in(6) {
                link = Link::Mixer(Mixer {
                    pads: 1,
                    strides: 0,
                    takes: self.dice.pick(&[1, 5, 7, 64]),
                    ahead: self.dice.pick(&[0, 2, 70]),
                    ..self.mixer(1)
                });
            }
            firings = match link.pads() && times.is_none() {
                true => 1,
                false => items.div_ceil(link.rates()[1]),
            };
            links.push(link);
        }
        if let Some(Link::Mixer(last)) = links.last_mut() {
            last.choices = choices;
            last.emits *= u8::from(!self.dice.one_in(5));
        }
        Plan::State(times, links)
    }

    fn mixer(&mut self, takes: usize) -> Mixer {
        let dice = &mut self.dice;
        // Few kinds of those that forget, so that states share them.
        let forgets = dice.one_in(2);
        let mut rarely = |options: &[u8]| u8::from(!forgets) * dice.pick(options);
        Mixer {
            is_complex: self.is_complex,
            takes: takes as u8,
            back: rarely(&[0, 0, 1, 9]),
            emits: 4 + rarely(&[0, 0, 1, 2]) - rarely(&[0, 0, 2, 3]),
            batch: rarely(&[0, 2, 5]),
            value: rarely(&[0, 1, 2]),
            strides: (takes == STRIDING).into(),
            forgets: forgets.into(),
            ..Mixer::default()
        }
    }

    fn link(&mut self, takes: usize, is_first: bool, is_mixer: bool) -> Link {
        let ahead = if is_first {
            self.dice.pick(&[0, 0, 1, 3, 45])
        } else {
            0
        };
        let dice = &mut self.dice;
        match dice.below(if is_mixer { 1 } else { 10 }) {
            1 if takes + ahead <= STRIDING => Link::Look(STRIDING - takes - ahead, takes, ahead),
            2 if takes + ahead > 0 && takes < 40 => Link::Look(dice.pick(&[0, 0, 7]), takes, ahead),
            3 if (1..40).contains(&takes) => Link::Reverse(takes),
            4 if takes > 0 => {
                let emits = dice.pick(&[takes, takes.min(STRIDING)]);
                let skip = dice.below(takes - emits + 1);
                Link::Permute(
                    takes,
                    (skip..skip + emits).map(|at| Some(at as u16)).collect(),
                )
            }
            5 | 6 if takes > 0 => {
                let places = (0..dice.pick(&[1, 2, 4, 6]))
                    .map(|_| (!dice.one_in(5)).then(|| dice.below(takes) as u16));
                Link::Permute(takes, places.collect())
            }
            7..=9 if (1..=4).contains(&takes) && self.is_complex == 0 => Link::Coder(Coder {
                takes: takes as u8,
                item_bits: dice.pick(&[1, 6 / takes as u8]),
                state_bits: dice.pick(&[0, 0, 2, 3]),
                emits: dice.pick(&[1, 2, 4]),
                entry: dice.pick(&[0, 0, 1, 1, 2]),
            }),
            _ => Link::Mixer(Mixer {
                ahead: ahead as u8,
                ..self.mixer(takes)
            }),
        }
    }
}
