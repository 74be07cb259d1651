//! A simulated medium, which joins any number of [stations](super::station) in sample time.
//!
//! ```
//! use sidecore_blocks::wifi::Rate;
//! use sidecore_blocks::wifi::medium::{Air, Medium};
//! use sidecore_blocks::wifi::station::{Address, Outcome, Settings, Station};
//! use sidecore_host::{Backend, Processor};
//!
//! let [a, b] = [1, 2].map(Address::numbered);
//! let open = |address| Station::open(&Processor::open(Backend::Cpu)?, &Settings::new(address));
//! let mut stations = [open(a)?, open(b)?];
//! let mut medium = Medium::new(&stations, &Air::default())?;
//!
//! stations[0].send(&a.frame_to(b, b"hello"), Rate::from_mbps(54.0, 20e6)?)?;
//! while medium.seconds() < 1e-3 {
//!     medium.step(&mut stations, |_, _| {})?;
//! }
//! assert_eq!(stations[0].counts().outcome(Outcome::Acknowledged), 1);
//! # Ok::<(), sidecore_blocks::Error>(())
//! ```

mod air;
mod recorder;
mod way;

use std::borrow::{Borrow, BorrowMut};
use std::mem::{swap, take};

use num_complex::Complex32;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use sidecore_host::wifi::station::{Burst, Event, Station};
use sidecore_host::wifi::tx;
use sidecore_host::{Format, Levels, Rounding, Scaling};

use crate::channels::noise::Noise;
use crate::{Error, Result};
pub use air::{Air, Path};
pub use recorder::Recorder;
use way::{Damage, Way};

/// The rms of every receiver's noise. A signal 50 dB above it just fits in 16 bits.
const NOISE: f32 = 1.0 / 1_024.0;

/// A lost frame keeps these steps: its preamble and SIGNAL.
const KEPT: usize = 400;

/// A transmission, as it leaves the antennas: with a power of 1 on all together.
struct Transmission {
    from: usize,
    start: u64,
    antennas: Vec<Vec<Complex32>>,
    is_whole: bool,
    /// For each listener.
    damage: Vec<Damage>,
}

impl Transmission {
    /// Its samples so far.
    fn length(&self) -> usize {
        self.antennas[0].len()
    }
}

/// A station, or the recorder.
struct Listener {
    antennas: usize,
    /// From each station, if it can be heard.
    ways: Vec<Option<Way>>,
    noise: Noise,
    /// How far its carrier is off, in turns per sample.
    carrier: f64,
}

/// The air between stations. It has their clock, and is stepped with them.
pub struct Medium {
    air: Air,
    bandwidth: f64,
    now: u64,
    /// The samples of a step, which no station's tick ends inside.
    step: usize,
    /// The stations', and then the recorder's.
    listeners: Vec<Listener>,
    on_air: Vec<Transmission>,
    /// The longest time for which anything is still heard after it was sent.
    span: u64,
    dice: Xoshiro256PlusPlus,
    recorder: Option<Recorder>,
    /// In a step: by one antenna, and by each in turn.
    single: Vec<Complex32>,
    heard: Vec<Complex32>,
    scratch: Vec<Complex32>,
    numbers: Vec<i16>,
    scaling: Scaling,
    levels: Levels,
}

