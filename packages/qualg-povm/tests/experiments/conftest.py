"""A brute force for whole experiments, and random set-ups for it.

It follows each photon through explicit output, loss and internal modes, and shares nothing with
the engine. Every chance is a sum of non-negative terms, so faint ones keep their digits.
"""

import itertools
import math
from collections import defaultdict
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
import sympy

import qualg
from qualg_povm import Circuit, Detector, Emitter, Experiment, Photon
from qualg_qudit import ket


def interfered(terms):
    """A sum of amplitudes. What is left where they cancel is rounding, not light."""
    total = sum(terms)
    return total * (abs(total) > 1e-13 * sum(map(abs, terms)))


def scattered(photons):
    """Amplitudes by sorted modes, for photons that are each a mapping of modes to amplitudes."""
    state = {(): 1}
    for photon in photons:
        paths = defaultdict(list)
        for (modes, old), (mode, new) in itertools.product(state.items(), photon.items()):
            paths[tuple(sorted((*modes, mode)))].append(old * new * (modes.count(mode) + 1) ** 0.5)
        state = {modes: interfered(terms) for modes, terms in paths.items()}
    return state


def shown(arrived, efficiency, dark, resolution, pixels):
    """The chance of each count, from where each photon lands and which dark counts occur."""
    cells, chances = pixels or 1, defaultdict(float)
    for places in itertools.product([None, *range(cells)], repeat=arrived):
        seen = [place for place in places if place is not None]
        light = (efficiency / cells) ** len(seen) * (1 - efficiency) ** (arrived - len(seen))
        for darks in itertools.product((0, 1), repeat=cells):
            hits = seen + [cell for cell in range(cells) if darks[cell]]
            count = min(len(set(hits) if pixels else hits), resolution or math.inf)
            chances[count] += light * math.prod(dark if d else 1 - dark for d in darks)
    return chances


def heralded_states(transfer, packets, inputs, light, detectors, qubits):
    """The unnormalized state of the memory and the qubits, for each outcome.

    Photons of kind `k` enter at `inputs[k]` with the internal state `packets[k]`. `light[n, m]` is
    the memory's matrix beside `|n><m|`, for the numbers `n` and `m` of photons of each kind.
    """
    weights, vectors = np.linalg.eigh(np.eye(transfer.shape[1]) - transfer.conj().T @ transfer)
    lost = (vectors * abs(weights) ** 0.5).conj().T[weights > 1e-13]
    ports = np.vstack([transfer, lost * (abs(lost) > 1e-13)])
    kinds = [
        {mode: value for mode, value in np.ndenumerate(np.outer(ports[:, j], packet)) if value}
        for j, packet in zip(inputs, packets, strict=True)
    ]
    numbers = sorted({n for n, _ in light})
    rails, shape = {rail for qubit in qubits for rail in qubit}, tuple(map(len, qubits))
    branches = defaultdict(lambda: np.zeros((len(numbers), *shape), complex))
    for row, n in enumerate(numbers):
        norm = math.prod(map(math.factorial, n)) ** -0.5
        for modes, value in scattered(np.repeat(kinds, n)).items():
            held = [[(q.index(port), inner) for port, inner in modes if port in q] for q in qubits]
            if all(len(photons) == 1 for photons in held):
                arrived = tuple(sum(port == d for port, _ in modes) for d in detectors)
                unseen = *(mode for mode in modes if mode[0] not in rails), *(h[0][1] for h in held)
                branches[arrived, unseen][row, *(h[0][0] for h in held)] = norm * value

    empty = 0 * next(iter(light.values()))
    joint = np.array([[light.get((n, m), empty) for m in numbers] for n in numbers])
    size, ideal = len(empty) * math.prod(shape), defaultdict(list)
    for (arrived, _), amplitudes in branches.items():
        ideal[arrived].append(amplitudes.reshape(len(numbers), -1))
    states = defaultdict(lambda: np.zeros((size, size), complex))
    for arrived, rows in ideal.items():
        optics = np.tensordot(rows, np.conj(rows), (0, 0))
        state = np.einsum("nmab,nrms->arbs", joint, optics).reshape(size, size)
        responses = [shown(n, *d).items() for n, d in zip(arrived, detectors.values(), strict=True)]
        for choice in itertools.product(*responses):
            states[tuple(count for count, _ in choice)] += math.prod(p for _, p in choice) * state
    return states


