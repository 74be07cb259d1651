//! The firmware's end of POOL: slices of the buffers that the host has handed over.
#![allow(unsafe_code)]

use core::ptr::NonNull;

use sidecore_ipc::Region;
use sidecore_ipc::descriptor::Descriptor;

use crate::Fault;

/// Lends the contents of the buffer that `command` names.
pub(crate) fn read<T>(
    region: &Region,
    command: &Descriptor,
    use_it: impl FnOnce(&[u8]) -> T,
) -> Result<T, Fault> {
    let buffer = locate(region, command)?;
    // SAFETY: inside the mapping, and the host leaves a buffer alone until it is answered.
    Ok(use_it(unsafe { buffer.as_ref() }))
}

/// Lends the buffer that `command` names, for filling.
pub(crate) fn write<T>(
    region: &Region,
    command: &Descriptor,
    use_it: impl FnOnce(&mut [u8]) -> T,
) -> Result<T, Fault> {
    let mut buffer = locate(region, command)?;
    // SAFETY: as in `read`.
    Ok(use_it(unsafe { buffer.as_mut() }))
}

/// Lends the buffers of `data` and `space` together.
pub(crate) fn transfer<T>(
    region: &Region,
    data: &Descriptor,
    space: &Descriptor,
    use_them: impl FnOnce(&[u8], &mut [u8]) -> T,
) -> Result<T, Fault> {
    let (input, mut output) = (locate(region, data)?, locate(region, space)?);
    // `locate` has shown that neither sum overflows.
    if data.offset < space.offset + space.length && space.offset < data.offset + data.length {
        return Err(Fault::Overlap);
    }
    // SAFETY: as in `read`, and the two do not overlap.
    Ok(unsafe { use_them(input.as_ref(), output.as_mut()) })
}

fn locate(region: &Region, command: &Descriptor) -> Result<NonNull<[u8]>, Fault> {
    let Descriptor { offset, length, .. } = *command;
    let start = region
        .buffer(offset, length)
        .ok_or(Fault::Buffer { offset, length })?;
    Ok(NonNull::slice_from_raw_parts(start, length as usize))
}
