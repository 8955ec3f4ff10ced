"""Whole time steps made of the emitted sweeps and faces, against a grid in NumPy that has no ghost cells."""

import ctypes
import itertools
from ctypes import c_int

import numpy as np
from kernels import is_euler

PERIODIC, SLIP, BOUNCE_BACK, ANTI_BOUNCE_BACK, OPEN, NEIGHBOUR = range(6)
# The length of every array, which the Rust driver takes for granted.
CAPACITY = 150_000


class Strides(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int64) for name in ("population", "x", "y", "z")]


class Box(ctypes.Structure):
    _fields_ = [("lo", ctypes.c_int64 * 3), ("hi", ctypes.c_int64 * 3)]


class Block(ctypes.Structure):
    _fields_ = [("box", Box), ("faces", c_int * 2 * 3)]


class Model:
    def __init__(self, file, moments, equilibrium, collision, omega):
        self.moments, self.equilibrium, self.collision, self.omega = moments, equilibrium, collision, omega
        self.weights, self.u0, self.is_euler = np.array(file["weights"]), np.array(file["u0"]), is_euler(file)
        self.d = len(self.u0)
        self.c = np.pad(file["velocities"], ((0, 0), (0, 3 - self.d)))
        self.index = {tuple(c): np.flatnonzero((self.c == c).all(axis=1)).tolist() for c in self.c}
        self.reach = np.abs(self.c).max(axis=0)
        self.has_opposites = all(tuple(-c) in self.index for c in self.c)
        self.has_mirror = self.u0 == 0
        for axis in range(self.d * ("equations" in file)):
            basis = np.array(file["basis"])
            image = basis[[self.counterpart(i, c * (1 - 2 * np.eye(3)[axis])) for i, c in enumerate(self.c)]]
            even, odd = ((image == sign * basis)[self.c[:, axis] != 0].all(axis=0) for sign in (1, -1))
            self.has_mirror[axis] = (even | odd).all()

    def counterpart(self, i, velocity, otherwise=None):
        """The population with this `velocity` that goes with `i`. Those that repeat pair in their order."""
        alike = self.index.get(tuple(velocity))
        return alike[self.index[tuple(self.c[i])].index(i)] if alike else otherwise

    def random_faces(self, axis, random):
        if axis >= self.d or random.random() < 0.3:
            return (PERIODIC, PERIODIC)
        kinds = [OPEN] + [BOUNCE_BACK, ANTI_BOUNCE_BACK] * self.has_opposites + [SLIP] * 3 * int(self.has_mirror[axis])
        return tuple(map(int, random.choice(kinds, 2)))

    def streamed(self, f, faces):
        """Follows each link back. The first wall that it meets, in the order x, y, z, decides."""
        size, result = f.shape[1:], np.empty_like(f)
        for (i, c), cell in itertools.product(enumerate(self.c.tolist()), np.ndindex(size)):
            velocity, source, factor = list(c), [x - step for x, step in zip(cell, c, strict=True)], 1
            for axis, n in enumerate(size):
                kind = PERIODIC if 0 <= source[axis] < n else faces[axis][source[axis] >= n]
                mirrored = (-1 - source[axis]) % n
                if kind == PERIODIC:
                    source[axis] %= n
                elif kind == SLIP:
                    source[axis], velocity[axis] = mirrored, -c[axis]
                else:
                    velocity, source = [-step for step in c], [*cell[:axis], mirrored, *cell[axis + 1 :]]
                    ratio = self.weights[i] / self.weights[self.counterpart(i, velocity, i)]
                    factor = {BOUNCE_BACK: 1, ANTI_BOUNCE_BACK: -1, OPEN: 0}[kind] * ratio**0.5
                    break
            result[i, *cell] = factor and factor * f[self.counterpart(i, velocity), *source]
        before, after = ((state.T**2 / self.weights).sum() for state in (f, result))
        assert after <= before * (1 + 1e-12) and (OPEN in np.ravel(faces) or after >= before * (1 - 1e-12))
        return result

    def damped(self, f, factors):
        m = np.tensordot(self.moments, f, 1)
        extra = np.zeros_like(m)
        for axis in range(self.d * self.is_euler):
            extra[1 + axis] = (factors[1 + axis] - factors[0]) * (m[1 + axis] - self.u0[axis] * m[0])
        return factors[0] * f + np.tensordot(self.equilibrium, extra, 1)


def padded(values, real):
    return np.r_[np.ravel(values), np.full(CAPACITY - np.size(values), np.nan)].astype(real)


