"""Schedules, and ``sidecore schedule``. Costs on the CPU vary, so rates are relative."""

import json
import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from sidecore import gr, program, wifi
from support import COMMAND

RECEIVER = program.stock("wifi-rx")
NOISE = np.random.default_rng(7).integers(-3000, 3000, (40_000, 2), dtype=np.int16)


def fir(taps):
    parameters = struct.pack("<3I", 2, 1, 15) + np.full(taps, 64, np.int16).tobytes()
    return program.link("fir", parameters, "complex16", "complex16")


CHAIN = fir(400) >> fir(400)


@pytest.fixture(scope="module")
def air():
    psdu = wifi.with_fcs(bytes(range(256)) * 3)
    requests = b"".join(program.wifi_request(psdu, rate=rate) for rate in (6, 24, 54))
    samples = program.stock("wifi-tx").run(requests)
    return np.pad(samples, [(200, program.WIFI_PADDING), (0, 0)])


def cores_of(state):
    return {slot.atom: slot.core for slot in state.slots if slot.action == "run"}


def command(line):
    arguments = [COMMAND, "schedule", *line.split()]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=120)


def test_a_slow_stream_stays_on_one_core_and_its_times_add_up():
    schedule = CHAIN.schedule(cores=4, sample_rate=1000)
    (state,) = schedule.states
    assert schedule.is_optimal
    assert schedule.loads[1:] == [0, 0, 0]
    assert schedule.latency == pytest.approx(sum(slot.time for slot in state.slots))
    assert schedule.headroom == pytest.approx(1 - schedule.latency / state.period)


def test_a_fast_stream_is_spread_with_transfers_and_gives_the_same_bits():
    too_fast_for_one = 1.4 * CHAIN.schedule().sample_rate
    with pytest.raises(RuntimeError, match=r"cannot keep up .* 1 core.* bottleneck is fir#[12]"):
        CHAIN.schedule(sample_rate=too_fast_for_one)
    schedule = CHAIN.schedule(cores=2, sample_rate=too_fast_for_one)
    (state,) = schedule.states
    assert cores_of(state)["fir#1"] != cores_of(state)["fir#2"]
    assert {"send", "receive"} <= {slot.action for slot in state.slots}
    assert state.simulated == state.latency > state.period
    expected = CHAIN.run(NOISE)
    assert np.array_equal(schedule.run(NOISE), expected)
    assert np.array_equal(CHAIN.pipelined(2).run(NOISE), expected)


def test_a_deadline_is_met_or_refused_with_its_bottleneck():
    chain = fir(8) >> fir(900)
    least = chain.schedule(sample_rate=1000).latency
    met = chain.schedule(sample_rate=1000, deadline=1.01 * least)
    assert met.latency == pytest.approx(least)
    with pytest.raises(RuntimeError, match=r"cannot meet a deadline .* bottleneck is fir#2"):
        chain.schedule(sample_rate=1000, deadline=0.99 * least)


def test_low_latency_has_batches_of_one_small_buffer():
    (state,) = CHAIN.schedule(sample_rate=1000, latency="low").states
    assert state.period == pytest.approx(80 / 1000)


def test_low_latency_counts_only_the_work_that_the_last_symbol_sets_off():
    schedule = RECEIVER.schedule(sample_rate=1e4, backend="process", latency="low")
    state = next(state for state in schedule.states if state.name == "data 6")
    # A firing of the decoder is 32 symbols.
    assert state.period == pytest.approx(32 * 80 / 1e4)
    assert state.simulated == state.latency
    outline = program.Costs("process", latency="low").outline(RECEIVER)
    (steps,) = (x["steps"] for x in outline["links"][0]["states"] if x["name"] == "data 6")
    steps = {step["label"]: step for step in steps}
    times = {slot.atom: 1e9 * slot.time for slot in state.slots}
    fft, decoder = steps["fft"]["cost"], steps["wifi_decode"]["cost"]
    assert times["fft"] == pytest.approx(fft["per_call"] + fft["worst"], rel=0.01)
    assert times["wifi_decode"] < decoder["per_call"] + decoder["worst"]
    (signal,) = (x for x in schedule.states if x.name == "signal")
    (header,) = (slot for slot in signal.slots if slot.atom == "wifi_decode")
    assert 1e9 * header.time < times["wifi_decode"]
    assert state.latency - state.ending < state.loads[0] * state.period / 3


