"""An experiment and a question, as a problem for the engine."""

from __future__ import annotations

import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, NamedTuple

import qualg
from qualg.scalars import Value, as_exact
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.packets import Group
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import ALONE, Coherent, Emission, Field, Photon, Thermal
from qualg_povm._engine.coefficients import problem
from qualg_povm._engine.coefficients.problem import Meter, Moments, Problem, Reading, Term
from qualg_povm._results import optics, responses
from qualg_povm._results.labels import Fields, Key, Question
from qualg_povm._results.optics import Sparse, times
from qualg_povm._results.stand_ins import StandIns
from qualg_povm._types import Counts


class Job(NamedTuple):
    problem: Problem
    weights: list[Value]
    outcomes: Fields
    entries: Fields
    question: Question
    overlaps: list[Value]
    """Those that went into the weights, as they were given."""

    def key(self, label: int) -> Key:
        question = self.question
        outcome = (
            self.outcomes.decode(label) if len(question.outcomes) > 1 else question.outcomes[0]
        )
        return outcome * question.by_outcome, self.entries.decode(
            label
        ) if question.by_entry else ()


class _Mode(NamedTuple):
    number: int
    draw: int
    grade: int


def random_phases(scheme: Scheme) -> dict[Group, Any]:
    """A real symbol for each laser whose phase is random and makes a difference."""
    lasers = [g for g, s in scheme.sources if isinstance(s, Coherent) and s.random_phase]
    if all(g in lasers or isinstance(s, Photon | Thermal) for g, s in scheme.sources):
        lasers = lasers[1:]  # a common phase is not seen
    if not lasers:
        return {}
    import sympy

    return {group: sympy.Symbol(f"phase of input {group[0]}", real=True) for group in lasers}


class Translation:
    """With `is_exact`, floats count as the binary fractions that they are. The transfer matrix is
    multiplied by `scale`."""

    def __init__(self, scheme: Scheme, stand_ins: StandIns, is_exact: bool, scale: Any = 1) -> None:
        self._scheme, self._stand_ins = scheme, stand_ins
        convert = self._convert = as_exact if is_exact else lambda value: value
        light = cache(lambda source, inputs: source._light(inputs, convert))
        self._modes: dict[int, list[_Mode]] = defaultdict(list)
        self._emissions: list[tuple[tuple[int, ...], Emission]] = []
        self._fields: list[tuple[tuple[int, ...], Field]] = []
        numbers, phases = itertools.count(), random_phases(scheme)
        for group, source in scheme.sources:
            emitted = light(source, len(group))
            own = tuple(next(numbers) for _ in emitted.modes)
            for number, (position, grade) in zip(own, emitted.modes, strict=True):
                i = group[position]
                self._modes[i].append(_Mode(number, scheme.packets.draw_of[i], grade))
            if isinstance(emitted, Emission):
                self._emissions.append((own, emitted))
                continue
            if group in phases:
                turn = qualg.exp(qualg.sqrt(-1) * qualg.from_sympy(phases[group]))
                emitted = emitted._replace(amplitude=emitted.amplitude * turn)
            self._fields.append((own, emitted))
        self._rows = [{i: convert(t) for i, t in row.items()} for row in scheme.rows]
        if scale != 1:
            self._rows = [{i: t * scale for i, t in row.items()} for row in self._rows]
        self._arrivals = [optics.arrival(row, row) for row in self._rows]
        self._overlap, self._given_overlaps = cache(self._converted_overlap), list[Value]()

    def _converted_overlap(self, *link: Any) -> Any:
        self._given_overlaps.append(given := self._stand_ins.overlap(self._scheme.packets, link))
        return self._convert(given)

    def _channel(self, matrix: Sparse, factor: Any = 1, view: Any = None) -> Sparse:
        """A matrix over the inputs as one over the modes, entry by entry times their overlaps."""
        band, window = view or (None, None)
        weight = cache(lambda bra, ket: times(factor, self._overlap(bra, ket, band, window)))
        return {
            (bra.number, ket.number): times(entry, overlap)
            for (i, j), entry in matrix.items()
            for bra in self._modes[i]
            for ket in self._modes[j]
            if (bra is ket or bra.grade == ket.grade != ALONE)
            and (overlap := weight(bra.draw, ket.draw))
        }

    def _sum(self, outputs: Sequence[int]) -> Sparse:
        return optics.added((self._arrivals[k] for k in outputs), self._scheme.is_rounded)

    @cached_property
    def _seen(self) -> list[Sparse]:
        return [
            self._channel(self._arrivals[k], self._convert(detector.efficiency), detector._view)
            for k, detector in self._scheme.detectors
        ]

    @cached_property
    def _rest(self) -> Sparse:
        """What is lost or discarded, summed from positive parts to keep a small loss right."""
        scheme = self._scheme
        outputs = range(len(self._rows))
        negated = [{k: -entry for k, entry in matrix.items()} for matrix in self._arrivals]
        absorbed = optics.added([{(i, i): 1 for i in self._modes}, *negated], scheme.is_rounded)
        shares = dict.fromkeys(outputs, 1) | dict.fromkeys(itertools.chain(*scheme.qubits), 0)
        shares |= {k: 1 - self._convert(detector.efficiency) for k, detector in scheme.detectors}
        by_share = defaultdict(list)
        for k, share in shares.items():
            by_share[share].append(k)
        parts = [self._channel(absorbed)]
        parts += [self._channel(self._sum(ks), share) for share, ks in by_share.items() if share]
        for (k, detector), seen in zip(scheme.detectors, self._seen, strict=True):
            if detector._view:
                whole = self._channel(self._arrivals[k], self._convert(detector.efficiency))
                parts += [whole, {place: -entry for place, entry in seen.items()}]
        total: Sparse = {}
        for place, entry in itertools.chain(*(part.items() for part in parts)):
            problem.add_to(total, place, entry)
        return total

    def job(self, question: Question) -> Job:
        return _Writer(self, question).job()

    def reach(self) -> Iterator[tuple[int | None, list[int]]]:
        """For each mode, the most photons that it holds, and the detectors that can see them."""
        fed = defaultdict(list)
        for d, matrix in enumerate(self._seen):
            for mode in {i for i, _ in matrix}:
                fed[mode].append(d)
        for modes, emission in self._emissions:
            for k, mode in enumerate(modes):
                yield max((m[k] for m, *_, value in emission.terms if value), default=0), fed[mode]
        yield from ((None, fed[mode]) for modes, _ in self._fields for mode in modes)


