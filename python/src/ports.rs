//! What every block has: its alias, its ports and its messages.

#[pyo3::pymodule]
pub mod ports {
    use pyo3::prelude::*;
    use sidecore::{AnyHandle, Item};

    use crate::blocks::Block;
    use crate::errors::OrRaise;
    use crate::pmt::PyPmt;

    #[pyfunction]
    fn set_alias(block: &Block, alias: &str) {
        block.0.set_alias(alias);
    }

    #[pyfunction]
    fn is_running(block: &Block) -> bool {
        block.0.is_running()
    }

    /// For the inputs or the outputs: how many must be connected, and the item size of each.
    #[pyfunction]
    fn sizes(block: &Block, outputs: bool) -> (usize, Vec<usize>) {
        let (block, optional) = (&block.0, block.0.optional_ports());
        let (needed, optional) = match outputs {
            true => (block.outputs(), &optional.1),
            false => (block.inputs(), &optional.0),
        };
        let all = needed.iter().chain(optional).copied();
        (needed.len(), all.map(Item::size).collect())
    }

    #[pyfunction]
    fn message_ports(py: Python<'_>, block: &Block, outputs: bool) -> Vec<String> {
        let names = |block: &AnyHandle| match outputs {
            true => block.message_outputs().to_vec(),
            false => block.message_inputs().to_vec(),
        };
        // A running block may be the caller, and so be locked.
        py.detach(|| match block.0.is_running() {
            true => names(&block.0),
            false => block.0.parts().iter().flat_map(names).collect(),
        })
    }

    #[pyfunction]
    fn post(py: Python<'_>, block: &Block, port: &str, message: PyPmt) -> PyResult<()> {
        py.detach(|| block.0.post(port, message.0)).or_raise()
    }

    #[pyfunction]
    fn publish(py: Python<'_>, block: &Block, port: &str, message: PyPmt) -> PyResult<()> {
        py.detach(|| block.0.publish(port, message.0)).or_raise()
    }

    #[pyfunction]
    fn declare_sample_rate(py: Python<'_>, block: &Block, rate: f64) {
        py.detach(|| block.0.declare_sample_rate(rate));
    }

    #[pyfunction]
    fn set_tag_delay(block: &Block, delay: Option<u64>) {
        block.0.set_tag_delay(delay);
    }

    /// The items that each input has consumed, and each output produced.
    #[pyfunction]
    fn positions(block: &Block) -> (Vec<u64>, Vec<u64>) {
        block.0.positions()
    }
}
