//! A real run's calls beside the predicted ones, as a file for Perfetto or Chrome.

use std::path::Path;

use serde_json::{Value, json};
use sidecore_ipc::meter::{Call, ENTER, FIRE, LEAVE};

use super::bench::{Detail, needed};
use super::{Cost, Costs, Usage};
use crate::program::replace;
use crate::{Error, Layout, Program, layout};

/// The two processes of a trace.
const MEASURED: u32 = 1;
const PREDICTED: u32 = 2;

impl Costs {
    /// Runs `input` through `program`, and writes each call to `path` in the Trace Event Format.
    ///
    /// The predicted track has the dry run's calls on one core, back to back from where the
    /// measured track starts on the same buffer.
    pub fn trace(&self, program: &Program, input: &[u8], path: &Path) -> Result<(), Error> {
        let outline = self.outline(program)?;
        let steps = outline.usages();
        let counted = self.count(&program.alone(), input, Detail::Calls, self.latency)?;
        let run = self.run(&self.processor, program, input, Detail::Calls, self.latency)?;
        let microseconds = |work: f64| 1e6 * outline.seconds(work);
        let event = |process, core: usize, call: &Call, start, work: f64| {
            let usage = &steps[call.step as usize].1;
            let category = match call.kind {
                FIRE => "fire",
                ENTER => "enter",
                LEAVE => "leave",
                _ => "anticipate",
            };
            json!({
                "name": usage.label, "cat": category, "ph": "X", "pid": process, "tid": core + 1,
                "ts": microseconds(start), "dur": microseconds(work),
                "args": {"firings": call.firings, outline.unit.name(): work},
            })
        };
        let layout = layout::chosen(program, &self.processor)?;
        let core = |usage| layout.as_ref().map_or(0, |layout| core_of(layout, usage));
        let cores: Vec<_> = steps.iter().map(|(_, usage)| core(usage)).collect();

        let mut events = vec![
            label("process_name", MEASURED, 0, "measured"),
            label("process_name", PREDICTED, 0, "predicted"),
            label("thread_name", PREDICTED, 0, "one core"),
        ];
        for core in 0..=cores.iter().copied().max().unwrap_or(0) {
            events.push(label(
                "thread_name",
                MEASURED,
                core,
                &format!("core {core}"),
            ));
        }
        let mut last = run
            .calls
            .iter()
            .flatten()
            .next()
            .map_or(0, |call| call.start);
        let (mut now, mut predicted) = (0.0, 0.0);
        for (measured, counted) in run.calls.iter().zip(&counted.calls) {
            for (index, call) in measured.iter().enumerate() {
                // The clock wraps, and another core's call may have begun earlier.
                now += f64::from(call.start.wrapping_sub(last) as i32);
                last = call.start;
                if index == 0 {
                    predicted = f64::max(predicted, now);
                }
                let core = cores[call.step as usize];
                events.push(event(MEASURED, core, call, now, call.work.into()));
            }
            for call in counted {
                let work = price(&steps[call.step as usize].0.cost, call);
                events.push(event(PREDICTED, 0, call, predicted, work));
                predicted += work;
            }
        }
        let about = json!({
            "firmware": self.name, "unit": outline.unit, "per_second": outline.per_second,
            "dropped_calls": run.dropped,
        });
        let trace = json!({"traceEvents": events, "displayTimeUnit": "ns", "otherData": about});
        replace(path, trace.to_string().as_bytes())
            .map_err(Error::system(format!("write the trace {}", path.display())))
    }
}

/// The firmware's core that runs a step: the first, if several take turns.
fn core_of(layout: &Layout, usage: &Usage) -> usize {
    let link = &layout.links[usage.link];
    let own = (usage.state).and_then(|state| link.states.get(state)?.get(usage.step));
    layout.cores_of(*own.unwrap_or(&link.place)).start
}

fn label(what: &str, process: u32, core: usize, name: &str) -> Value {
    json!({"name": what, "ph": "M", "pid": process, "tid": core + 1, "args": {"name": name}})
}

fn price(cost: &Cost, call: &Call) -> f64 {
    match call.kind {
        FIRE => cost.per_call + cost.per_firing * needed(call.firings, call.spared),
        ENTER => cost.enter,
        LEAVE => cost.leave,
        _ => 0.0,
    }
}