impl Medium {
    /// Joins `stations`, which have heard nothing yet, each to each by paths that `air` draws.
    pub fn new(stations: &[impl Borrow<Station>], air: &Air) -> Result<Self> {
        let stations: Vec<&Station> = stations.iter().map(Borrow::borrow).collect();
        let bandwidth = check(&stations)?;
        air.check()?;
        let divides = |step: &usize| (stations.iter()).all(|it| it.timing().tick % step == 0);
        let step = (1..=stations[0].timing().tick).rfind(divides).unwrap_or(1);
        let (count, mut dice) = (stations.len(), Xoshiro256PlusPlus::seed_from_u64(air.seed));
        let furthest = air.ppm * 1e-6 * air.frequency / bandwidth;
        let listeners = (0..=count).map(|index| Listener {
            antennas: stations.get(index).map_or(1, |it| it.settings().antennas),
            ways: (0..count).map(|_| None).collect(),
            noise: Noise::new(dice.next_u64()),
            carrier: f64::from(index < count) * furthest * dice.random_range(-1.0..=1.0),
        });
        let mut medium = Self {
            air: air.clone(),
            bandwidth,
            now: 0,
            step,
            listeners: listeners.collect(),
            on_air: Vec::new(),
            span: 0,
            dice,
            recorder: None,
            single: vec![Complex32::ZERO; step],
            heard: Vec::new(),
            scratch: vec![Complex32::ZERO; step],
            numbers: Vec::new(),
            scaling: Scaling::new(32_768.0, Rounding::default())?,
            levels: Levels::default(),
        };
        for (from, station) in stations.iter().enumerate() {
            for to in from..=count {
                let seed = medium.dice.next_u64();
                let path = match to {
                    _ if to == count => Path::new(air.loss_db),
                    _ if to > from => {
                        let antennas = [from, to].map(|end| stations[end].settings().antennas);
                        air.between(bandwidth, antennas[0].max(antennas[1]), seed)?
                    }
                    _ if station.settings().full_duplex => air.leak(bandwidth, seed)?,
                    _ => continue,
                };
                medium.lay(from, to, Some(&path))?;
            }
        }
        Ok(medium)
    }

    fn stations(&self) -> usize {
        self.listeners.len() - 1
    }

    /// Changes the path between two stations, both ways. With `None` they are hidden from each
    /// other. A path from a station to itself is its self-interference.
    pub fn set_path(&mut self, one: usize, other: usize, path: Option<&Path>) -> Result<()> {
        match one.max(other) {
            last if last >= self.stations() => Err(Error::Invalid(format!(
                "there is no station {last}: the medium's are 0 to {}",
                self.stations() - 1
            ))),
            _ => self.lay(one, other, path),
        }
    }

    fn lay(&mut self, one: usize, other: usize, path: Option<&Path>) -> Result<()> {
        for (from, to) in [(one, other), (other, one)] {
            let offset = self.listeners[from].carrier - self.listeners[to].carrier;
            let way =
                path.map(|path| Way::new((path, from != one), self.bandwidth, offset, self.step));
            let way = way.transpose()?;
            self.span = self.span.max(way.as_ref().map_or(0, Way::span));
            if let Some(slot) = self.listeners[to].ways.get_mut(from) {
                *slot = way;
            }
        }
        Ok(())
    }

    /// Has `recorder` listen from now on. It hears every station with no delay and no echo.
    pub fn record(&mut self, recorder: Recorder) {
        let last = self.stations();
        self.listeners[last].antennas = recorder.antennas();
        self.recorder = Some(recorder);
    }

    /// A warning, once a station has heard more than its 16 bits hold.
    pub fn clipping(&self) -> Option<String> {
        (self.levels.clipped > 0).then(|| {
            format!(
                "{} samples clipped at the stations, which have no AGC. Keep what they hear within \
                 50 dB of the noise, with a path loss above 60 dB.",
                self.levels.clipped
            )
        })
    }

