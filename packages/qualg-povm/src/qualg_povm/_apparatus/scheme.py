"""The checked parts of a whole experiment."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

import qualg
from qualg.scalars import Value, symbol_name
from qualg_povm._apparatus import arguments, checks
from qualg_povm._apparatus.arguments import as_list
from qualg_povm._apparatus.circuit import Circuit
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.packets import Group, Packets, is_mixed
from qualg_povm._apparatus.sources import Coherent, Pairs, Source, Squeezed, Thermal
from qualg_povm._apparatus.transfer import checked_transfer
from qualg_povm._types import Array, Matrix, Values

_NOISE_REACH = 6  # deviations, beyond which lies a share of 1e-9


@dataclass(frozen=True)
class Scheme:
    transfer: Circuit | Matrix
    sources: tuple[tuple[Group, Source], ...]
    packets: Packets
    detectors: tuple[tuple[int, Detector], ...]
    qubits: tuple[Group, ...] = ()
    noise: tuple[tuple[Any, Value], ...] = ()

    @classmethod
    def parse(
        cls, transfer: Any, sources: Any, overlaps: Any, detectors: Any, qubits: Any, noise: Any
    ) -> Scheme:
        """Check the arguments of `Experiment`, and spell out their short forms."""
        if not isinstance(transfer, Circuit):
            transfer = checked_transfer(transfer)
        outputs, inputs = _shape(transfer)
        lit, kept = _sources(sources, inputs), _qubits(qubits, outputs)
        if not isinstance(overlaps, Packets):
            overlaps = Packets.parse(overlaps, [group for group, _ in lit])
        scheme = cls(transfer, lit, overlaps, _detectors(detectors, outputs, kept), kept)
        scheme.check_packets()
        return replace(scheme, noise=_noise(noise, scheme))

    @property
    def shape(self) -> tuple[int, int]:
        return _shape(self.transfer)

    @cached_property
    def inputs(self) -> list[int]:
        """Those that have a source."""
        return [i for group, _ in self.sources for i in group]

    @cached_property
    def rows(self) -> list[dict[int, Value]]:
        """The entries of the transfer matrix that are not 0 and that light reaches.

        After the outputs may come rows for light that is lost.
        """
        rows: Iterable[Iterable[tuple[int, Value]]]
        if isinstance(self.transfer, Circuit):
            rows = (row.items() for row in self.transfer._with_slight_losses_kept()._rows())
        else:
            rows = map(enumerate, self.transfer)
        lit = set(self.inputs)
        return [{i: entry for i, entry in row if entry and i in lit} for row in rows]

    @cached_property
    def unbounded(self) -> list[int]:
        """The inputs whose photon number has no bound."""
        kinds = Coherent | Thermal | Squeezed | Pairs
        return [i for group, source in self.sources if isinstance(source, kinds) for i in group]

    @cached_property
    def is_rounded(self) -> bool:
        """Whether the transfer matrix has floats."""
        return any(arguments.is_float(entry) for row in self.rows for entry in row.values())

    @cached_property
    def _parameters(self) -> list[Value]:
        """All scalars but the overlaps."""
        parts: Iterable[Any] = dict.fromkeys(
            [*(s for _, s in self.sources), *(d for _, d in self.detectors)]
        )
        found = [entry for row in self.rows for entry in row.values()]
        found += [value for part in parts for value in part._scalars()]
        return found + [deviation for _, deviation in self.noise]

    def _without_noise(self, scalars: Iterable[Value]) -> dict[str, Any]:
        averaged = {symbol_name(symbol) for symbol, _ in self.noise}
        return {k: s for k, s in arguments.symbols(scalars).items() if k not in averaged}

    @cached_property
    def symbols(self) -> dict[str, Any]:
        """The symbols that may be given a value."""
        return self._without_noise([*self._parameters, *self.packets.scalars(self.inputs)])

    @cached_property
    def required(self) -> dict[str, Any]:
        """Those that always need one. An overlap of two names does only if a result holds it."""
        overlaps = [] if self.packets.names else self.packets.scalars(self.inputs)
        return self._without_noise([*self._parameters, *overlaps])

    @cached_property
    def has_floats(self) -> bool:
        overlaps = [] if self.packets.names else self.packets.scalars(self.inputs)
        return any(map(arguments.is_float, [*self._parameters, *overlaps]))

    def check_packets(self, names_may_follow: bool = True) -> None:
        """Refuse packets that do not go with the sources or the detectors."""
        packets = self.packets
        if any(detector._view for _, detector in self.detectors):
            if packets.gram is not None or (packets.names and not names_may_follow):
                raise ValueError(
                    "a window or a filter needs packets that have shapes: give those in overlaps, "
                    "or give names there and a shape for each name in values"
                )
            if any(isinstance(s, Pairs) and len(s.schmidt) > 1 for _, s in self.sources):
                raise ValueError(
                    "a window or a filter on Schmidt modes is not supported: they have no shapes"
                )
        for i in self.unbounded if packets.has_shapes else ():
            kind = packets.kinds[packets.draw_of[i]]
            if is_mixed(kind) and any(is_mixed(shape) for _, shape in kind._draws_()):
                raise ValueError(
                    f"dephasing on a source with no bound on its photons, as at the input {i}, is "
                    "not supported"
                )

    def with_shapes(self, values: Values) -> Scheme:
        """With shapes in place of the packets' names, if the values give them."""
        packets = self.packets.with_shapes(values)
        return self if packets is self.packets else replace(self, packets=packets)

    def gain(self, values: Values) -> Array:
        """Refuse flattened values that no experiment has. Return the gain that is only rounding."""
        _check_deviations([deviation for _, deviation in self.noise], values)
        at_rest = {**values, **{symbol: 0 for symbol, _ in self.noise}}
        gain = self._gain(at_rest)
        for (symbol, deviation), sign in itertools.product(self.noise, (-1, 1)):
            far = sign * _NOISE_REACH * qualg.evaluate(deviation, values).real
            try:
                with arguments.noting_underflow():
                    self._gain(at_rest | {symbol: far})
            except ValueError as error:
                raise ValueError(
                    f"noise takes a parameter out of its range within {_NOISE_REACH} deviations "
                    f"of {symbol}: {error}"
                ) from None
        return gain

    def _gain(self, values: Values) -> Array:
        self._check_parts(values)
        for group, source in dict.fromkeys(((0,) * len(g), s) for g, s in self.sources):
            source._check(len(group), values)
        for detector in dict.fromkeys(detector for _, detector in self.detectors):
            detector._check(values)
        self.packets.check(self.inputs, values)
        rows = [row for row in self.rows if row]
        if not arguments.symbols(entry for row in rows for entry in row.values()):
            return np.ones(1)
        entries = [row.get(i, 0) for row in rows for i in self.inputs]
        gains = []
        for chunk in arguments.chunks(values, len(entries)):
            with arguments.blaming("transfer"):
                given = arguments.evaluate(entries, chunk).reshape(-1, len(rows), len(self.inputs))
            before, after = (abs(m).sum((1, 2)) for m in (given, checks.passive_matrices(given)))
            gains.append(np.divide(before, after, out=np.ones(len(given)), where=after > 0))
        return np.concatenate(gains)

    def _check_parts(self, values: Values) -> None:
        """Build the circuit, the shapes and the filters with numbers, which they then check."""
        shapes = list(dict.fromkeys(filter(arguments.is_shape, self.packets.kinds)))
        circuits = [self.transfer] if isinstance(self.transfer, Circuit) else []
        filtering = {d for _, d in self.detectors if callable(d.filter)}
        if not values or not self.symbols.keys() | dict(self.noise).keys():
            return
        for point in arguments.extremes([*circuits, *shapes, *filtering], values):
            put = partial(qualg.subs, mapping=point)
            for circuit in circuits:
                circuit._map_scalars_(put)
            numeric = [shape._map_scalars_(put) for shape in shapes]
            for detector, shape in itertools.product(filtering, numeric[:1]):
                shape._mean_overlaps_([shape], [(0, 0, detector._map_scalars_(put).filter, None)])

    def subs(self, values: Values) -> Scheme:
        scheme = self.with_shapes(values)
        names = self.packets.names if scheme is not self else ()
        own = {key: value for key, value in values.items() if key not in names}
        arguments.check_names(own, scheme.symbols, required={})
        return scheme._map_scalars_(lambda value: qualg.subs(value, values))

    def _map_scalars_(self, function: Callable[[Any], Any]) -> Scheme:
        transfer: Any = self.transfer
        if isinstance(transfer, Circuit):
            transfer = transfer._map_scalars_(function)
        else:
            transfer = [list(map(function, row)) for row in transfer]
        return Scheme.parse(
            transfer,
            {group: source._map_scalars_(function) for group, source in self.sources},
            self.packets._map_scalars_(function),
            {output: detector._map_scalars_(function) for output, detector in self.detectors},
            self.qubits,
            {symbol: function(deviation) for symbol, deviation in self.noise},
        )