class Part:
    """One block of the grid, in arrays of a random layout. All that it does not own is NaN."""

    def __init__(self, kernel, model, cells, faces, random):
        self.kernel, self.cells = kernel, (slice(None), *cells)
        self.size = np.array([span.stop - span.start for span in cells])
        extents = [len(model.c), *(self.size + 2 * model.reach + [random.integers(3), 0, 0])]
        fast = random.random() < 0.6
        order, signs = ([1, 2, 3, 0], np.ones(3, int)) if fast else (random.permutation(4), random.choice([1, -1], 3))
        strides = np.zeros(4, int)
        strides[order] = np.cumprod([1, *(extents[k] for k in order[:-1])])
        # Populations that are a multiple of 2 KiB apart take loops of their own.
        aliased = -(-strides[0] // 512) * 512
        if fast and self.size[0] % 2 and aliased * len(model.c) <= CAPACITY:
            strides[0] = aliased
        lo = np.where(signs > 0, model.reach, 1 - model.reach - self.size)
        strides[1:] *= signs
        self.strides, self.box = Strides(*strides), Box(tuple(lo), tuple(lo + self.size))
        self.block = Block(self.box, tuple(faces))
        self.owned = np.tensordot(strides, (np.indices([len(model.c), *self.size]).T + [0, *lo]).T, 1)
        self.f, self.g = padded([], kernel.real), padded([], kernel.real)
        self.field_strides = Strides(self.size.prod(), self.size[1] * self.size[2], self.size[2], 1)

    def with_field(self, name, layout, field, *rest):
        values = padded(field[self.cells], self.kernel.real)
        self.kernel(name, self.f, self.strides, self.box, c_int(layout), values, self.field_strides, *rest)
        return values[: field[self.cells].size].reshape(-1, *self.size)

    def at_face(self, name, layout, axis, side, *rest):
        return self.kernel(name, self.f, self.strides, self.block, *map(c_int, (layout, axis, side)), *rest)


def fill_faces(parts, model, layout, cut):
    for axis, side in itertools.product(range(model.d), (0, 1)):
        for part, other in zip(parts, parts[::-1], strict=True):
            assert part.at_face("fill_face", layout, axis, side) == 0
            if axis == cut:
                buffer = padded([], part.kernel.real)
                count = other.at_face("pack", layout, axis, 1 - side, buffer)
                assert part.at_face("unpack", layout, axis, side, buffer) == count
                # Just what crosses is sent.
                crossing = np.maximum((1 - 2 * side) * model.c[:, axis], 0).sum()
                assert count == (~np.isnan(buffer)).sum() <= crossing * part.size.prod() / part.size[axis]


def check_steps(kernel, model, random, tolerance):
    """Three steps with damping and a source, on one block or two, with random faces and layouts."""
    faces = [model.random_faces(axis, random) for axis in range(3)]
    cut, in_place = random.integers(-1, model.d), model.has_opposites and random.random() < 0.6
    size = [1, 1, 1]
    for axis in range(model.d):
        least = 2 * model.reach[axis] if axis == cut else 1 if faces[axis][0] == PERIODIC else model.reach[axis]
        size[axis] = least + random.integers(36 if axis == 0 else 2)
    pieces = [([slice(0, n) for n in size], list(faces)) for _ in range(1 + (cut >= 0))]
    if cut >= 0:
        middle = random.integers(model.reach[cut], size[cut] - model.reach[cut] + 1)
        low, high = (NEIGHBOUR if kind == PERIODIC else kind for kind in faces[cut])
        pieces[0][0][cut], pieces[0][1][cut] = slice(0, middle), (low, NEIGHBOUR)
        pieces[1][0][cut], pieces[1][1][cut] = slice(middle, size[cut]), (NEIGHBOUR, high)
    parts = [Part(kernel, model, *piece, random) for piece in pieces]

    f, layout = random.uniform(-1, 1, (len(model.c), *size)), int(in_place)
    for part in parts:
        slots = [model.counterpart(i, -c) for i, c in enumerate(model.c)] if in_place else slice(None)
        part.f[part.owned[slots]] = f[part.cells]
    for step in (1, 2, 3):
        fill_faces(parts, model, layout, cut)
        layout = 1 + step % 2 if in_place else 0
        shape, factors = random.uniform(0.8, 1, (2, len(model.moments), *size))
        strength = random.uniform(-1, 1, len(model.moments)).astype(kernel.real)
        f = model.damped(np.tensordot(model.collision, model.streamed(f, faces), 1), factors)
        f += np.tensordot(model.equilibrium * strength, shape, 1)
        for part in parts:
            if in_place:
                kernel("sweep_in_place", part.f, part.strides, part.box, c_int(step % 2), model.omega)
            else:
                kernel("sweep", part.f, part.g, part.strides, part.box, model.omega)
                part.f, part.g = part.g, padded([], kernel.real)
                assert (~np.isnan(part.f)).sum() == part.owned.size
            part.with_field("damp", layout, factors)
            part.with_field("add_source", layout, shape, strength)
            expected = np.tensordot(model.moments, f, 1)[part.cells]
            found = part.with_field("read_moments", layout, np.zeros_like(shape))
            assert np.abs(found - expected).max() < tolerance * np.abs(expected).max(), (faces, size, cut, layout)


def check_refusals(kernel, model):
    random, along_flow = np.random.default_rng(0), int(np.argmin(model.has_mirror))
    cases = [(0, 6, (OPEN, OPEN), -1, 2), (model.d, 6, (OPEN, OPEN), -1, 0), (0, 6, (PERIODIC, OPEN), -2, 0)]
    cases += [(0, int(model.reach[0]) - 1, (OPEN, NEIGHBOUR), -3, 0)]
    cases += [(along_flow, 6, (OPEN, SLIP), -4, 0)] * (not model.has_mirror.all())
    cases += [(0, 6, (BOUNCE_BACK, OPEN), -5, 0)] * (not model.has_opposites)
    for axis, cells, kinds, refusal, side in cases:
        faces = [kinds if other == axis else (PERIODIC, PERIODIC) for other in range(3)]
        size = [cells if other == axis else 1 for other in range(3)]
        part = Part(kernel, model, [slice(0, n) for n in size], faces, random)
        assert part.at_face("fill_face", 0, axis, side) == refusal and np.isnan(part.f).all()
        assert part.at_face("pack", 0, axis, side, part.g) == part.at_face("unpack", 0, axis, side, part.g) == refusal