def test_a_refusal_advises_low_latency_only_where_that_is_not_in_use():
    with pytest.raises(RuntimeError, match="with low latency"):
        CHAIN.schedule(sample_rate=1000, deadline=1e-9)
    with pytest.raises(RuntimeError, match="Allow more time, or make that cheaper"):
        CHAIN.schedule(sample_rate=1000, deadline=1e-9, latency="low")


def test_a_damaged_table_of_costs_is_reported():
    CHAIN.save("chain.json")
    CHAIN.schedule()
    (table,) = Path(os.environ["SIDECORE_COSTS"]).iterdir()
    table.write_text("{")
    assert command("chain.json").stderr.count("is damaged") == 1
    table.write_text("{")
    with pytest.warns(gr.SidecoreWarning, match="is damaged"):
        CHAIN.schedule()


def test_pins_hold_and_a_later_one_wins():
    schedule = CHAIN.schedule(3, 1, 1000, pin={"fir": 2, "fir#2": 1})
    assert [cores_of(schedule.states[0])[name] for name in ("fir#1", "fir#2")] == [2, 1]
    schedule = CHAIN.schedule(1, 2, 1000, pin={"fir": "accelerator"})
    assert [cores_of(schedule.states[0])[name] for name in ("fir#1", "fir#2")] == [1, 2]
    assert np.array_equal(schedule.run(NOISE), CHAIN.run(NOISE))


def test_the_receiver_on_four_cores_and_four_accelerators(air):
    schedule = RECEIVER.schedule(cores=4, accelerators=4)
    states = {state.name: state for state in schedule.states}
    assert all(state.simulated == state.latency for state in states.values() if state.period)
    assert 0 < schedule.headroom < 1
    assert sum(load > 0 for load in states["data 54"].loads) > 1
    assert states["signal"].period is None
    assert set(cores_of(states["signal"]).values()) == {0}
    assert states["data 54"].ending > states["report 54"].latency > 0
    records = schedule.run(air)
    assert [frame["fcs_ok"] for frame in program.wifi_frames(records)] == [True] * 3
    assert np.array_equal(records, RECEIVER.run(air))


def test_a_decoder_on_an_accelerator_is_issued_and_waited_for(air):
    schedule = RECEIVER.schedule(1, 1, 1e4, pin={"data 54/wifi_decode": "accelerator"})
    states = {state.name: state for state in schedule.states}
    decoder = [(x.action, x.core) for x in states["data 54"].slots if x.atom == "wifi_decode"]
    assert decoder == [("issue", 0), ("run", 1), ("wait", 0)]
    assert cores_of(states["data 6"])["wifi_decode"] == 0
    assert np.array_equal(schedule.run(air), RECEIVER.run(air))


def test_accelerators_take_turns_at_a_stream_decoder():
    coding = struct.pack("<I4b8I", 1, 109, 79, 0, 0, 1, 0, 1, 0, 0, 0, 0, 0)
    decoder = program.link("viterbi", coding, "real16", "byte")
    schedule = decoder.schedule(1, 4, 1.5 * decoder.schedule().sample_rate)
    (state,) = schedule.states
    assert max(slot.turns for slot in state.slots) > 1
    assert state.simulated == state.latency
    assert np.array_equal(schedule.run(NOISE.ravel()), decoder.run(NOISE.ravel()))


