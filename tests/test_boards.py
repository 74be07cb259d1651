"""The bare-metal images under QEMU, ARM hosts under qemu-user, and the C firmware."""

import json
import os
import shutil
import signal
import struct
import subprocess
import zipfile
from pathlib import Path

import fm
import numpy as np
import pytest
from scipy.signal import firwin
from sidecore import blocks, dsp, gr
from sidecore.program import stock
from support import (
    CHECKOUT,
    COMMAND,
    EMULATORS,
    children,
    connected,
    cross_built,
    emulated_firmware,
    exact,
    noise,
    recording,
    through,
    until,
)

TAPS = firwin(300, 0.2)
IMAGES = CHECKOUT / "target/images"
images = pytest.mark.images


def command(*arguments, program=(COMMAND,)):
    return subprocess.run([*program, *arguments], capture_output=True, text=True, timeout=300)


@images
@pytest.mark.parametrize("firmware", [None, "j721e-r5f", "j722s-r5f", "mps2-m4f"])
@pytest.mark.parametrize("interp", [1, 3])
def test_the_real_recording_is_exact_on_each_emulated_core(
    recordings, firmware, interp, monkeypatch
):
    monkeypatch.setenv("SIDECORE_BACKEND", "qemu")
    x, fir = recording(recordings), dsp.fir_ccf_dsp(TAPS, 2**14, interp, firmware=firmware)
    assert through(x, fir).tobytes() == exact(x, TAPS, interp).tobytes()
    assert {"backend": "qemu", "isa": "dsp", "recoveries": 0}.items() <= fir.stats().items()


@images
@pytest.mark.parametrize("host", EMULATORS)
@pytest.mark.parametrize("firmware", ["cpu", "aarch64", "armv7", "j721e-r5f", "mps2-m4f"])
def test_the_real_recording_is_exact_from_arm_hosts_of_either_word_size(recordings, host, firmware):
    if firmware in EMULATORS:
        placement = ["--firmware", emulated_firmware(firmware)]
    else:
        placement = ["--backend" if firmware == "cpu" else "--firmware", firmware]
    x, sidecore = recording(recordings), cross_built(host, "sidecore")
    x.tofile("in.cf32")
    np.savetxt("taps.txt", TAPS)
    job = ["filter", "in.cf32", "out.cf32", "--taps", "taps.txt", "--on-fault", "raise"]
    done = command(*job, *placement, program=sidecore)
    assert (done.returncode, done.stderr) == (0, "")
    assert Path("out.cf32").read_bytes() == exact(x, TAPS).tobytes()


@images
@pytest.mark.parametrize("host", EMULATORS)
@pytest.mark.parametrize("job", [["fm", "out.wav"], ["spectrum", "out.png"]])
def test_the_radios_give_the_same_bits_from_arm_hosts(host, job):
    fm.station(60_000).tofile("in.cf32")
    arguments = [job[0], "in.cf32", job[1], "--sample-rate", "2.4M", "--offset", "300k"]
    results = []
    for program in [(COMMAND,), cross_built(host, "sidecore")]:
        done = command(*arguments, program=program)
        assert done.returncode == 0, done.stderr
        results.append(Path(job[1]).read_bytes() if job[0] == "fm" else done.stdout)
    assert results[0] == results[1] and results[0]


@images
def test_a_32_bit_host_reads_samples_that_lie_past_4_gib():
    x, start = noise(1_000), 5 << 30
    with open("far.bin", "wb") as data:
        data.seek(start)
        data.write(x.tobytes())
    described = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:dataset": "far.bin"}
    capture = {"core:sample_start": 0, "core:header_bytes": start}
    metadata = {"global": described, "captures": [capture], "annotations": []}
    Path("far.sigmf-meta").write_text(json.dumps(metadata))
    Path("one.txt").write_text("1")
    job = ["filter", "far.sigmf-meta", "out.cf32", "--taps", "one.txt"]
    done = command(*job, program=cross_built("armv7", "sidecore"))
    assert (done.returncode, done.stderr) == (0, "")
    assert Path("out.cf32").read_bytes() == exact(x, [1]).tobytes()


@images
@pytest.mark.parametrize(("arch", "machine"), [("aarch64", 183), ("armv7", 40)])
def test_a_cross_build_uses_neon_and_has_a_wheel_for_its_architecture(arch, machine):
    report = command("doctor", program=cross_built(arch, "sidecore")).stdout
    assert "using neon" in report
    assert "ok: neon kernels" in report
    (wheel,) = (CHECKOUT / "target/cross" / arch).glob(f"*-abi3-*{arch}*.whl")
    module = zipfile.ZipFile(wheel).read("sidecore/_native.abi3.so")
    assert struct.unpack_from("<H", module, 18) == (machine,)
    assert (IMAGES / "am62-m4f.elf").read_bytes() in module


