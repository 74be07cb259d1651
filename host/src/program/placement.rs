//! A program's layout and order, and what becomes of them when it is edited.

use std::sync::Arc;

use super::{Program, Stage, Work};
use crate::layout::{self, Layout, LinkLayout, LinkOrder, Order, Place};
use crate::{Error, Processor, compiler};

/// What a program has been told about its cores.
#[derive(Clone, Debug, Default)]
pub(super) enum Placement {
    #[default]
    Automatic,
    Given(Arc<Layout>, Option<Arc<Order>>),
    /// It is an edit of this program, whose atoms stay where they are.
    Inherited(Arc<Program>),
}

impl Program {
    /// The same program, spread over a firmware's [cores](crate::Setup::cores). A firmware with
    /// one core runs it all there. Neither `>>` nor a file keeps the layout.
    pub fn laid_out(mut self, layout: Layout) -> Result<Self, Error> {
        let is_machine = |stage: &Stage| matches!(stage.work, Work::Machine(..));
        layout.check(&self.stages.iter().map(is_machine).collect::<Vec<_>>())?;
        self.placement = Placement::Given(Arc::new(layout), None);
        Ok(self)
    }

    /// The same [laid out](Program::laid_out) program, with each core's stages in this `order`.
    /// That lasts as long as the layout.
    pub fn in_order(mut self, order: Order) -> Result<Self, Error> {
        order.check(self.layout())?;
        if let Placement::Given(_, own) = &mut self.placement {
            *own = Some(Arc::new(order));
        }
        Ok(self)
    }

    /// What it was [laid out](Program::laid_out) with.
    pub fn layout(&self) -> Option<&Layout> {
        match &self.placement {
            Placement::Given(layout, _) => Some(layout),
            _ => None,
        }
    }

    /// The order that it was [put in](Program::in_order).
    pub fn order(&self) -> Option<&Order> {
        match &self.placement {
            Placement::Given(_, order) => order.as_deref(),
            _ => None,
        }
    }

    /// The same program on one core, however many the firmware has.
    pub(crate) fn alone(&self) -> Self {
        let mut alone = self.clone();
        alone.placement = Placement::Given(Layout::single(self).into(), None);
        alone
    }

    /// The layout and the order with which `processor` is sent it.
    pub(super) fn placed(&self, processor: &Processor) -> Result<Option<(Layout, Order)>, Error> {
        if let Placement::Inherited(source) = &self.placement {
            let placed = source.placed(processor)?;
            let inherit = |(layout, order)| self.inherit(source, &layout, &order, processor);
            return placed.map(inherit).transpose();
        }
        let order = self.order().filter(|_| processor.keeps_order());
        let layout = layout::chosen(self, processor)?;
        Ok(layout.map(|layout| (layout, order.cloned().unwrap_or_default())))
    }

    /// Puts each atom where it is in `source`, and each new one with the atom whose wire it is on.
    fn inherit(
        &self,
        source: &Self,
        layout: &Layout,
        order: &Order,
        processor: &Processor,
    ) -> Result<(Layout, Order), Error> {
        let (mut places, mut positions) = (Vec::new(), Vec::new());
        for (stage, (wire, added)) in self.descents() {
            // What is on the program's input goes with the first link.
            let index = wire.saturating_sub(1);
            let (was, link) = (&source.stages[index], &layout.links[index]);
            let is_same = added.is_none()
                && !matches!((&stage.work, &was.work), (Work::Atom(new), Work::Atom(old))
                    if new.parameters != old.parameters);
            let mut place = LinkLayout::from(kept(link.place, is_same));
            let mut position = LinkOrder {
                position: order.of_link(index),
                states: Vec::new(),
            };
            if added.is_none()
                && !link.states.is_empty()
                && let Some((new, old)) = stage.compiled(processor)?.zip(was.compiled(processor)?)
            {
                let states = new.forebears(&old).into_iter().zip(&link.states);
                for (state, (forebears, placed)) in states.enumerate() {
                    let steps = forebears.into_iter().filter_map(|(step, is_same)| {
                        let place = kept(*placed.get(step)?, is_same);
                        Some((place, order.of_step(index, state, step)))
                    });
                    let (of_steps, their_positions) = steps.unzip();
                    place.states.push(of_steps);
                    position.states.push(their_positions);
                }
            }
            places.push(place);
            positions.push(position);
        }
        let layout = Layout {
            links: places,
            ..*layout
        };
        Ok((layout, Order { links: positions }))
    }
}

/// Another atom than the one that takes turns may be unable to, so it gets one accelerator.
fn kept(place: Place, is_same: bool) -> Place {
    match place {
        Place::Turns(_) if !is_same => Place::Accelerator(0),
        place => place,
    }
}

impl Stage {
    /// If it is a machine: what that compiles to once all its atoms have names.
    pub(super) fn compiled(
        &self,
        processor: &Processor,
    ) -> Result<Option<compiler::Machine>, Error> {
        let Work::Machine(part, switches) = &self.work else {
            return Ok(None);
        };
        let mut part = (**part).clone();
        part.0.name_all();
        compiler::compile(&part, (self.input, self.output), *switches, processor).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::part::{Atom, Part};
    use crate::program::{Op, Site, fir_parameters};
    use crate::{Backend, Format, Setup, Taps};

    #[test]
    fn an_edit_moves_no_atom_and_puts_new_ones_with_their_wires() {
        let format = Format::Real16;
        let parameters = fir_parameters(format, &Taps::new(&[0.5, 0.25]).unwrap(), 1).unwrap();
        let fir = || Part::atom("fir", &parameters);
        let state = (fir() >> fir() >> fir().wire("last")).times(9);
        let program = Program::atom("fir", &parameters, format, format)
            >> Program::machine(state, format, format);
        let placed = |links: &[(usize, u8)], steps: &[(usize, u8)]| {
            let mut layout = Layout::new(links.iter().map(|(core, _)| Place::Core(*core)));
            let positions = links.iter().map(|&(_, position)| LinkOrder {
                position,
                states: Vec::new(),
            });
            let mut order = Order {
                links: positions.collect(),
            };
            let (places, positions) = steps.iter().map(|it| (Place::Core(it.0), it.1)).unzip();
            layout.links[links.len() - 1].states = vec![places];
            order.links[links.len() - 1].states = vec![positions];
            (Layout::new(layout.links), order)
        };
        let (layout, order) = placed(&[(2, 7), (0, 3)], &[(0, 3), (1, 5), (2, 6)]);
        let program = program.laid_out(layout).unwrap().in_order(order).unwrap();

        let splice = |link: &str, step: Option<&str>| {
            let mut atom = Atom::new("fir", &parameters);
            atom.marks.wire = Some(format!("after {link} {step:?}"));
            Op::Splice {
                site: Site {
                    link: link.into(),
                    inner: step.map(|step| (Some(0), step.into())),
                },
                atoms: vec![(atom, format)],
                replaces: false,
            }
        };
        let ops = [
            splice("", None),
            splice("fir", None),
            splice("machine", Some("fir 2")),
            splice("machine", Some("last")),
        ];
        let edited = program.edited(&[(0..2, ops.iter().collect())]).unwrap();
        let dsp = Processor::open(Setup::from(Backend::Process).cores(3)).unwrap();
        let expected = placed(
            &[(2, 7), (2, 7), (2, 7), (0, 3)],
            &[(0, 3), (1, 5), (1, 5), (2, 6), (2, 6)],
        );
        assert_eq!(edited.placed(&dsp).unwrap(), Some(expected));
    }
}
