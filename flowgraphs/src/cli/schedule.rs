//! `sidecore schedule`.

mod input;
mod measuring;

use std::path::{Path, PathBuf};
use std::time::Duration;

use sidecore_host::costs::Costs;
use sidecore_host::schedule::{Pin, Platform, Schedule, Timeline};
use sidecore_host::{Error as HostError, Latency, Processor, Program, Setup};

use super::shared::{check_extension, deadline, hertz, is_standard, refuse_same, whole_file};
use super::{Placement, say, show};
use crate::recording::Format;
use crate::{Error, Result, radios};
use input::Input;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A program file, or the name of a stock program: wifi-rx or wifi-tx
    #[arg(value_name = "PROGRAM")]
    program: PathBuf,

    /// How many cores it may use
    #[arg(long, value_name = "N", default_value_t = 1)]
    cores: usize,

    /// How many accelerators: further cores, for Viterbi decoders
    #[arg(long, value_name = "N", default_value_t = 0)]
    accelerators: usize,

    /// Items of input in a second, such as 2.4M [default: what IN says, or 20M for wifi-rx, if it
    /// keeps up with that; else 90% of the most that it sustains]
    #[arg(long, value_name = "HZ", value_parser = hertz, allow_hyphen_values = true)]
    sample_rate: Option<f64>,

    /// The longest latency that will do, such as 16e-6 or 200us
    #[arg(long, value_name = "SECONDS", value_parser = deadline, allow_hyphen_values = true)]
    deadline: Option<Duration>,

    /// Fix where an atom runs, such as fft=1, 'fir#2=1' or wifi_decode=accelerator
    #[arg(long, value_name = "ATOM=CORE", value_parser = pin)]
    pin: Vec<(String, Pin)>,

    /// normal, or low, with which a buffer holds one OFDM symbol or less
    #[arg(long, value_name = "L", default_value = "normal")]
    latency: Latency,

    /// The state whose timeline is drawn [default: the busiest]
    #[arg(long, value_name = "NAME")]
    state: Option<String>,

    /// Draw the timeline into a PNG file too
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,

    /// Run it on IN too: a recording for a program that takes complex16, and else raw items
    #[arg(long, value_name = "IN")]
    measure: Option<PathBuf>,

    /// The format of a recording IN: cf32, ci16, ci8, cu8, wav or sigmf [default: by its name or
    /// its header]
    #[arg(long, value_name = "F", requires = "measure")]
    format: Option<Format>,

    /// Record a run for ui.perfetto.dev, predicted beside measured: on IN, or else on a test signal
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    placement: Placement,
}

fn pin(text: &str) -> Result<(String, Pin), String> {
    let (atom, core) = (text.rsplit_once('=')).ok_or("write ATOM=CORE, such as fft=1")?;
    let core = core.parse().map_err(|error: HostError| error.to_string())?;
    Ok((atom.into(), core))
}

impl Arguments {
    /// The program, and the sample rate that it is made for.
    fn program(&self) -> Result<(Program, Option<f64>)> {
        let (path, name) = (&self.program, self.program.to_string_lossy());
        match Program::stock(&name) {
            Ok(program) if !path.is_file() => Ok((program, (name == "wifi-rx").then_some(20e6))),
            Err(error) if !path.exists() && !name.contains(['.', '/']) => Err(Error::Invalid(
                format!("{error} A program file's path will do too."),
            )),
            _ => Ok((Program::load(path)?, None)),
        }
    }

    fn check_outputs(&self) -> Result<()> {
        for output in [&self.plot, &self.trace].into_iter().flatten() {
            if is_standard(output) {
                return Err(Error::Invalid(
                    "standard output is for the report. Give --plot and --trace a file.".into(),
                ));
            }
            refuse_same(&self.program, output, "the program")?;
            let recording = |input: &Path| refuse_same(input, output, "the recording");
            self.measure.as_deref().map_or(Ok(()), recording)?;
        }
        if let Some((plot, trace)) = self.plot.as_deref().zip(self.trace.as_deref())
            && std::path::absolute(plot).ok() == std::path::absolute(trace).ok()
        {
            return Err(Error::Invalid(
                "--plot and --trace name the same file. Give each its own.".into(),
            ));
        }
        (self.plot.as_deref()).map_or(Ok(()), |plot| check_extension(plot, "png"))
    }

    fn setup(&self) -> Setup {
        let Placement { backend, firmware } = &self.placement;
        (Setup::from(*backend).firmware(firmware.clone())).latency(self.latency)
    }

    /// At --sample-rate. Without one, at the `usual` rate if it keeps up with that.
    fn schedule(&self, program: &Program, costs: &Costs, usual: Option<f64>) -> Result<Schedule> {
        let platform = Platform::new(self.cores)
            .accelerators(self.accelerators)
            .deadline(self.deadline.map(|deadline| deadline.as_secs_f64()));
        let platform = (self.pin.iter()).fold(platform, |all, (atom, to)| all.pin(atom, *to));
        let at = |rate| program.schedule_with(costs, &platform.clone().sample_rate(rate));
        match at(self.sample_rate.or(usual)) {
            Err(slow @ HostError::TooSlow(_)) if self.sample_rate.is_none() && usual.is_some() => {
                say(format_args!(
                    "warning: {slow} This schedule is for a lower one."
                ));
                Ok(at(None)?)
            }
            result => Ok(result?),
        }
    }

    fn state<'a>(&self, schedule: &'a Schedule) -> Result<&'a Timeline> {
        let Some(name) = &self.state else {
            return Ok(schedule.busiest());
        };
        let found = schedule.states.iter().find(|state| state.name == *name);
        found.ok_or_else(|| {
            let names: Vec<_> = schedule.states.iter().map(|state| &state.name).collect();
            Error::Invalid(format!("there is no state {name:?}. Use one of {names:?}."))
        })
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<u8> {
    arguments.check_outputs()?;
    let (program, usual_rate) = arguments.program()?;
    let read = |path: &Path| Input::read(path, arguments.format, &program);
    let input = arguments.measure.as_deref().map(read).transpose()?;
    let usual_rate = input.as_ref().and_then(|x| x.sample_rate).or(usual_rate);

    let processor = Processor::open(arguments.setup())?;
    let costs = Costs::of(&processor)?;
    let schedule = arguments.schedule(&program, &costs, usual_rate);
    costs.notes().into_iter().for_each(say);
    let schedule = schedule?;
    let state = arguments.state(&schedule)?;
    if let Some(path) = &arguments.plot {
        radios::save(radios::timeline(&schedule, state)?, &whole_file(path)?)?;
    }

    let mut json = schedule.to_json();
    json["backend"] = processor.backend().name().into();
    json["unit"] = costs.unit().name().into();
    let mut report = schedule.report(state).to_string();
    let start = || measuring::start(arguments.setup(), &processor, &schedule);
    if let Some(input) = &input {
        let measured = measuring::Measured::of(&costs, &start()?, &schedule, &input.bytes)?;
        measured.add_to(&mut json);
        report += &format!("\n\n{measured}");
    }
    if let Some(path) = &arguments.trace {
        let input = input.map_or_else(|| Input::made_up(&program), Ok)?;
        Costs::of(&start()?)?.trace(schedule.program(), &input.bytes, path)?;
    }
    match arguments.json {
        true => show(json)?,
        false => show(format_args!("{}: {report}", processor.backend()))?,
    }
    Ok(0)
}
