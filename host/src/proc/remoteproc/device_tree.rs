//! Reading a core's carve-out from the live device tree.

use std::fs;
use std::path::Path;

use super::{Board, Core};
use crate::{Error, Image};

/// Refuses unless the core's carve-out is where `image` was linked for, and is `no-map`. Anywhere
/// else, the host would write over memory that Linux uses.
pub(super) fn check_carve_out(board: &Board, core: &Core, image: &Image) -> Result<(), Error> {
    let wanted = image.label.carve_out;
    let flaw = match carve_out(board, core) {
        None => "no carve-out as its second memory-region".into(),
        Some((.., false)) => "a carve-out that is not no-map".into(),
        Some((start, size, _))
            if start != u64::from(wanted.start) || size < u64::from(wanted.size) =>
        {
            format!("{size:#x} bytes at {start:#x}")
        }
        Some(_) => return Ok(()),
    };
    Err(Error::Invalid(format!(
        "the device tree gives {} {flaw}, and the firmware {} needs {:#x} no-map bytes at {:#x}. \
         Boot the board's stock device tree, or change the map in dsp-firmware/image/src/boards.",
        core.name,
        image.name(),
        wanted.size,
        wanted.start
    )))
}

/// The start and size of the core's second `memory-region`, and whether it is `no-map`. The first
/// is the kernel's own.
fn carve_out(board: &Board, core: &Core) -> Option<(u64, u64, bool)> {
    let handle = *cells(&core.folder.join("device/of_node/memory-region"))?.get(1)?;
    let reserved = board.path("sys/firmware/devicetree/base/reserved-memory");
    let mut nodes = fs::read_dir(&reserved)
        .ok()?
        .flatten()
        .map(|node| node.path());
    let node = nodes.find(|node| cells(&node.join("phandle")) == Some(vec![handle]))?;

    let width = |name| Some(*cells(&reserved.join(name))?.first()? as usize);
    let range = cells(&node.join("reg"))?;
    let (start, rest) = range.split_at_checked(width("#address-cells")?)?;
    let size = rest.get(..width("#size-cells")?)?;
    let number = |cells: &[u32]| {
        cells
            .iter()
            .fold(0, |number: u64, cell| number << 32 | u64::from(*cell))
    };
    Some((number(start), number(size), node.join("no-map").exists()))
}

/// A property's big-endian words.
fn cells(property: &Path) -> Option<Vec<u32>> {
    let bytes = fs::read(property).ok()?;
    Some(
        bytes
            .as_chunks()
            .0
            .iter()
            .map(|cell| u32::from_be_bytes(*cell))
            .collect(),
    )
}
