"""Costs: the stored table, the meter, predictions and traces. The R5F is emulated."""

import functools
import json
import os
import struct
import subprocess
from pathlib import Path

import fm
import numpy as np
import pytest
from scipy.signal import firwin
from sidecore import gr, program
from sidecore.program import Costs, link, look, lookup, machine, permute, repeat, seq, stock
from support import COMMAND

RATES = [6, 9, 12, 18, 24, 36, 48, 54]
images = pytest.mark.images


def profile(*arguments):
    command = [COMMAND, "profile", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def tables():
    return sorted(Path(os.environ["SIDECORE_COSTS"]).glob("*"))


def fir(count, interp=1):
    taps = np.rint(firwin(count, 0.2) * 2**16).astype("<i2").tobytes()
    return link("fir", struct.pack("<III", 2, interp, 16) + taps, "complex16", "complex16")


def resample(format, taps, down, shift):
    """With real taps, from 16 or 32 bits to 32."""
    code, output = (2, "complex32") if format == "complex16" else (3, "real32")
    integers = np.rint(taps / abs(taps).max() * 32767).astype("<i4").tobytes()
    return link(
        "resample", struct.pack("<6I", code, 1, 1, down, 0, shift) + integers, format, output
    )


def fm_chain():
    """The atoms of the broadcast receiver, from 2.4 MS/s to 48 kS/s."""
    return (
        resample("complex16", firwin(401, 0.08), 10, 6)
        >> link("rotate", struct.pack("<3I", 0, 2**30, 0), "complex32", "complex32")
        >> link("demodulate", struct.pack("<i", 2**30), "complex32", "real32")
        >> link("iir", struct.pack("<3IiI", 3, 1, 1, 2**29, 3), "real32", "real32")
        >> resample("real32", firwin(161, 0.15), 5, 18)
    )


def station(samples):
    return np.rint(fm.station(samples).view(np.float32).reshape(-1, 2) * 8192).astype(np.int16)


def air(rate, lengths, noise=30, gap=320):
    random = np.random.default_rng(rate)
    requests = [program.wifi_request(random.bytes(n), rate=rate, gap=gap) for n in lengths]
    x = np.pad(stock("wifi-tx").run(b"".join(requests), "cpu"), [(300, 700), (0, 0)])
    return np.rint(0.6 * x + random.normal(0, noise, x.shape)).astype(np.int16)


def packets():
    """A byte of header, then three firings of four bytes."""
    body = permute("byte", 4, [3, 2, 1, 0]) >> lookup(lambda byte: byte ^ 1)
    states = seq(look("byte").named("header"), body.times(3).named('body "<\\\n'))
    return machine(repeat(states), "byte", "byte").optimised(merge_tables=False)


@pytest.fixture(scope="module")
def r5f():
    return Costs("qemu")


def counted(channel, items):
    """The instructions that an ordinary channel reports for ``items``."""
    before = channel.work()
    channel.process(items)
    return channel.work() - before


def assert_predicted(costs, what, items):
    measured = counted(what.open("qemu", on_fault="raise"), items)
    assert costs.predict(what, items).work == pytest.approx(measured, rel=0.02)


@images
@pytest.mark.parametrize("chain", [fir(300), fir(31, 3), fir(64) >> fir(17), fm_chain()])
def test_a_chains_instructions_are_predicted_within_2_percent(r5f, chain):
    x = station(50_001)
    assert_predicted(r5f, chain, x)
    # That rate is for the dearest data, on which `rotate` has to saturate.
    assert 0.75 < r5f.sample_rate(chain) * r5f.measure(chain, x) / 1e9 / len(x) < 1.02


@images
@pytest.mark.parametrize("rate", RATES)
def test_the_receivers_instructions_are_predicted_within_2_percent(r5f, rate):
    for x in air(rate, [1500], noise=0), air(rate, [14, 100, 333], gap=900), air(rate, [14] * 4):
        assert_predicted(r5f, stock("wifi-rx"), x)


def assert_changes_predicted(costs, what, items, changes):
    """Each change adds to those before it, on a channel that is running."""
    start = np.zeros((6_144, 2), np.int16)
    for count in range(1, len(changes) + 1):
        channel = what.open("qemu", on_fault="raise")
        channel.process(start[:3_000])
        plan = functools.reduce(lambda plan, change: change(plan), changes[:count], channel.plan())
        whole, before = (costs.predict(plan.program(), x) for x in [np.r_[start, items], start])
        taps = plan.apply()
        # The new program is loaded with the next input.
        channel.process(start[3_000:])
        assert whole.work - before.work == pytest.approx(counted(channel, items), rel=0.02)
        assert all(len(tap.read()) for tap in taps)


@images
@pytest.mark.parametrize(
    ("chain", "wire", "tweak"),
    [(fir(64), "fir", {"fir.taps": [99] * 90}), (fm_chain(), "demodulate", {"demodulate.gain": 7})],
)
def test_a_chain_is_predicted_after_a_tap_a_tweak_and_an_insert(r5f, chain, wire, tweak):
    copy = look("complex16" if wire == "fir" else "real32")
    changes = [lambda c: c.tap(wire), lambda c: c.tweak(tweak), lambda c: c.insert(wire, copy)]
    assert_changes_predicted(r5f, chain, station(50_000), changes)


@images
@pytest.mark.parametrize("rate", RATES)
def test_the_receiver_is_predicted_after_a_tap_a_tweak_and_an_insert(r5f, rate):
    changes = [
        lambda c: c.tap(f"data {rate}/fft").tap("evm"),
        lambda c: c.tweak({"synchronise.early": 4}),
        lambda c: c.insert(
            f"data {rate}/derotate", program.atom("swap_iq") >> program.atom("swap_iq")
        ),
    ]
    assert_changes_predicted(r5f, stock("wifi-rx"), air(rate, [60, 500]), changes)


@images
def test_so_are_those_for_a_real_recording(r5f, recordings):
    x = np.fromfile(recordings / "wifi-a/cabled-06mbps.ci16", np.int16).reshape(-1, 2)
    assert_predicted(r5f, stock("wifi-rx"), x[:100_000])


def test_the_meter_counts_each_steps_firings_and_the_dry_run_agrees(backend):
    costs, x = Costs(backend), bytes(13 * 100)
    steps = costs.meter(packets(), x)
    assert [(step.state, step.step, step.firings, step.entries) for step in steps] == [
        (0, 0, 100, 100),
        (1, 0, 300, 100),
        (1, 1, 1200, 100),
    ]
    assert all(step.work > 0 for step in steps) and costs.measure(packets(), x) > 0
    prediction = costs.predict(packets(), x)
    assert [step[:-1] for step in prediction.steps] == [step[:-1] for step in steps]
    assert costs.unit() == ("instructions" if backend == "qemu" else "nanoseconds")


def test_low_latency_is_priced_and_run_in_its_small_buffers(backend):
    costs, x = Costs(backend, latency="low"), station(8_000)
    outline = costs.outline(fir(8))
    assert (outline["buffer"], outline["links"][0]["states"][0]["steps"][0]["call"]) == (320, 80)
    assert costs.meter(fir(8), x)[0].calls == costs.predict(fir(8), x).steps[0].calls >= 100
    assert costs.sample_rate(fir(8)) < Costs(backend).sample_rate(fir(8))


def test_a_long_trace_keeps_its_first_calls_and_counts_the_rest():
    costs, x = Costs("process", latency="low"), bytes(13 * 16_000)
    costs.trace(packets(), x, "trace.json")
    trace = Path("trace.json").read_text()
    assert trace.count('"ph":"X"') == 2 * 2**17 and '"dropped_calls":0' not in trace


def test_a_trace_has_both_tracks_and_names_stay_text(backend):
    Costs(backend).trace(packets(), bytes(13 * 10), "trace.json")
    events = json.loads(Path("trace.json").read_text())["traceEvents"]
    tracks = {e["args"]["name"]: e["pid"] for e in events if e["name"] == "process_name"}
    for track in tracks["measured"], tracks["predicted"]:
        calls = [e for e in events if e["pid"] == track and e.get("cat") == "fire"]
        assert sum(e["args"]["firings"] for e in calls if e["name"] == 'body "<\\\n/lookup') == 120
        assert all(a["ts"] + a["dur"] <= b["ts"] + 1e-6 for a, b in zip(calls, calls[1:]))


@pytest.mark.parametrize(
    "where",
    [["--backend", "cpu"]]
    + [pytest.param(["--firmware", name], marks=images) for name in ["j721e-r5f", "mps2-m4f"]],
)
def test_profile_measures_every_atom_and_stores_the_table(where):
    done = profile(*where, "--json")
    assert done.returncode == 0, done.stderr
    (path,), table = tables(), json.loads(done.stdout)
    assert json.loads(path.read_text()) == table and done.stderr == f"Stored in {path}\n"
    names = program.catalogue(**{where[0][2:]: where[1]})
    assert {entry["atom"] for entry in table["atoms"]} == set(names)
    if where[1] == "j721e-r5f":
        costs = {entry["atom"]: entry for entry in table["atoms"]}
        assert not costs["loopback"]["depends_on_data"]
        assert min(table["overheads"][call] for call in ["link_call", "step_call"]) > 0


@images
def test_an_atom_whose_cost_depends_on_its_data_is_reported_with_its_worst_case():
    listed = profile("--backend", "qemu", "wifi-rx").stdout
    varying = {line.split()[0] for line in listed.splitlines() if "depends on its data" in line}
    assert {"rotate", "wifi_train"} <= varying and not {"fir", "wifi_decode"} & varying
    assert "wifi-rx: " in listed


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda text: text[:100], "is damaged"),
        (lambda text: text.replace('"worst": ', '"worst": 1'), "is damaged"),
        (lambda text: text.replace('"image": "', '"image": "0'), "is stale"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "another release"),
    ],
)
def test_a_table_is_reused_unless_it_is_damaged_or_stale(damage, complaint):
    rate = Costs("cpu").sample_rate(fir(32))
    assert Costs("cpu").sample_rate(fir(32)) == pytest.approx(rate, rel=1e-9)
    (path,) = tables()
    path.write_text(damage(path.read_text()))
    with pytest.warns(gr.SidecoreWarning, match=f"{complaint}.*measured afresh"):
        rate = Costs("cpu").sample_rate(fir(32))
    assert Costs("cpu").sample_rate(fir(32)) == pytest.approx(rate, rel=1e-9)


def test_a_table_that_cannot_be_stored_is_a_warning_but_fails_profile():
    Path(os.environ["SIDECORE_COSTS"]).write_text("in the way")
    with pytest.warns(gr.SidecoreWarning, match="measured again.*SIDECORE_COSTS"):
        assert Costs("cpu").sample_rate(fir(32)) > 0
    done = profile("--backend", "cpu")
    assert done.returncode == 1 and "cannot store the costs" in done.stderr
    assert "no stock program" in profile("wifi").stderr
