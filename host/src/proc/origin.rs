//! Which firmware a processor runs, as far as its costs depend on that.

use std::fs;
use std::path::Path;

use parking_lot::Mutex;
use sidecore_engine::{AtomType, Catalogue};
use sidecore_ipc::Words;
use sidecore_ipc::layout::{FEATURES, METERS};

use super::{Processor, process};
use crate::costs::checksum;
use crate::{Backend, Error, Image, Refusal};

/// The clocks of the stock images' cores, by SoC. Any other is taken to be the first's.
const CLOCKS: [(&str, f64); 4] = [
    ("ti,j721e", 1e9),
    ("ti,j722s", 800e6),
    ("ti,am625", 400e6),
    ("arm,mps2", 400e6),
];

impl Processor {
    pub(crate) fn meters(&self) -> bool {
        self.0.link.pool.region.load(FEATURES) & METERS != 0
    }

    /// The image that it was started with, unless that is built in.
    pub(crate) fn image(&self) -> Option<&Path> {
        self.0.image.get().map(AsRef::as_ref)
    }

    /// A checksum of its image and its catalogue, and its unit's count in a second.
    pub(crate) fn fingerprint(&self) -> Result<(String, f64), Error> {
        let (bytes, per_second) = match (self.backend(), self.image()) {
            (Backend::Qemu | Backend::Remoteproc, Some(name)) => {
                let image = Image::open(name)?;
                let known = CLOCKS.iter().find(|(soc, _)| *soc == image.soc());
                (image.bytes, known.unwrap_or(&CLOCKS[0]).1)
            }
            (_, Some(path)) => {
                let action = format!("read the firmware {}", path.display());
                (fs::read(path).map_err(Error::system(action))?.into(), 1e9)
            }
            // The `cpu` back end has the same source as this.
            (_, None) => (process::IMAGE.into(), 1e9),
        };
        let is_unoptimised = self.backend() == Backend::Cpu && cfg!(debug_assertions);
        let names = self.catalogue().join(" ");
        let parts = [&bytes[..], names.as_bytes(), &[is_unoptimised.into()]];
        Ok((checksum(&parts), per_second))
    }

    /// A `cpu` back end that runs this firmware's tables, unless they have an atom that the host
    /// lacks. Its catalogue is in the same order.
    pub(crate) fn stand_in(&self) -> Result<Self, Error> {
        /// A catalogue lasts for ever, so each is made once.
        static MADE: Mutex<Vec<(Catalogue, Catalogue)>> = Mutex::new(Vec::new());
        const LACKING: AtomType = AtomType {
            name: "",
            build: |_, _| Err(Refusal::UnknownAtom),
        };
        if self.backend() == Backend::Cpu {
            return Ok(self.clone());
        }
        let own = *self.0.understudy.lock();
        let find = |name: &String| {
            *own.iter()
                .find(|atom| atom.name == name)
                .unwrap_or(&LACKING)
        };
        let atoms: Vec<_> = self.catalogue().iter().map(find).collect();
        let names = |atoms: &[AtomType]| atoms.iter().map(|atom| atom.name).collect::<Vec<_>>();
        let mut made = MADE.lock();
        let known = (made.iter().copied())
            .find(|(from, known)| std::ptr::eq(*from, own) && names(known) == names(&atoms));
        let (_, catalogue) = known.unwrap_or_else(|| {
            let new = (own, &*atoms.leak());
            made.push(new);
            new
        });
        Self::on_cpu(catalogue)
    }
}