def _shape(transfer: Circuit | Matrix) -> tuple[int, int]:
    if isinstance(transfer, Circuit):
        return transfer.modes, transfer.modes
    return len(transfer), len(transfer[0])


def _repeated(groups: Iterable[Group]) -> int | None:
    return next((k for k, count in Counter(itertools.chain(*groups)).items() if count > 1), None)


def _sources(given: Any, inputs: int) -> tuple[tuple[Group, Source], ...]:
    if not isinstance(given, Mapping):
        raise TypeError(f"sources must be a mapping from inputs to sources, not {given!r}")
    sources = []
    for key, source in given.items():
        group = arguments.ports("sources", key, inputs, "input")
        if not isinstance(source, Source):
            raise TypeError(
                f"sources[{key!r}] must be a source such as Photon() or Emitter(state), "
                f"not {source!r}"
            )
        if source._inputs not in (None, len(group)):
            wanted = "one input" if source._inputs == 1 else f"a tuple of {source._inputs} inputs"
            raise ValueError(f"sources: {type(source).__name__} takes {wanted}, not {key!r}")
        if source._inputs is None:
            try:
                source._check(len(group), None)
            except ValueError as error:
                raise ValueError(f"sources[{key!r}]: {error}") from None
        sources.append((group, source))
    if (twice := _repeated(group for group, _ in sources)) is not None:
        raise ValueError(f"sources gives the input {twice} two sources")
    return tuple(sources)