def instructions(firmware, samples, taps=TAPS):
    fir = dsp.fir_ccf_dsp(taps, firmware=firmware)
    fir.process(noise(samples))
    return fir.stats()["instructions"]


@images
@pytest.mark.parametrize("firmware", ["j721e-r5f", "mps2-m4f"])
def test_the_fir_takes_at_most_one_instruction_per_multiplication_ipc_included(firmware):
    per_multiplication = instructions(firmware, 100_000) / (100_000 * 2 * len(TAPS))
    print(f"{per_multiplication:.3f} instructions per multiplication")
    # One instruction does two at best, so less would be a miscount.
    assert 0.5 <= per_multiplication <= 1.0


@images
@pytest.mark.parametrize("firmware", ["j721e-r5f", "mps2-m4f"])
def test_the_instruction_count_repeats_exactly(firmware):
    assert len({instructions(firmware, 50_000, TAPS[130:170]) for _ in range(4)}) == 1


@images
def test_an_image_that_does_not_fit_its_board_fails_to_build():
    source = CHECKOUT / "dsp-firmware/image"
    shutil.copytree(source, "image", ignore=shutil.ignore_patterns("target"))
    # The copy shares the stock images' libraries. Its version keeps the rest apart.
    manifest = Path("image/Cargo.toml")
    text = manifest.read_text().replace('path = "../', f'path = "{source}/../')
    manifest.write_text(text.replace('\nversion = "', '\nversion = "99', 1))
    board = Path("image/src/boards/am62_m4f.rs")
    board.write_text(board.read_text().replace("192 * KIB", "16 * KIB"))
    target = "thumbv7em-none-eabihf"
    build = ["cargo", "build", "--release", "--target", target]
    build += ["--manifest-path", manifest, "--target-dir", CHECKOUT / "target/firmware"]
    done = command(
        target, "env", "SIDECORE_BOARD=am62-m4f", *build, program=[CHECKOUT / "scripts/with-target"]
    )
    assert done.returncode != 0
    assert "will not fit in region 'CODE'" in done.stderr


def patched_image(offset_of, new):
    image = bytearray((IMAGES / "j721e-r5f.elf").read_bytes())
    at = offset_of(image)
    image[at : at + len(new)] = new
    Path("image.elf").write_bytes(image)
    return "image.elf"


def label(image):
    return image.index(b"j721e-r5f".ljust(32, b"\0") + b"ti,j721e") - 8


@images
@pytest.mark.parametrize(
    ("firmware", "backend", "cause"),
    [
        (lambda: patched_image(lambda x: label(x) + 4, b"\7"), "qemu", "version 7.*./do images"),
        (lambda: patched_image(lambda _: 18, b"\xf3"), "qemu", "wrong architecture.*Build it for"),
        (lambda: patched_image(lambda x: label(x) + 114, b"\x10"), "qemu", "in the shared region"),
        (lambda: patched_image(lambda _: 32, b"\xff\xff\xff"), "qemu", "damaged.*copy it again"),
        (lambda: "am62-m4f", "qemu", "no model of 5000000.m4fss.*mps2-m4f"),
        (lambda: "j721e-r5f", "process", "bare-metal image.*Use the qemu"),
        (lambda: "/bin/true", "qemu", "needs the process back end"),
        (lambda: cross_built("armv7", "sidecore-firmware")[-1], "process", "another architecture"),
        (lambda: "j721e-r5f", "remoteproc", "is for ti,j721e.*qemu back end"),
        (lambda: None, "remoteproc", "no image for a co-processor of this machine"),
    ],
)
def test_the_wrong_image_gets_an_error_that_names_the_fix(firmware, backend, cause):
    if "another" in cause and Path("/proc/sys/fs/binfmt_misc/qemu-arm").exists():
        pytest.skip("this machine runs ARM executables by itself")
    with pytest.raises(ValueError, match=cause):
        dsp.loopback_cc(backend=backend, firmware=firmware()).process([1])


@images
def test_a_missing_qemu_is_named_with_its_package(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FileNotFoundError, match="sudo apt install qemu-system-arm"):
        dsp.loopback_cc(backend="qemu").process([1])
    assert command("doctor").returncode == 0
    report = command("doctor", "--backend", "qemu")
    assert (report.returncode, "FAILED: cannot find qemu" in report.stdout) == (1, True)


@pytest.mark.plain
def test_a_plain_install_says_how_to_get_an_image():
    with pytest.raises(ValueError, match=r"lacks the image j721e-r5f\. Run `\./do images`"):
        dsp.loopback_cc(backend="qemu").process([1])
    assert "missing: this build of Sidecore lacks the image am62-m4f" in command("doctor").stdout


