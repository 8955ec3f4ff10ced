"""A case's result does not depend on how it is turned, and two cases with one time step can be subtracted."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import plan, probes, refusal, report, run, slow

WALLS = ["slip", "bounce-back", "anti-bounce-back"]


def random_case(seed):
    """A function that writes one random case, with its axes in some order and with some signs."""
    random = np.random.default_rng(seed)
    count = 3 if seed % 4 == 3 else 2
    cells = random.integers(*{2: (26, 40), 3: (14, 20)}[count], count)
    style = ["oblique", "shear", "rest", "corrected", "axis"][seed % 5]
    mach = random.uniform(-0.3, 0.3, count) * {"rest": 0, "axis": np.eye(count)[0]}.get(style, 1)
    layer = "pml" if style in ("rest", "axis") and count == 2 else "absorbing"
    faces = []
    for axis in range(count):
        kinds = [layer, layer, *(WALLS if mach[axis] == 0 else WALLS[1:] if layer == "absorbing" else [])]
        faces.append(["periodic"] * 2 if random.random() < 0.2 else random.choice(kinds, 2).tolist())
    pulse, point, probe, ball = (cells * random.uniform(-0.3, 0.3, (4, count))).round(3)
    lattice = random.choice(["auto", {2: "D2Q25", 3: "D3Q45"}[count]]) if style in ("rest", "oblique") else "auto"
    kind = random.choice(["rigid", "soft"])

    def text(order, signs):
        """Axis `k` of the result is axis `order[k]` of the original, times `signs[k]`."""
        axes = "xyz"[:count]
        old = {order[k]: f"({signs[k]}*{axes[k]})" for k in range(count)}

        def turned(vector):
            return (signs * np.asarray(vector)[order]).tolist()

        def bump(centre, width):
            return "exp(-(" + " + ".join(f"({old[k]} - {centre[k]})^2" for k in range(count)) + f")/{width}^2)"

        varying = f"(1 + 0.5*sin(2*pi*{old[1]}/{cells[1]}))" if style == "shear" else 1
        flow = [f"{part} * {varying}" for part in turned(mach)]
        speed = f"1 + 0.1*{bump(ball, 5)}" if style == "shear" else 1
        size, driven = cells[order].tolist(), list(order).index(0)
        lines = [
            f"medium = {{ sound_speed = '{speed}', density = 1, flow = {flow} }}",
            f"grid = {{ origin = {[-part / 2 for part in size]}, size = {size}, cells = {size} }}",
            f"time.end = 30\ninitial.p = '{bump(pulse, 4)}'\noutput.final_checkpoint = false",
            f"scheme = {{ lattice = '{lattice}', dispersion = '{'corrected' if style == 'corrected' else 'plain'}' }}",
            f"probe = [{{ name = 'm', position = {turned(probe)} }}]",
            f"source = [{{ position = {turned(point)}, force_{axes[driven]} = '{signs[driven]} * sin(t/3)^3' }}]",
        ]
        lines += [f"body = [{{ sphere = {{ centre = {turned(ball)}, radius = 4.3 }}, kind = '{kind}' }}]"] * (
            style == "rest"
        )
        for k in range(count):
            for end, face in zip(("min", "max"), faces[order[k]][:: signs[k]], strict=True):
                width = {"pml": ", width = 16", "absorbing": ", width = 5"}.get(face, "")
                lines.append(f"boundary.{axes[k]}_{end} = {{ kind = '{face}'{width} }}")
        return "\n".join(lines)

    return text, count, random


def difference_when_turned(seed):
    text, count, random = random_case(seed)
    first, signal = run(text(np.arange(count), np.ones(count, int)))["p"], probes()["m.p"]
    order, signs = np.roll(np.arange(count), 1), random.choice([-1, 1], count)
    order = order[::-1] if count == 3 and random.random() < 0.5 else order
    second = run(text(order, signs))["p"]
    turned = first.transpose(order)[tuple(slice(None, None, sign) for sign in signs)]
    return max(abs(second - turned).max(), abs(probes()["m.p"] - signal).max()) / abs(first).max()


@pytest.mark.parametrize("seed", [*range(12), *map(slow, range(12, 60))])
def test_a_random_case_is_the_same_when_mirrored_and_permuted(seed):
    # Weights by cell and the distances from bodies are kept in single precision.
    assert difference_when_turned(seed) < (2e-5 if seed % 5 in (1, 2) else 1e-9)


@pytest.mark.parametrize("rule", ["accurate", "corrected", "paper"])
def test_turning_a_flow_turns_its_operator(rule):
    def weights(mach, turn):
        report("gen", "--mach", mach, "--weights", rule, "--lang", "c")
        record = json.loads(Path("lee.json").read_text())
        pairs = zip(record["velocities"], record["weights"], strict=True)
        return {turn(*c): weight for c, weight in pairs} | {"cs2": record["cs2"]}

    assert weights("0,0.099,0.11", lambda x, y, z: (z, -y, x)) == weights("0.11,-0.099,0", lambda *c: c)


def with_step(speed=1, step=0.5, mach=0, more=""):
    return (
        f"medium = {{ sound_speed = '{speed}', density = 1, flow = [{mach}, 0] }}\n"
        f"time = {{ end = 170, step = {step} }}\n"
        "grid = { size = [140, 80], cells = [140, 80] }\nboundary = { x = 'pml', y = 'pml' }\n"
        "source = [{ position = [20, 40], mass = '(t - 30) * exp(-((t - 30)/8)^2)' }]\n"
        f"probe = [{{ name = 'm', position = [50, 40] }}]\n{more}"
    )


@pytest.mark.parametrize("mach", [0, 0.2])
def test_two_runs_with_one_step_differ_only_by_the_echo(mach):
    run(with_step(mach=mach))
    empty = probes()
    run(with_step("1 + 0.015*exp(-((x - 100)^2 + (y - 40)^2)/6^2)", mach=mach))
    assert (probes()["t"] == empty["t"]).all() and empty["t"][1] == 0.5
    difference = abs(probes()["m.p"] - empty["m.p"]) / abs(empty["m.p"]).max()
    assert difference[empty["t"] < 80].max() < (3e-5 if mach else 1e-6) and difference.max() > 1e-4


def test_a_step_that_cannot_work_is_refused_with_one_that_does():
    for keys, status in (({"step": 2}, 2), ({"step": 1e-3}, 2), ({"more": "scheme.lattice = 'D2Q9'", "mach": 0.3}, 3)):
        Path("case.toml").write_text(with_step(**keys))
        step = re.search(r"`time.step`.* try step = ([\d.]+)", refusal("run", "case.toml", "--dry-run", status=status))[
            1
        ]
        assert plan(with_step(step=step, mach=keys.get("mach", 0)))["dt"] == float(step)
    Path("case.toml").write_text(with_step(more="scheme.cs2 = 0.25"))
    assert "keep one" in refusal("run", "case.toml", "--dry-run")


def test_a_run_does_not_resume_with_another_step():
    run(with_step())
    Path("case.toml").write_text(with_step(step=0.4))
    assert "[time] differs" in refusal("run", "case.toml", "--out", "out", "--resume")
