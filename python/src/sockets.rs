//! The blocks of `network` and `zeromq`.

#[pyo3::pymodule]
pub mod sockets {
    use std::time::Duration;

    use pyo3::prelude::*;
    use pyo3::types::PyDict;
    use sidecore::network::{self, Datagrams, Listening, Networked, Side, Traffic};
    use sidecore::zeromq::{self, Options, Pattern};
    use sidecore::{Error, Handle};

    use crate::blocks::Block;
    use crate::errors::OrRaise;

    #[pyclass(frozen, extends = Block)]
    struct Socket {
        /// A ZeroMQ endpoint, or a port.
        #[pyo3(get)]
        address: String,
        traffic: Box<dyn Fn() -> Traffic + Send + Sync>,
    }

    #[pymethods]
    impl Socket {
        fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
            let (traffic, dict) = (py.detach(&self.traffic), PyDict::new(py));
            for (key, count) in [
                ("packets", traffic.packets),
                ("items", traffic.items),
                ("malformed", traffic.malformed),
                ("missed", traffic.missed),
                ("late", traffic.late),
                ("dropped", traffic.dropped),
            ] {
                dict.set_item(key, count)?;
            }
            Ok(dict)
        }
    }

    /// Making a block may wait for a name server.
    fn socket<B: Networked>(
        py: Python<'_>,
        make: impl FnOnce() -> sidecore::Result<Handle<B>> + Send,
        address: fn(&B) -> String,
    ) -> PyResult<Py<Socket>> {
        let wrap = |handle: Handle<B>| {
            let address = address(&handle.lock());
            let traffic = Box::new(move || handle.lock().stats());
            Socket { address, traffic }
        };
        Py::new(py, Block::extended(py.detach(make), wrap)?)
    }

    fn datagrams(block: &str, (header_type, size): (u64, usize)) -> PyResult<Datagrams> {
        let header = header_type
            .try_into()
            .map_err(Error::of::<Error>(block))
            .or_raise()?;
        Ok(Datagrams { header, size })
    }

    fn side(server: bool) -> Side {
        if server { Side::Server } else { Side::Client }
    }

    #[pyfunction]
    fn udp_sink(
        py: Python<'_>,
        item: (usize, usize),
        host: &str,
        port: u16,
        layout: (u64, usize),
        send_eof: bool,
    ) -> PyResult<Py<Socket>> {
        let layout = datagrams("udp_sink", layout)?;
        let make = || network::udp_sink(item.0, item.1, host, port, layout, send_eof);
        socket(py, make, |_| String::new())
    }

    #[pyfunction]
    fn udp_source(
        py: Python<'_>,
        item: (usize, usize),
        host: String,
        port: u16,
        layout: (u64, usize),
        flags: (bool, bool, bool, bool),
    ) -> PyResult<Py<Socket>> {
        let layout = datagrams("udp_source", layout)?;
        let (notify_missed, source_zeros, ipv6, eof) = flags;
        let listening = Listening {
            host,
            ipv6,
            notify_missed,
            source_zeros,
            eof,
        };
        let make = || network::udp_source(item.0, item.1, port, layout, listening);
        socket(py, make, |block| block.port().to_string())
    }

    #[pyfunction]
    fn tcp_sink(
        py: Python<'_>,
        item: (usize, usize),
        host: &str,
        port: u16,
        server: bool,
    ) -> PyResult<Py<Socket>> {
        let make = || network::tcp_sink(item.0, item.1, host, port, side(server));
        socket(py, make, |block| block.port().to_string())
    }

    #[pyfunction]
    fn tcp_source(
        py: Python<'_>,
        itemsize: usize,
        host: &str,
        port: u16,
        server: bool,
    ) -> PyResult<Py<Socket>> {
        let make = || network::tcp_source(itemsize, host, port, side(server));
        socket(py, make, |block| block.port().to_string())
    }

    /// `kind` is the type of socket. Without an `item`, the block carries messages.
    #[pyfunction(name = "zeromq")]
    fn zeromq_block(
        py: Python<'_>,
        kind: &str,
        item: Option<(usize, usize)>,
        address: &str,
        options: (u64, bool, Option<u32>, String, bool, bool),
    ) -> PyResult<Py<Socket>> {
        let (timeout, pass_tags, hwm, key, drop_on_hwm, bind) = options;
        let (timeout, bind) = (Duration::from_millis(timeout), Some(bind));
        let options = &Options {
            timeout,
            pass_tags,
            hwm,
            key,
            drop_on_hwm,
            bind,
        };
        let pattern = match kind {
            "pub" | "sub" => Pattern::PubSub,
            "push" | "pull" => Pattern::PushPull,
            _ => Pattern::ReqRep,
        };
        match (matches!(kind, "pub" | "push" | "rep"), item) {
            (true, Some((size, vlen))) => {
                let make = || zeromq::sink(pattern, size, vlen, address, options);
                socket(py, make, |block| block.last_endpoint().into())
            }
            (false, Some((size, vlen))) => {
                let make = || zeromq::source(pattern, size, vlen, address, options);
                socket(py, make, |block| block.last_endpoint().into())
            }
            (true, None) => {
                let make = || zeromq::message_sink(pattern, address, options);
                socket(py, make, |block| block.last_endpoint().into())
            }
            (false, None) => {
                let make = || zeromq::message_source(pattern, address, options);
                socket(py, make, |block| block.last_endpoint().into())
            }
        }
    }
}