def test_a_pin_on_one_first_atom_moves_the_whole_machine(air):
    schedule = RECEIVER.schedule(2, sample_rate=1e4, pin={"data 6/wifi_derotate": 1})
    cores = [cores_of(state) for state in schedule.states]
    assert {x[atom] for x in cores for atom in x if atom.startswith("wifi")} == {1}
    assert np.array_equal(schedule.run(air), RECEIVER.run(air))


def test_links_around_a_machine_stay_in_place_in_every_state(air):
    tuned = fir(8) >> RECEIVER
    schedule = tuned.schedule(2, sample_rate=1e4, pin={"fir": 1})
    assert {cores_of(state)["fir"] for state in schedule.states if state.period} == {1}
    assert np.array_equal(schedule.run(air), tuned.run(air))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cores": 0}, "0 cores"),
        ({"cores": 9, "accelerators": 9}, "at most 16"),
        ({"sample_rate": float("nan")}, "sample rate is NaN"),
        ({"deadline": -1}, "deadline is -1"),
        ({"pin": {"ftt": 0}}, 'no atom "ftt".* fft'),
        ({"pin": {"fft": 1}}, "fft is pinned to core 1"),
        ({"pin": {"fft": "gpu"}}, '"gpu"'),
        ({"pin": {"fft": "accelerator"}}, "accelerator, and there is none"),
        ({"cores": 2, "pin": {"wifi_detect": 1, "fft": 0}}, "fft cannot be pinned there"),
        (
            {"cores": 2, "pin": {"data 6/wifi_derotate": 1, "wifi_listen": 0}},
            "cannot be pinned there",
        ),
    ],
)
def test_nonsense_is_refused_by_name(options, words):
    with pytest.raises(ValueError, match=words):
        RECEIVER.schedule(**options)


@pytest.mark.parametrize("name", ["wifi-rx", "wifi-tx"])
def test_the_command_needs_only_a_name(name):
    done = command(name)
    assert done.returncode == 0, done.stderr
    for words in ("predicted latency", "headroom", "% load", "timeline", "data 54"):
        assert words in done.stdout


def test_the_command_measures_draws_and_traces(air):
    air.tofile("air.ci16")
    files = "--measure air.ci16 --plot plan.png --trace run.json"
    done = command(f"wifi-rx --sample-rate 1M --deadline 1 --json {files}")
    report = json.loads(done.stdout)
    assert min(report["predicted"], report["measured"]) > 0
    assert 0 <= report["missed_deadlines"] <= report["paced"]["buffers"] > 0
    assert (report["sample_rate"], report["paced"]["deadline"]) == (1e6, 1)
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert "wifi_decode" in json.dumps(json.loads(Path("run.json").read_text())["traceEvents"])


@pytest.mark.images
def test_on_the_r5f_the_command_predicts_what_it_measures(air):
    air.tofile("air.ci16")
    done = command("wifi-rx --backend qemu --measure air.ci16 --json")
    report = json.loads(done.stdout)
    assert (report["unit"], report["missed_deadlines"]) == ("instructions", None)
    assert report["predicted"] == pytest.approx(report["measured"], rel=0.02)
    assert "cannot keep up with 20.0 MS/s" in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("wifi", "wifi-rx or wifi-tx"),
        ("missing.json", "missing.json"),
        ("chain.json --sample-rate 900G", "bottleneck is fir#"),
        ("chain.json --deadline 1ns", "bottleneck is fir#"),
        ("chain.json --pin fir", "ATOM=CORE"),
        ("chain.json --state data", '["stream"]'),
        ("chain.json --trace chain.json", "the program itself"),
        ("chain.json --plot plan.png --trace ./plan.png", "the same file"),
        ("chain.json --plot plan.svg", ".png"),
        ("wifi-tx --measure /dev/null", "is empty"),
    ],
)
def test_the_command_refuses_by_name(line, words):
    CHAIN.save("chain.json")
    done = command(line)
    assert (done.returncode > 0, done.stdout) == (True, "")
    assert words in done.stderr