def _qubits(given: Any, outputs: int) -> tuple[Group, ...]:
    groups = as_list(given)
    if groups is None or any(as_list(group) is None for group in groups):
        raise TypeError(f"qubits must be a list of groups of outputs, as [(0, 1)], not {given!r}")
    qubits = tuple(arguments.ports("qubits", group, outputs, "output") for group in groups)
    if (twice := _repeated(qubits)) is not None:
        raise ValueError(f"qubits names the output {twice} twice")
    return qubits


def _detectors(
    given: Any, outputs: int, qubits: Sequence[Group]
) -> tuple[tuple[int, Detector], ...]:
    kept = set(itertools.chain(*qubits))
    if given is None or isinstance(given, Detector):
        detector = given or Detector()
        return tuple((output, detector) for output in range(outputs) if output not in kept)
    if isinstance(given, list | tuple):
        free = [output for output in range(outputs) if output not in kept]
        listed = arguments.one_each("detectors", given, len(free), "outputs outside the qubits")
        given = dict(zip(free, listed, strict=True))
    if not isinstance(given, Mapping):
        raise TypeError(f"detectors must be a Detector or a mapping from outputs, not {given!r}")
    detectors = []
    for key, detector in given.items():
        (output,) = arguments.ports("detectors", [key], outputs, "output")
        if not isinstance(detector, Detector):
            raise TypeError(f"detectors[{key!r}] must be a Detector, not {detector!r}")
        if output in kept:
            raise ValueError(f"the output {output} is in both detectors and qubits")
        detectors.append((output, detector))
    return tuple(detectors)


def _noise(given: Any, scheme: Scheme) -> tuple[tuple[Any, Value], ...]:
    if given is None:
        return ()
    if not isinstance(given, Mapping):
        raise TypeError(f"noise must be a mapping from symbols to deviations, not {given!r}")
    # A part of the circuit that no light reaches still belongs to the experiment.
    transfer = scheme.transfer
    unlit = qualg.free_symbols(transfer) if given and isinstance(transfer, Circuit) else {}
    symbols, noise = unlit | scheme.symbols if given else {}, {}
    for key, deviation in given.items():
        if (name := symbol_name(key)) not in symbols:
            listed = ", ".join(symbols) or "none"
            raise ValueError(f"noise names {name}, but the experiment's symbols are: {listed}")
        symbol = qualg.to_sympy(symbols[name])
        if not symbol.is_real or symbol.is_nonnegative or symbol.is_nonpositive:
            raise ValueError(f"noise names {name}, which takes both signs: declare it real=True")
        noise[symbol] = arguments.scalar(f"noise[{name}]", deviation)
    if both := arguments.symbols(noise.values()).keys() & map(symbol_name, noise):
        raise ValueError(f"noise has {min(both)} both as a variable and in a deviation")
    _check_deviations(list(noise.values()), None)
    return tuple(noise.items())


def _check_deviations(deviations: Sequence[Value], values: Values | None) -> None:
    for deviation in deviations:
        arguments.real("a deviation in noise", deviation, values, least=0)