class RandomSetup:
    """An experiment, and its states by brute force at the `values` of its symbols.

    Each parameter takes one of `forms` at random. Set-ups with the same seed and forms differ only
    in their `values`, which `point` selects. `faint` scales efficiencies, losses and dark counts.
    """

    def __init__(
        self, seed, forms=("float", "exact", "symbol"), point=0, faint=1, photons=4, modes=0
    ):
        self.rng, self.other = np.random.default_rng(seed), np.random.default_rng([seed, point])
        self.forms, self.faint, self.values = forms, faint, {}
        transfer, matrix = self.optics(modes or self.pick(2, 3, 4, 4, 5))
        sources, light, kinds, self.dims = self.sources(matrix.shape[1], photons)
        overlaps, packets = self.overlaps(list(sources))

        free, qubits = list(map(int, self.rng.permutation(len(matrix)))), []
        for rails in self.pick((), (), (2,), (2,), (3,), (2, 2), (3, 2))[: len(sources)]:
            if len(free) >= rails:
                qubits.append(tuple(free.pop() for _ in range(rails)))
        detectors = {output: self.detector() for output in free[self.pick(0, 0, 1) :][:3]}
        self.dims += map(len, qubits)
        given = {output: Detector(*d[0][:3], pixels=d[0][3]) for output, d in detectors.items()}
        self.arguments = transfer, sources, overlaps, given, qubits
        self.experiment = Experiment(*self.arguments)
        self.values = {k: v for k, v in self.values.items() if k in self.experiment.symbols}

        # A second photon has an internal mode to itself.
        own = np.eye(len(kinds))
        inner = [
            [*packets[j] * (not is_second), *own[k] * is_second]
            for k, (j, is_second) in enumerate(kinds)
        ]
        numeric = {output: d[1] for output, d in detectors.items()}
        self.states = heralded_states(matrix, inner, [j for j, _ in kinds], light, numeric, qubits)

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def number(self, scale=1):
        """A parameter between 0 and `scale`, as the experiment gets it and as a float."""
        form, exact = self.pick(*self.forms), Fraction(int(self.rng.integers(1, 10)), 10) * scale
        if form == "symbol":
            symbol = sympy.Symbol(f"s{len(self.values)}", positive=True)
            self.values[symbol.name] = float(self.other.uniform(0.1, 0.9) * scale)
            return symbol, self.values[symbol.name]
        return exact if form == "exact" else float(exact), float(exact)

    def maybe(self, default, scale=1):
        return self.number(scale) if self.pick(0, 1) else (default, default)

    def units(self, count, size):
        """Random complex unit vectors, as the experiment gets them and as an array."""
        whole = self.rng.integers(-2, 3, (count, size, 2)) * [1, self.pick(0, 1, 1)]
        whole[~whole.any((1, 2)), 0, 0] = 1
        norms = (whole**2).sum((1, 2))
        array = whole @ [1, 1j] / np.sqrt(norms)[:, None]
        if self.pick(*self.forms) == "float":
            return array.tolist(), array
        return [
            [(Fraction(int(a)) + qualg.sqrt(-1) * int(b)) / qualg.sqrt(int(norm)) for a, b in row]
            for row, norm in zip(whole, norms, strict=True)
        ], array

    def optics(self, modes):
        circuit, matrix = Circuit(modes), np.eye(modes, dtype=complex)
        for _ in range(modes + self.pick(-1, 0, 1)):
            a, b = map(int, self.rng.permutation(modes)[:2])
            (t, t_), (angle, angle_) = (
                self.maybe(Fraction(1, 2)),
                self.pick((0, 0), self.maybe(0, 6)),
            )
            circuit = circuit.splitter(a, b, t, angle)
            c, s, first, second = (
                t_**0.5,
                (1 - t_) ** 0.5,
                matrix[a],
                matrix[b] * np.exp(1j * angle_),
            )
            matrix[[a, b]] = (
                interfered([c * first, s * second]),
                interfered([s * first, -c * second]),
            )
            if (extra := self.pick("loss", "phase", None, None)) == "loss":
                t, t_ = self.number(self.faint)
                circuit, matrix[a] = circuit.loss(a, t), matrix[a] * t_**0.5
            elif extra == "phase":
                circuit, matrix[b] = circuit.phase(b, sympy.pi / 2), matrix[b] * 1j
        if self.pick(0, 0, 1):
            corner = np.s_[: modes - self.pick(0, 1), : max(2, modes - self.pick(0, 1))]
            return circuit.transfer[corner], matrix[corner]
        return circuit, matrix

    def photon(self, has_second):
        (b, b_), (g2, g2_) = self.maybe(1), self.number(Fraction(1, 2)) if has_second else (0, 0)
        two = b_**2 * g2_ / (1 - b_ * g2_ + math.sqrt(1 - 2 * b_ * g2_))
        chances = {(0, 0): 1 - b_, (1, 0): b_ - two, (1, 1): two}
        return Photon(b, g2), {(n, n): np.array([[p]]) for n, p in chances.items() if p}

    def emitter(self, inputs, most, memory):
        numbers = [n for n in np.ndindex((most + 1,) * inputs) if sum(n) <= most]
        every = list(itertools.product(np.ndindex(*memory), numbers))
        terms = [every[k] for k in self.rng.permutation(len(every))[: self.pick(2, 3, 4)]]
        kets = [ket([*m, *n], [*memory, *[most + 1] * inputs]) for m, n in terms]
        given, array = self.units(2, len(terms))
        first, second = (
            reduce(lambda a, b: a + b, map(lambda c, k: c * k, v, kets)) for v in given
        )
        rho, state, (p, p_) = np.outer(array[0], array[0].conj()), first, self.maybe(None)
        if p is not None:
            state = p * first.to_density() + (1 - p) * second.to_density()
            rho = p_ * rho + (1 - p_) * np.outer(array[1], array[1].conj())
        light = defaultdict(lambda: np.zeros(memory * 2, complex))
        for (r, c), value in np.ndenumerate(rho):
            light[terms[r][1], terms[c][1]][(*terms[r][0], *terms[c][0])] = value
        size = math.prod(memory)
        return Emitter(state), {key: block.reshape(size, size) for key, block in light.items()}

    def sources(self, inputs, photons):
        free = list(map(int, self.rng.permutation(inputs)))
        sources, light, kinds, dims = {}, {((), ()): np.eye(1)}, [], []
        while free and photons:
            most, j = min(photons, self.pick(1, 1, 1, 2)), free.pop()
            if self.pick(0, 1):
                sources[j], own = self.photon(has_second=most == 2)
                kinds += [(j, False), (j, True)]
            else:
                group = (j, free.pop()) if free and self.pick(0, 0, 1) else (j,)
                memory = self.pick((), (2,), (2,), (3,), (2, 2)) * (math.prod(dims) < 4)
                key = group if len(group) > 1 else j
                sources[key], own = self.emitter(len(group), most, memory)
                kinds, dims = kinds + [(k, False) for k in group], dims + list(memory)
            photons -= most
            light = {
                (n + own_n, m + own_m): np.kron(block, own_block)
                for (n, m), block in light.items()
                for (own_n, own_m), own_block in own.items()
            }
        return sources, light, kinds, dims

    def overlaps(self, keys):
        """The argument `overlaps`, and the internal state at each input."""
        groups = [key if isinstance(key, tuple) else (key,) for key in keys]
        count, kind = len(groups), self.pick("one", "matrix", "matrix", "names")
        if kind == "names" and "symbol" in self.forms:
            vectors = self.other.normal(size=(3, 2, 2)) @ [1, 1j]
            vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
            chosen = {j: self.pick(0, 1, 2) for group in groups for j in group}
            for a, b in itertools.combinations(range(3), 2):
                self.values[f"<{'fgh'[a]}|{'fgh'[b]}>"] = vectors[a].conj() @ vectors[b]
            return {j: "fgh"[k] for j, k in chosen.items()}, {
                j: vectors[k] for j, k in chosen.items()
            }
        if kind == "one":
            given, mu = self.pick((1, 1), (0, 0), self.number(), self.number())
            vectors = np.hstack([np.full((count, 1), mu**0.5), np.eye(count) * (1 - mu) ** 0.5])
        else:
            rows, vectors = self.units(count, self.pick(2, 3))
            given = [
                [sum(x.conjugate() * y for x, y in zip(a, b, strict=True)) for b in rows]
                for a in rows
            ]
        return given, {j: v for group, v in zip(groups, vectors, strict=True) for j in group}

    def detector(self):
        """Efficiency, dark count, resolution and pixels: as given, and as numbers."""
        efficiency = self.maybe(1) if self.faint == 1 else self.number(self.faint)
        dark = self.pick((0, 0), self.maybe(0, Fraction(1, 4) * self.faint))
        resolution, pixels = self.pick(None, None, 1, 2), self.pick(None, None, None, 2, 3)
        return [(e, d, resolution, pixels) for e, d in zip(efficiency, dark, strict=True)]

    def target(self):
        """A random state of the heralded sites, which is not normalized, and its unit vector."""
        levels = list(np.ndindex(*self.dims))
        vector = np.zeros(len(levels), complex)
        chosen = self.rng.permutation(len(levels))[:3]
        (given,), (vector[chosen],) = self.units(1, len(chosen))
        terms = [2 * c * ket(levels[k], self.dims) for c, k in zip(given, chosen, strict=True)]
        return sum(terms[1:], terms[0]), vector


@pytest.fixture(scope="session")
def explicit_states():
    return heralded_states


@pytest.fixture(scope="session")
def random_experiment():
    return RandomSetup


def _ring(n, source, overlap, detector=None, keep=True, order=None, **options):
    """The source of an `n`-qubit GHZ state, whose mode `k` has the number `order[k]`."""
    at, cells = order or range(4 * n), range(0, 4 * n, 4)
    pairs = [(k + a, k + b) for k in cells for a, b in [(0, 1), (0, 2), (1, 3)]]
    circuit = Circuit(4 * n)
    for a, b in pairs + [(k + 3, (k + 6) % (4 * n)) for k in cells]:
        circuit = circuit.splitter(at[a], at[b])
    qubits = [(at[k], at[k + 1]) for k in cells]
    sources = dict.fromkeys(sorted(itertools.chain(*qubits)), source)
    detectors = {at[k + j]: detector or Detector() for k in cells for j in (2, 3)}
    return Experiment(circuit, sources, overlap, detectors, qubits if keep else (), **options)


@pytest.fixture(scope="session")
def ring():
    return _ring