class _Writer:
    """Numbers the weights and the labels of one question."""

    def __init__(self, translation: Translation, question: Question) -> None:
        self._parts, self._question = translation, question
        self._scheme, self._weights = translation._scheme, list[Value]([1])
        self._counts = [sorted(set(counts)) for counts in zip(*question.outcomes, strict=True)]
        several = len(question.outcomes) > 1
        self._outcomes = Fields([(counts[-1] + 1) * several for counts in self._counts])
        pieces = [len(emission.pieces) for _, emission in translation._emissions if emission.pieces]
        pieces += [len(qubit) ** 2 for qubit in self._scheme.qubits]
        self._entries = Fields([n * (not question.is_traced) for n in pieces], self._outcomes.end)
        self._next_field = itertools.count().__next__
        self._amplitudes: dict[int, tuple[Any, Any]] = {}

    def _weight(self, value: Value) -> int:
        self._weights.append(value)
        return len(self._weights) - 1

    def _matrix(self, matrix: Sparse) -> problem.Sparse:
        return {place: self._weight(entry) for place, entry in matrix.items() if entry}

    def _product(self, matrix: Sparse, bra: int, ket: int) -> problem.Sparse:
        """`_matrix`, for one that is the product of two rows of the transfer matrix."""
        weights = self._matrix(matrix)
        self._amplitudes |= {w: (("bra", bra, i), ("ket", ket, j)) for (i, j), w in weights.items()}
        return weights

    def _wanted(self, field: int) -> set[int] | None:
        """The pieces of a memory or a qubit that the question weighs. None stands for all."""
        weights = self._question.weights
        return None if weights is None else {entry[field] for entry in weights}

    def _terms(self, emission: Emission, pieces: Collection[int] | None) -> Iterable[Any]:
        if emission.select:
            return emission.select(pieces, self._photon_numbers())
        return (term for term in emission.terms if pieces is None or term[2] in pieces)

    def _photon_numbers(self) -> range:
        """How many photons can have entered."""
        detectors = [detector for _, detector in self._scheme.detectors]
        totals = [sum(outcome) + len(self._scheme.qubits) for outcome in self._question.outcomes]
        may_miss = any(self._parts._rest.values()) or any(
            detector.pixels or counts[-1] == detector.resolution
            for detector, counts in zip(detectors, self._counts, strict=True)
        )
        dark = sum(detector._most_dark_counts for detector in detectors)
        return range(min(totals) - dark, sys.maxsize if may_miss else max(totals) + 1)

    def job(self) -> Job:
        parts, question = self._parts, self._question
        sources = [self._source(*emission) for emission in parts._emissions]
        meters = [
            self._detector(d, detector) for d, (_, detector) in enumerate(self._scheme.detectors)
        ]
        meters += map(self._qubit, self._scheme.qubits)
        filters, readout = [], None
        if len(question.outcomes) > 1:
            wanted = frozenset(map(self._outcomes.encode, question.outcomes))
            filters.append((self._outcomes.mask, wanted))
        if question.weights is not None:
            last = {self._entries.encode(e): self._weight(w) for e, w in question.weights.items()}
            readout = self._entries.mask, last
            filters.append((self._entries.mask, frozenset(last)))
        apart = self._outcomes.mask * question.by_outcome + self._entries.mask * question.by_entry
        moments = self._moments() if parts._fields else None
        rest = {} if moments else self._matrix(parts._rest)
        posed = Problem(sources, meters, rest, moments, filters, apart, readout, self._amplitudes)
        return Job(
            posed, self._weights, self._outcomes, self._entries, question, parts._given_overlaps
        )

    def _source(self, modes: tuple[int, ...], emission: Emission) -> problem.Source:
        field = self._next_field() if emission.pieces else None
        sums: dict[tuple[Counts, Counts, int], Any] = {}
        if field is None or self._question.is_traced:
            for m, n, piece, amplitude in self._terms(emission, emission.traces):
                problem.add_to(sums, (m, n, 0), times(amplitude, emission.traces[piece]))
        else:
            for m, n, piece, amplitude in self._terms(emission, self._wanted(field)):
                problem.add_to(sums, (m, n, self._entries.label(field, piece)), amplitude)
        terms = [
            Term(m, n, label, self._weight(times(amplitude, _normalization(m, n))))
            for (m, n, label), amplitude in sums.items()
            if amplitude
        ]
        return problem.Source(modes, terms, 0 if field is None else self._entries.masks[field])

    @cached_property
    def _most(self) -> list[int]:
        """The most photons that each detector can register."""
        most = [0] * len(self._counts)
        for photons, detectors in self._parts.reach():
            for d in detectors:
                most[d] += photons or 0
        return most

    def _detector(self, d: int, detector: Detector) -> Meter:
        dark, sums = self._parts._convert(detector.dark_count), dict[Any, Any]()
        for count in self._counts[d]:
            if self._parts._fields:
                response = responses.by_points(detector, dark, count)
            else:
                most = self._most[d] if detector.pixels else count
                response = responses.by_photons(detector, dark, count, most)
            for point, order, weight in response:
                problem.add_to(sums, (self._outcomes.label(d, count), order, point), weight)
        readings = [
            Reading(label, order, self._weight(weight), point)
            for (label, order, point), value in sums.items()
            if (weight := qualg.expand(value))
        ]
        saturates = not detector.pixels and self._counts[d][-1] == detector.resolution
        output, _ = self._scheme.detectors[d]
        matrix = self._product(self._parts._seen[d], output, output)
        return Meter({0: matrix}, readings, self._outcomes.masks[d], matrix, saturates)

    def _qubit(self, rails: Group) -> Meter:
        parts, field = self._parts, self._next_field()
        is_traced = self._question.is_traced
        trace = (
            self._matrix(parts._channel(parts._sum(rails))) if is_traced or parts._fields else {}
        )
        wanted = self._wanted(field)
        channels = {
            self._entries.label(field, piece): self._product(
                parts._channel(optics.arrival(parts._rows[bra], parts._rows[ket])), bra, ket
            )
            for piece, (ket, bra) in enumerate(itertools.product(rails, repeat=2))
            if not is_traced and (wanted is None or piece in wanted)
        }
        mask = self._entries.masks[field]
        return Meter({0: trace} if is_traced else channels, [Reading(0, 1, 0)], mask, trace)

    def _moments(self) -> Moments:
        means: dict[int, Any] = {}
        covariance: Sparse = {}
        for modes, field in self._parts._fields:
            means |= {2 * modes[0]: field.amplitude.conjugate(), 2 * modes[0] + 1: field.amplitude}
            for mode, photons in zip(modes, field.photons, strict=False):
                covariance[2 * mode, 2 * mode + 1] = photons
            for i, j, pair in field.pairs:
                covariance[2 * modes[i] + 1, 2 * modes[j] + 1] = pair
                covariance[2 * modes[i], 2 * modes[j]] = pair.conjugate()
        upper = self._matrix(covariance)
        return Moments(
            {place: self._weight(mean) for place, mean in means.items() if mean},
            upper | {(j, i): weight for (i, j), weight in upper.items()},
        )


@cache
def _normalization(m: Counts, n: Counts) -> Value:
    """`sqrt(n! / m!)`, which with the engine's `1 / n!` is that of the number states."""
    return qualg.sqrt(Fraction(*(math.prod(map(math.factorial, k)) for k in (n, m))))
