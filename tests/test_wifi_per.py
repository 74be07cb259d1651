"""``sidecore wifi per``."""

import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from air import firmware
from air.scene import traffic
from air.threshold import BAR, IDEAL, threshold
from support import COMMAND
from test_radios import pixels, run


def curves(line):
    done = run(f"wifi per --json {line}", text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return [json.loads(line) for line in done.stdout.splitlines()]


def lost(line):
    (curve,) = curves(f"--frames 50 --length 100 {line}")
    (point,) = curve["points"]
    assert point["frames"] == 50
    return point["lost"]


def test_every_rates_curve_falls_between_the_ideal_and_the_bar():
    found = curves("--ppm 40 --frames 100 --losses 20 --step 1")
    assert [curve["rate_mbps"] for curve in found] == list(BAR)
    for curve, mbps in zip(found, BAR):
        first, *_, last = curve["points"]
        assert (first["lost"], first["per"], last["frames"], last["per"]) == (20, 1, 100, 0)
        assert IDEAL[mbps] - 0.3 < curve["sensitivity_db"] < BAR[mbps]


@pytest.mark.parametrize(("spread", "step", "within"), [(0, 0.5, 0.25), (50, 1, 0.8)])
def test_its_snr_is_that_of_the_numpy_transmitters_scenes(spread, step, within):
    expected = threshold(traffic(48, 600, spread=spread * 1e-9), firmware.receive, 17, step)
    sweep = f"--from {expected - step} --to {expected + step + 0.01} --step {step}"
    (curve,) = curves(f"--rate 48 --ppm 40 --multipath {spread} {sweep}")
    assert curve["sensitivity_db"] == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(
    ("mild", "severe"),
    [
        ("--ppm 100", "--ppm 150"),
        ("--ppm 150 --frequency 2.4G", "--ppm 300 --frequency 2.4G"),
        ("--multipath 20", "--multipath 2000"),
        ("--iq-gain 0.5", "--iq-gain 4"),
        ("--iq-phase -3", "--iq-phase -25"),
    ],
)
def test_each_impairment_is_harmless_until_it_is_severe(mild, severe):
    assert lost(f"--rate 54 --snr 35 {mild}") == 0
    assert lost(f"--rate 54 --snr 35 {severe}") > 45


def test_a_narrower_channel_has_slower_rates_and_less_room_for_an_offset():
    assert lost("--bandwidth 5M --rate 13.5 --snr 25 --ppm 20") == 0
    assert lost("--bandwidth 5M --rate 13.5 --snr 25 --ppm 40") == 50


@pytest.mark.parametrize(
    ("line", "kind", "mbps"), [("--mcs 7", "ht", 65), ("--mcs 7 --bandwidth 80M", "vht", 292.5)]
)
def test_a_newer_mode_has_its_curve(line, kind, mbps):
    (curve,) = curves(f"{line} --ppm 40 --length 100 --frames 10 --from 12 --to 24 --step 12")
    assert (curve["format"], curve["mcs"], curve["rate_mbps"]) == (kind, 7, mbps)
    assert [point["lost"] for point in curve["points"]] == [10, 0]


@pytest.mark.parametrize("length", [1, 4095])
def test_the_shortest_and_the_longest_frames_are_counted(length):
    (curve,) = curves(f"--rate 54 --length {length} --frames 30 --from -20 --to 30 --step 50")
    assert [(point["frames"], point["lost"]) for point in curve["points"]] == [(30, 30), (30, 0)]


def test_the_seed_decides_the_result_and_the_back_end_does_not(backend):
    line = "--rate 54 --length 50 --frames 60 --from 14 --to 16"
    assert curves(f"{line} --backend {backend}") == curves(line) != curves(f"{line} --seed 2")


def test_the_table_and_the_picture_show_each_rate():
    line = "--rate 54,24 --length 100 --frames 40"
    done = run(f"wifi per out.png {line}", text=True)
    assert (done.returncode, done.stderr) == (0, "")
    heading, *tables = done.stdout.split("\n\n")
    assert heading == "100 bytes in 20 MHz, white noise"
    for table, curve in zip(tables, curves(line)):
        title, _, *rows = table.splitlines()
        assert title.startswith(f"{curve['rate_mbps']:.0f} Mb/s: 10% lost at ")
        assert float(title.split()[-2]) == pytest.approx(curve["sensitivity_db"], abs=0.06)
        assert [[float(cell) for cell in row.split()[:3]] for row in rows] == [
            [point["snr_db"], point["frames"], point["lost"]] for point in curve["points"]
        ]
    plot = pixels()[:, :780]
    slow, fast = (np.nonzero((plot == rgb).all(axis=2)) for rgb in [(0, 114, 178), (230, 159, 0)])
    assert len(tables) == 2 and slow[1].max() < fast[1].min()
    assert all(np.corrcoef(curve)[0, 1] > 0.7 for curve in (slow, fast))

    piped = run(f"wifi per - {line}")
    assert (piped.stdout, piped.stderr.decode()) == (Path("out.png").read_bytes(), done.stdout)


def test_ctrl_c_leaves_the_old_picture():
    Path("out.png").write_text("old")
    line = "wifi per out.png --snr 30 --frames 1000000000"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([COMMAND, *line.split()], **pipes) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (130, "interrupted\n")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--rate 11", "the rate is 11 Mb/s, and a 20 MHz channel has 6, 9,"),
        ("--length 0", "the length is 0"),
        ("--length 4096", "the length is 4096"),
        ("--frames 0", "must be 1 or more"),
        ("--from 9 --to 3", "from 9 to 3 dB"),
        ("--snr nan", "an SNR is NaN"),
        ("--step 0", "the step is 0"),
        ("--ppm 5000", "the offset is 5000 ppm"),
        ("--bandwidth 30M", "20M, 40M, 80M, 10M or 5M"),
        ("--mcs 8", "carries one stream"),
        ("--mcs 0 --length 4424", "must be 1 to 4423 bytes"),
        ("--multipath -1", "the rms delay is -1 ns"),
        ("--multipath 50e-9", "in nanoseconds"),
        ("--iq-gain inf", "iq_gain_db is inf"),
        ("out.csv", "writes a .png file"),
        ("nowhere/out.png", "nowhere/out.png"),
    ],
)
def test_a_bad_argument_is_named_before_any_work(line, message):
    done = run(f"wifi per {line}", text=True)
    assert (done.returncode, done.stdout, list(Path().iterdir())) == (1, "", [])
    assert message in done.stderr
