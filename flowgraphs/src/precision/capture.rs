//! Getting the start of each chain's input, with no effect on the flowgraph's sinks.

use std::time::Duration;

use sidecore_blocks::runtime::{Connection, Run};

use crate::placement::Placement;
use crate::{AnyHandle, Block, Error, Handle, Io, Item, Result, Role, Status};

/// Keeps up to `most` bytes of a stream.
struct Tap {
    item: Item,
    bytes: Vec<u8>,
    most: usize,
}

impl Block for Tap {
    fn name(&self) -> &'static str {
        "check_precision"
    }

    fn ports(&self) -> (Vec<Item>, Vec<Item>) {
        (vec![self.item], vec![])
    }

    fn work(&mut self, io: &mut Io<'_>) -> Result<Status> {
        let input = &mut io.inputs[0];
        let waiting = input.slice::<u8>();
        let kept = &waiting[..waiting.len().min(self.most - self.bytes.len())];
        (self.bytes.try_reserve(kept.len()))
            .map_err(|_| Error::Run("out of memory. Ask for fewer samples.".into()))?;
        self.bytes.extend_from_slice(kept);
        input.consume::<u8>(waiting.len());
        Ok(Status::done_if(
            input.is_spent() || self.bytes.len() == self.most,
        ))
    }
}

/// Runs what feeds the `wanted` units, and returns up to so many bytes of each one's input, and
/// the run's warnings.
pub(super) fn inputs(
    placement: &Placement,
    wanted: &[(usize, usize)],
    interrupted: &mut impl FnMut() -> bool,
) -> Result<(Vec<Vec<u8>>, Vec<String>)> {
    let taps: Vec<_> = (wanted.iter())
        .map(|&(unit, most)| {
            Handle::new(Tap {
                item: placement.units[unit].block.inputs()[0],
                bytes: Vec::new(),
                most,
            })
        })
        .collect();
    let mut blocks: Vec<AnyHandle> = taps.iter().map(AnyHandle::from).collect();
    // For each of those blocks, the unit whose input it gets. The list grows toward the sources.
    let mut fed_like: Vec<usize> = wanted.iter().map(|(unit, _)| *unit).collect();
    let (mut connections, mut next) = (Vec::new(), 0);
    while let Some(&unit) = fed_like.get(next) {
        for &Connection { mut from, to } in placement.edges_into(unit) {
            while matches!(placement.units[from.0].block.lock().role(), Role::Paces)
                && let Some(before) = placement.edges_into(from.0).next()
            {
                from = before.from;
            }
            let feeder = &placement.units[from.0].block;
            let place = blocks
                .iter()
                .position(|block| block == feeder)
                .unwrap_or_else(|| {
                    blocks.push(feeder.clone());
                    fed_like.push(from.0);
                    blocks.len() - 1
                });
            connections.push(Connection {
                from: (place, from.1),
                to: (next, to.1),
            });
        }
        next += 1;
    }

    if let Some(busy) = placement.units.iter().find(|unit| unit.block.is_running()) {
        let name = busy.block.name();
        return Err(Error::Run(format!(
            "{name} is running. Stop the flowgraph and wait for it first."
        )));
    }
    let chains = placement
        .units
        .iter()
        .filter_map(|unit| unit.chain.as_ref());
    let members = chains.flat_map(|chain| chain.offload.lock().members().to_vec());
    let counts: Vec<_> = members.map(|member| (member.stats(), member)).collect();
    let positions: Vec<_> = blocks.iter().map(|block| block.lock().seek(0)).collect();
    let outcome = Run::start(&blocks, &connections).and_then(|run| {
        while !run.wait_for(Duration::from_millis(50)) {
            if interrupted() {
                run.abort();
            }
        }
        run.wait()
    });
    for (block, position) in blocks.iter().zip(positions) {
        position.and_then(|position| block.lock().seek(position));
    }
    for (stats, member) in counts {
        member.restore_stats(stats);
    }
    let inputs = taps.iter().map(|tap| std::mem::take(&mut tap.lock().bytes));
    Ok((inputs.collect(), outcome?))
}