@images
def test_doctor_lists_a_boards_cores_and_says_why_auto_passes_them_over():
    cores = [("78000000.r5f", "attached", "unknown"), ("5000000.m4fss", "offline", "am62-fw")]
    for number, attributes in enumerate(cores):
        folder = Path(f"machine/sys/class/remoteproc/remoteproc{number}")
        folder.mkdir(parents=True)
        for name, value in zip(("name", "state", "firmware"), attributes):
            (folder / name).write_text(value + "\n")
    tree = Path("machine/sys/firmware/devicetree/base")
    tree.mkdir(parents=True)
    (tree / "compatible").write_text("beagle,am625-beagleplay\0ti,am625\0")
    report = command("doctor")
    assert report.returncode == 0
    for line in [
        "attached, firmware unknown; never touched, as it runs the device manager",
        "is cpu, because no co-processor is set up for Sidecore",
        "write sidecore-am62-m4f.elf to",
        "ok: dsp kernels",
    ]:
        assert line in report.stdout


@pytest.mark.parametrize("backend", ["process", pytest.param("qemu", marks=images)])
@pytest.mark.parametrize(("number", "cause"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "hangs")])
def test_a_flowgraph_outlives_its_firmware(backend, number, cause):
    x, sink = noise(60_000), blocks.vector_sink_c()
    os.mkfifo("pipe")
    first, second = (dsp.fir_ccf_dsp(TAPS, backend=backend) for _ in range(2))
    graph = connected(blocks.file_source(8, "pipe"), first, second, sink)
    graph.start()
    with open("pipe", "wb") as pipe:
        pipe.write(x[:40_000].tobytes())
        until(lambda: second.stats()["samples"])
        (firmware,) = children()
        os.kill(firmware, number)
        pipe.write(x[40_000:].tobytes())
    with pytest.warns(gr.SidecoreWarning, match=f"firmware.* {cause}.*CPU has taken") as caught:
        graph.wait()
    undisturbed = through(x, *(dsp.fir_ccf_dsp(TAPS, backend="cpu") for _ in range(2)))
    assert sink.array().tobytes() == undisturbed.tobytes()
    assert len(caught) == 1
    assert {"recoveries": 1, "backend": "cpu", "samples": 60_000}.items() <= first.stats().items()
    assert not children()


def build_c_firmware(mistake=None):
    folder = Path(shutil.copytree(CHECKOUT / "examples/c-firmware", "c"))
    if mistake:
        source = (folder / "fir.c").read_text()
        assert mistake[0] in source
        (folder / "fir.c").write_text(source.replace(*mistake))
    subprocess.run(["make", "-s", "-C", folder, "OUT=.."], check=True)
    return "./sidecore-c-firmware"


def test_the_c_firmware_conforms_and_gives_the_exact_convolution():
    firmware = build_c_firmware()
    report = command("conform", firmware)
    assert (report.returncode, report.stdout.count("\nok ")) == (0, 12), report.stdout
    with pytest.raises(RuntimeError, match="runs only chains of atoms"):
        stock("wifi-rx").open(firmware=firmware)
    x, fir = noise(30_000), dsp.fir_ccf_dsp(TAPS, interp=2, firmware=firmware, on_fault="raise")
    assert through(x, fir).tobytes() == exact(x, TAPS, 2).tobytes()
    assert fir.stats()["isa"] == "c99"
    subprocess.run(["make", "-s", "-C", "c", "check-ti"], check=True)


def test_blocks_on_an_image_without_32_bit_wires_run_one_by_one():
    firmware, x = build_c_firmware(), noise(30_000)
    filters = [dsp.fir_ccf_dsp(TAPS, firmware=firmware, on_fault="raise") for _ in range(2)]
    assert through(x, *filters).tobytes() == exact(exact(x, TAPS), TAPS).tobytes()


def test_conformance_fails_a_firmware_that_saturates_one_step_early():
    report = command("conform", build_c_firmware(("INT16_MAX", "(INT16_MAX - 1)")))
    assert report.returncode == 1
    assert "FAILED  fir gives the CPU's bits" in report.stdout


@pytest.mark.parametrize(
    "image",
    [
        "--backend=cpu",
        "--backend=process",
        *(pytest.param(name, marks=images) for name in ("j721e-r5f", "j722s-r5f", "mps2-m4f")),
    ],
)
def test_the_stock_firmware_conforms(image):
    report = command("conform", image)
    assert (report.returncode, report.stdout.count("\nok ")) == (0, 12), report.stdout
