//! Bare-metal images: finding one, and checking it before anything loads it.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use object::elf::{self, FileHeader32, FileHeader64};
use object::read::elf::{ElfFile, FileHeader, ProgramHeader};
use object::{FileKind, LittleEndian, Object, ObjectSection};
use sidecore_ipc::identity::{MAGIC, VERSION};
use sidecore_ipc::image::{Label, SECTION, Span};
use sidecore_ipc::layout::POOL;
use zerocopy::FromBytes;

use crate::Error;
use crate::backend::path_setting;

static CARRIED: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/images.rs"));

/// More than any carve-out, with room for debugging information.
const MAX_SIZE: u64 = 256 << 20;

/// A bare-metal image that is for this protocol, and for the kind of core that it names.
pub struct Image {
    pub(crate) bytes: Cow<'static, [u8]>,
    pub(crate) label: Label,
}

/// What the checks need from an ELF file.
struct Contents {
    machine: u16,
    label: Option<Label>,
    has_resource_table: bool,
    /// Each loaded segment's physical address and size.
    segments: Vec<(u64, u64)>,
}

impl Image {
    /// The stock images, and the SoC that each is for.
    pub const STOCK: &[(&str, &str)] = &[
        ("j721e-r5f", "ti,j721e"),
        ("j722s-r5f", "ti,j722s"),
        ("am62-m4f", "ti,am625"),
        ("mps2-m4f", "arm,mps2"),
    ];

    /// The stock image of this name, or else the file at this path.
    ///
    /// A stock image comes from the folder that `SIDECORE_IMAGES` names, or else from this build.
    pub fn open(name: &Path) -> Result<Self, Error> {
        Self::open_if_bare_metal(name)?.ok_or_else(|| {
            Error::Invalid(format!(
                "{} is not a bare-metal Sidecore image: that is a little-endian ELF file with a \
                 {SECTION} section. A Linux executable needs the process back end.",
                name.display()
            ))
        })
    }

    /// As [`Image::open`], but `None` for a file that does not claim to be such an image.
    pub(crate) fn open_if_bare_metal(name: &Path) -> Result<Option<Self>, Error> {
        let bytes = match Self::STOCK
            .iter()
            .find(|(stock, _)| name == Path::new(stock))
        {
            Some((stock, _)) => stock_image(stock)?,
            None => read(name)?.into(),
        };
        let contents = match FileKind::parse(&*bytes) {
            Ok(FileKind::Elf32) => contents::<FileHeader32<LittleEndian>>(&bytes),
            Ok(FileKind::Elf64) => contents::<FileHeader64<LittleEndian>>(&bytes),
            _ => return Ok(None),
        };
        let invalid = |what| Error::Invalid(format!("the firmware {} {what}", name.display()));
        let contents = contents
            .map_err(|error| invalid(format!("is damaged ({error}). Build or copy it again.")))?;
        let Some(label) = contents.label else {
            return Ok(None);
        };
        check(&label, &contents).map_err(invalid)?;
        Ok(Some(Self { bytes, label }))
    }

    /// The name that the image gives itself.
    pub fn name(&self) -> &str {
        self.label.name.as_str()
    }

    /// The core that it is for, as remoteproc names it.
    pub fn core(&self) -> &str {
        self.label.core.as_str()
    }

    /// The SoC that it is for, as the device tree names it.
    pub fn soc(&self) -> &str {
        self.label.soc.as_str()
    }
}

fn stock_image(name: &str) -> Result<Cow<'static, [u8]>, Error> {
    if let Some(folder) = path_setting("SIDECORE_IMAGES") {
        return read(&folder.join(format!("{name}.elf"))).map(Cow::from);
    }
    let carried = CARRIED.iter().find(|(carried, _)| *carried == name);
    carried.map(|(_, bytes)| Cow::from(*bytes)).ok_or_else(|| {
        Error::Invalid(format!(
            "this build of Sidecore lacks the image {name}. Run `./do images` in Sidecore's \
             source, then install the wheel that it names, or set SIDECORE_IMAGES to target/images."
        ))
    })
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = fs::metadata(path).and_then(|file| match file.is_file() {
        true => File::open(path)?.take(MAX_SIZE).read_to_end(&mut bytes),
        false => Err(std::io::Error::other("it is not a regular file")),
    });
    let stock: Vec<_> = Image::STOCK.iter().map(|(name, _)| *name).collect();
    let action = format!(
        "read the firmware {} (the stock images are {})",
        path.display(),
        stock.join(", ")
    );
    read.map(|_| bytes).map_err(Error::system(action))
}

fn contents<H: FileHeader<Endian = LittleEndian>>(bytes: &[u8]) -> object::Result<Contents> {
    let file = ElfFile::<H>::parse(bytes)?;
    let label = file
        .section_by_name(SECTION)
        .map(|section| section.data())
        .transpose()?;
    let loaded = (file.elf_program_headers().iter())
        .filter(|header| header.p_type(LittleEndian) == elf::PT_LOAD);
    Ok(Contents {
        machine: file.elf_header().e_machine(LittleEndian).0,
        label: label.and_then(|bytes| Some(Label::read_from_prefix(bytes).ok()?.0)),
        has_resource_table: file.section_by_name(".resource_table").is_some(),
        segments: loaded
            .map(|header| {
                (
                    header.p_paddr(LittleEndian).into(),
                    header.p_memsz(LittleEndian).into(),
                )
            })
            .collect(),
    })
}

/// The kernel loads any ELF file whose segments fit, whatever it was built for.
fn check(label: &Label, contents: &Contents) -> Result<(), String> {
    const TI_C7X: u16 = 145;
    if (label.magic, label.version) != (MAGIC, VERSION) {
        return Err(format!(
            "speaks protocol version {}, and this host version {VERSION}. Use the image from this \
             release of Sidecore: `./do images` builds it.",
            label.version
        ));
    }
    let (name, core) = (label.name.as_str(), label.core.as_str());
    let machines: &[u16] = if core.ends_with(".dsp") {
        &[elf::EM_TI_C6000.0, TI_C7X]
    } else {
        &[elf::EM_ARM.0]
    };
    if !machines.contains(&contents.machine) {
        return Err(format!(
            "is built for the wrong architecture: ELF machine {}, where {core} needs {}. Build it \
             for that core; `./do images` builds the stock images.",
            contents.machine, machines[0]
        ));
    }

    let Label {
        carve_out, region, ..
    } = *label;
    let overlaps = |span: Span, (start, size): (u64, u64)| {
        start < span.end() && start.saturating_add(size) > span.start.into()
    };
    let plain = |text: &str| {
        !text.is_empty()
            && text
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"-.".contains(&byte))
    };
    let flaw = if !plain(name) || !plain(core) {
        "its label's names are not plain"
    } else if !contents.has_resource_table {
        "it has no .resource_table section"
    } else if region.start < carve_out.start
        || region.end() > carve_out.end()
        || region.size <= POOL
        || region.start % 4096 != 0
    {
        "its shared region is too small, misaligned or outside its carve-out"
    } else if contents
        .segments
        .iter()
        .any(|segment| overlaps(region, *segment))
    {
        "one of its segments lies in the shared region"
    } else {
        return Ok(());
    };
    Err(format!(
        "cannot be loaded: {flaw}. See \"A bare-metal image\" in docs/protocol.md."
    ))
}
