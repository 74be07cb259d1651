//! What several test programs share.

pub fn noise(seed: u32, length: usize) -> Vec<i16> {
    let next = |state: &u32| Some(state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223));
    let states = std::iter::successors(Some(seed), next).skip(1).take(length);
    states.map(|state| (state >> 16) as i16).collect()
}
