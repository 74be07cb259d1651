//! Where the Wi-Fi receiver lies in the R5F's memories, and what the M4F says of it.

use std::ops::Range;

use object::{Object, ObjectSection, ObjectSymbol, SymbolKind};
use sidecore_host::wifi::{Rate, rx, tx};
use sidecore_host::{Backend, Processor, Setup};

use crate::core::{function, stock_image};
use crate::stand_in::StandIn;
use crate::support::noise;

const STOCK: &str = "j721e-r5f";
const RECEIVER_ONLY: &str = "examples/wifi_receiver";

const LOCAL: [Range<u64>; 2] = [0..0x8000, 0x4101_0000..0x4101_8000];
const SHARED_REGION: u32 = 0xa280_0000;

fn section(image: &[u8], name: &str) -> (u32, usize) {
    let file = object::File::parse(image).unwrap();
    let section = file.section_by_name(name).unwrap();
    (section.address() as u32, section.size() as usize)
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_receivers_code_and_constants_are_within_256_kib() {
    let image = stock_image(RECEIVER_ONLY);
    let sizes = [".vectors", ".text", ".tables", ".rodata"].map(|name| section(&image, name).1);
    assert!(sizes.iter().sum::<usize>() <= 256 << 10, "{sizes:?}");
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_stack_and_the_tables_that_each_symbol_needs_lie_in_local_ram() {
    let image = stock_image(STOCK);
    let file = object::File::parse(&*image).unwrap();
    let is_hot = |name: &str| {
        (name.contains("4wifi2rx") || name.contains("kernels3fec")) && !name.contains("smooth")
    };
    let tables: Vec<_> = (file.symbols())
        .filter(|symbol| symbol.kind() == SymbolKind::Data && symbol.name().is_ok_and(is_hot))
        .map(|symbol| (symbol.name().unwrap(), symbol.address()))
        .collect();
    assert!(tables.iter().any(|(name, _)| name.contains("CRC")));
    let stack = ("the stack", section(&image, ".stack").0.into());
    for (name, address) in tables.into_iter().chain([stack]) {
        assert!(LOCAL.iter().any(|ram| ram.contains(&address)), "{name}");
    }
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_receiver_decodes_every_rate_with_the_heap_in_ddr_overwritten() {
    let psdu: Vec<u8> = noise(1, 600).iter().map(|x| *x as u8).collect();
    let requests = Rate::ALL.map(|rate| tx::request(rate, 93, 640, &psdu).unwrap());
    let cpu = Processor::open(Backend::Cpu).unwrap();
    let mut transmitter = cpu.load(&tx::program()).unwrap();
    let samples: Vec<i16> = transmitter.process_as(&requests.concat()).unwrap();

    for image in [STOCK, RECEIVER_ONLY].map(stock_image) {
        let machine = StandIn::new();
        machine.set("image.elf", &image);
        let setup = Setup::from(Backend::Remoteproc).board(machine.board());
        let r5f = Processor::open(setup.firmware(Some(machine.path("image.elf")))).unwrap();
        let mut receiver = r5f.load(&rx::program()).unwrap();
        let start = function(&image, &["ddr_heap"]);
        let rubbish = vec![0xa5a5_a5a5; (SHARED_REGION - start) as usize / 4];
        (machine.kernel().core.as_ref().unwrap()).write(start, &rubbish);

        let records = receiver.process_as(&samples).unwrap();
        assert!(receiver.recovered_from().is_none());
        let frames = rx::Parser::default().push(&records).unwrap();
        assert!(frames.iter().map(|frame| frame.rate).eq(Rate::ALL));
        assert!(frames.iter().all(|frame| frame.psdu == psdu));
        let read = |(start, size)| machine.kernel().core.as_ref().unwrap().read(start, size);
        let heap = read((start, 4 * rubbish.len()));
        let is_untouched = heap.iter().all(|byte| *byte == 0xa5);
        assert!(is_untouched, "the receiver has outgrown the local RAM");

        // The emulator's RAM starts as zeros.
        let stack = read(section(&image, ".stack"));
        let unused = stack.iter().take_while(|byte| **byte == 0).count();
        println!("the stack reached {} bytes", stack.len() - unused);
        assert!(unused >= 512);
    }
}

#[test]
#[ignore = "needs SIDECORE_IMAGES and QEMU: ./do test"]
fn the_m4f_says_that_it_lacks_wifi() {
    let m4f = Processor::open(Setup::default().firmware(Some("mps2-m4f".into()))).unwrap();
    for program in [rx::program(), tx::program()] {
        let message = m4f.load(&program).err().unwrap().to_string();
        assert!(message.contains("has no atom \"wifi_"), "{message}");
    }
}
