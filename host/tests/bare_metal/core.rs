//! An emulated core, started by the test itself, and the kernel's side of its mailbox.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use object::{Object, ObjectSection, ObjectSymbol};

pub fn stock_image(name: &str) -> Vec<u8> {
    let folder = PathBuf::from(env::var_os("SIDECORE_IMAGES").expect("SIDECORE_IMAGES is set"));
    fs::read(folder.join(format!("{name}.elf"))).unwrap()
}

/// The address of the function whose name holds all of `parts`.
pub fn function(image: &[u8], parts: &[&str]) -> u32 {
    let file = object::File::parse(image).unwrap();
    let matches = |name: &str| parts.iter().all(|part| name.contains(part));
    file.symbols()
        .find(|symbol| symbol.name().is_ok_and(matches))
        .unwrap()
        .address() as u32
}

/// The image, with the loopback atom's `fire` redirected to `target` in its table of methods.
pub fn sabotaged(mut image: Vec<u8>, target: u32) -> Vec<u8> {
    let fire = function(&image, &["Loopback", "4fire"]);
    let file = object::File::parse(&*image).unwrap();
    let (start, size) = file
        .section_by_name(".rodata")
        .unwrap()
        .file_range()
        .unwrap();
    let (words, _) = image[start as usize..][..size as usize].as_chunks_mut::<4>();
    *words
        .iter_mut()
        .find(|word| u32::from_le_bytes(**word) | 1 == fire | 1)
        .unwrap() = target.to_le_bytes();
    image
}

/// A machine's RAM, and where its mailbox is.
pub struct Machine {
    options: &'static str,
    base: u32,
    size: u64,
    mailbox: u32,
}

pub const J721E: Machine = Machine {
    options: "-M none,memory-backend=m -cpu cortex-r5f -device loader,cpu-num=0,file=",
    base: 0,
    size: 3 << 30,
    mailbox: 0x31f8_1000,
};

pub const J722S: Machine = Machine {
    mailbox: 0x2903_0000,
    ..J721E
};

pub const MPS2: Machine = Machine {
    options: "-M mps2-an386,memory-backend=m -kernel ",
    base: 0x2100_0000,
    size: 16 << 20,
    mailbox: 0x21f0_0000,
};

pub struct Core {
    machine: Machine,
    memory: File,
    trace: (u32, u32),
    qemu: Child,
}

impl Core {
    /// Boots `image` as the kernel would: it needs a resource table, and finds a ping waiting.
    pub fn boot(machine: Machine, memory: &Path, image: &Path) -> Option<Self> {
        let bytes = fs::read(image).ok()?;
        let file = object::File::parse(&*bytes).ok()?;
        let (table, _) = file
            .section_by_name(".resource_table")?
            .data()
            .ok()?
            .as_chunks::<4>();
        let table: Vec<u32> = table.iter().map(|word| u32::from_le_bytes(*word)).collect();
        assert_eq!(table[..4], [1, 1, 0, 0]);
        let &[2, address, length, 0] = &table[table[4] as usize / 4..][..4] else {
            panic!("the resource is no trace buffer");
        };

        let backing = format!(
            "memory-backend-file,id=m,size={},share=on,mem-path={}",
            machine.size,
            memory.display()
        );
        let memory = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(memory)
            .unwrap();
        memory.set_len(machine.size).unwrap();
        let qemu = Command::new("qemu-system-arm")
            .args(format!("{}{}", machine.options, image.display()).split(' '))
            .args("-display none -monitor none -serial none -nic none -object".split(' '))
            .arg(backing)
            .stdin(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let core = Self {
            machine,
            memory,
            trace: (address, length),
            qemu,
        };
        assert!(
            core.ask(0xffff_ff03, 0xffff_ff04, Duration::from_secs(20)),
            "the ping got no answer"
        );
        Some(core)
    }

    /// The handshake of TI's kernels. False if the firmware does not answer in 3 s.
    pub fn shut_down(&self) -> bool {
        self.ask(0xffff_ff14, 0xffff_ff15, Duration::from_secs(3))
    }

    /// What debugfs would show as `trace0`.
    pub fn trace(&self) -> String {
        let bytes = self.read(self.trace.0, self.trace.1 as usize);
        String::from_utf8_lossy(bytes.split(|byte| *byte == 0).next().unwrap()).into()
    }

    pub fn freeze(&mut self) {
        self.qemu.kill().unwrap();
    }

    pub fn write(&self, address: u32, words: &[u32]) {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        self.memory
            .write_all_at(&bytes, (address - self.machine.base).into())
            .unwrap();
    }

    pub fn read(&self, address: u32, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.memory
            .read_exact_at(&mut bytes, (address - self.machine.base).into())
            .unwrap();
        bytes
    }

    /// The registers are plain RAM, so the count of FIFO 1 is raised and lowered by hand.
    fn ask(&self, message: u32, answer: u32, patience: Duration) -> bool {
        let mailbox = self.machine.mailbox;
        self.write(mailbox + 0x40, &[0, message]);
        self.write(mailbox + 0xc4, &[1]);
        let answered = eventually(patience, || {
            self.read(mailbox + 0x40, 4) == answer.to_le_bytes()
        });
        self.write(mailbox + 0xc4, &[0]);
        answered
    }
}

impl Drop for Core {
    fn drop(&mut self) {
        let _ = self.qemu.kill();
        let _ = self.qemu.wait();
    }
}

pub fn eventually(patience: Duration, holds: impl Fn() -> bool) -> bool {
    let deadline = Instant::now() + patience;
    while !holds() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(1));
    }
    holds()
}