    /// Makes the recorder's files whole, and returns its warnings and the medium's.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        let warnings = self.recorder.take().map(Recorder::finish).transpose()?;
        Ok((warnings.into_iter().flatten().chain(self.clipping())).collect())
    }

    /// The samples so far.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// The same, in seconds.
    pub fn seconds(&self) -> f64 {
        self.now as f64 / self.bandwidth
    }

    /// Whether anything is on the air, or about to be.
    pub fn is_busy(&self) -> bool {
        !self.on_air.is_empty()
    }

    /// Moves on by a tick. `stations` are those that it was made with, and `each` sees their
    /// events, with the station's place.
    pub fn step(
        &mut self,
        stations: &mut [impl BorrowMut<Station>],
        mut each: impl FnMut(usize, Event<'_>),
    ) -> Result<()> {
        let in_step = stations
            .iter()
            .zip(&self.listeners)
            .all(|(station, listener)| {
                let station: &Station = station.borrow();
                (station.now(), station.settings().antennas) == (self.now, listener.antennas)
            });
        if stations.len() != self.stations() || !in_step {
            return Err(Error::Invalid(
                "a medium's stations have to hear that medium, and nothing else".into(),
            ));
        }
        // What they answer is due after this step, so none of them hears it early.
        for (index, station) in stations.iter_mut().enumerate() {
            self.listen(index);
            let (floats, mut numbers) =
                (bytemuck::cast_slice(&self.heard), take(&mut self.numbers));
            numbers.resize(2 * self.heard.len(), 0);
            (self.scaling).to_fixed(floats, &mut numbers, Format::Complex16, &mut self.levels);
            let step = (*station).borrow().timing().step;
            let heard = station.borrow_mut().hear(&numbers, |event| {
                if let Event::Burst(burst) = &event {
                    self.send(index, burst, step);
                }
                each(index, event);
            });
            self.numbers = numbers;
            heard?;
        }
        if self.recorder.is_some() {
            self.listen(self.stations());
        }
        (self.recorder.as_mut()).map_or(Ok(()), |recorder| recorder.push(&self.heard))?;
        self.now += self.step as u64;
        let (now, span) = (self.now, self.span);
        (self.on_air).retain(|it| !it.is_whole || it.start + it.length() as u64 + span > now);
        Ok(())
    }

    fn listen(&mut self, index: usize) {
        let listener = &mut self.listeners[index];
        let antennas = listener.antennas;
        self.heard.resize(antennas * self.step, Complex32::ZERO);
        for antenna in 0..antennas {
            self.single.fill(Complex32::ZERO);
            listener.noise.add(NOISE, &mut self.single);
            for sent in &self.on_air {
                if let Some(way) = &listener.ways[sent.from] {
                    let buffers = (&mut self.single[..], &mut self.scratch[..]);
                    way.carry((sent, &sent.damage[index]), antenna, self.now, buffers);
                }
            }
            match antennas {
                1 => swap(&mut self.heard, &mut self.single),
                _ => (self.heard.chunks_exact_mut(antennas).zip(&self.single))
                    .for_each(|(all, one)| all[antenna] = *one),
            }
        }
    }

    /// What a listener that may lose frames loses of the one that starts with `burst`.
    fn damage(&mut self, burst: &Burst<'_>, step: usize) -> Damage {
        let mut is_lost = || self.dice.random_bool(self.air.frame_loss);
        let mut damage = Damage::default();
        match burst.aggregate {
            Some(aggregate) => (damage.faded).extend(aggregate.middles().filter(|_| is_lost())),
            None => damage.mirrored = is_lost().then_some(KEPT * step),
        }
        damage
    }

    /// `step` is the sender's [own](sidecore_host::wifi::station::Timing::step).
    fn send(&mut self, from: usize, burst: &Burst<'_>, step: usize) {
        let (count, antennas) = (self.stations(), self.listeners[from].antennas);
        if burst.is_first {
            let damage = (0..=count).map(|to| match to != from && to < count {
                true => self.damage(burst, step),
                false => Damage::default(),
            });
            let damage = damage.collect();
            self.on_air.push(Transmission {
                from,
                start: burst.at,
                antennas: vec![Vec::new(); antennas],
                is_whole: false,
                damage,
            });
        }
        if let Some(sent) = self.on_air.iter_mut().rfind(|sent| sent.from == from) {
            let (earlier, unit) = (sent.length(), (4.0 / tx::SCALE) as f32);
            let float = |[i, q]: [i16; 2]| Complex32::new(f32::from(i), f32::from(q)) * unit;
            for (antenna, samples) in sent.antennas.iter_mut().enumerate() {
                let in_turn = burst.samples.as_chunks().0.chunks_exact(antennas);
                samples.extend(in_turn.map(|all| float(all[antenna])));
                self.air.amplify(&mut samples[earlier..], antennas);
            }
            sent.is_whole = burst.is_last;
        }
    }
}

/// The bandwidth of `stations`, if they can share a medium.
fn check(stations: &[&Station]) -> Result<f64> {
    let invalid = |mistake: String| Err(Error::Invalid(mistake));
    let Some(first) = stations.first() else {
        return invalid("a medium needs at least one station".into());
    };
    for (index, station) in stations.iter().enumerate() {
        let (address, bandwidth) = (station.settings().address, station.settings().bandwidth);
        if station.now() > 0 {
            return invalid(format!(
                "{address} has heard samples already. Open a new station."
            ));
        } else if bandwidth != first.settings().bandwidth {
            return invalid(format!(
                "{address} has another bandwidth than the first station"
            ));
        } else if (stations[..index].iter()).any(|other| other.settings().address == address) {
            return invalid(format!("two stations have the address {address}"));
        }
    }
    Ok(first.settings().bandwidth)
}
