"""A whole experiment: sources, a circuit and detectors."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, final

import numpy as np

from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.circuit import Circuit
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.packets import Packets
from qualg_povm._apparatus.scheme import Scheme
from qualg_povm._apparatus.sources import Emission, Source
from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout
from qualg_povm._export import diagram, diagram_figure
from qualg_povm._results.herald import Heralded, real_result
from qualg_povm._results.labels import Question
from qualg_povm._results.memories import Sites
from qualg_povm._results.model import Model
from qualg_povm._types import Counts, Values

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LAYOUT_VERSION = 1


@final
class Experiment:
    """Sources, an interferometer and detectors. Only what is asked of it is computed.

    Every physical parameter may be a float, an exact number or a symbol. An outcome is a tuple of
    counts, one for each detector. Where one is asked for, a collection of outcomes, or a function
    that is true of some, stands for their sum.

    Args:
        transfer: A `Circuit`, or the matrix `T[output, input]`.
        sources: A mapping from an input, or a tuple of inputs, to a source. Others are in vacuum.
        overlaps: As for `effective_povm`, with one packet for each source; or a mapping from each
            input to a packet's name or shape.
        detectors: A mapping from outputs to `Detector`s, in the order of an outcome's counts; or
            for the outputs that are not in a qubit, a list or one `Detector`, ideal by default.
        qubits: Groups of outputs that are kept, and post-selected on holding exactly one photon.
            Level `k` is the photon in the group's `k`-th output. All other outputs are discarded.
        noise: A mapping from real symbols to standard deviations. Each is normal with mean 0, and
            results are averaged over it before they are normalized.
        max_memory: The largest job to accept, in bytes.
    """

    def __init__(
        self,
        transfer: Any,
        sources: Mapping[Any, Source],
        overlaps: Any = None,
        detectors: Detector | Sequence[Detector] | Mapping[int, Detector] | None = None,
        qubits: Sequence[Sequence[int]] = (),
        noise: Mapping[Any, Any] | None = None,
        *,
        max_memory: float = memory.DEFAULT_MAX_MEMORY,
    ) -> None:
        scheme = Scheme.parse(transfer, sources, overlaps, detectors, qubits, noise)
        self._scheme, self._model = scheme, Model(scheme, max_memory)

    @property
    def symbols(self) -> dict[str, Any]:
        """The symbols that take values, by name."""
        return dict(self._scheme.symbols)

    @property
    def max_memory(self) -> float:
        """The largest job to accept, in bytes."""
        return self._model.max_memory

    @max_memory.setter
    def max_memory(self, limit: float) -> None:
        self._model.max_memory = memory.checked_limit(limit)

    def probability(
        self, outcome: Any, values: Values | None = None, *, executor: Executor | None = None
    ) -> Any:
        """Return the probability of an outcome, and of one photon in each kept qubit.

        It is a formula, or with `values` a number or an array over arrays of them.
        """
        heralded = self.herald(outcome, executor=executor)
        if values is None:
            return heralded.probability
        return _plain(heralded.to_numpy(values, executor=executor).probability)

    def probabilities(
        self, values: Values | None = None, *, executor: Executor | None = None
    ) -> dict[Counts, Any]:
        """Return `probability` for every outcome within reach of the photons and dark counts."""
        question = Question(self._outcomes(), by_outcome=True)
        if values is None:
            found = self._model.answers(question, executor)
            return {k: real_result(found.get((k, ()), 0)) for k in question.outcomes}
        self._model.check_names(values, {})
        sweep = arguments.sweep_shape(values)
        job = f"a sweep of {len(question.outcomes):,} outcomes"
        memory.require(16 * len(question.outcomes) * int(np.prod(sweep)), self.max_memory, job)
        numbers = self._model.numbers(question, values, executor)
        return {k: _plain(numbers.unscaled((k, ())).real.reshape(sweep)) for k in question.outcomes}

    def herald(self, outcome: Any, *, executor: Executor | None = None) -> Heralded:
        """Return what an outcome leaves in the emitters' memories, and then in the qubits."""
        return Heralded(self._model, self._group(outcome), Sites(self._scheme), executor)

    def subs(self, values: Values) -> Experiment:
        """Return the experiment with some symbols replaced. Exact values stay exact."""
        return self._of(self._scheme.subs(values), self.max_memory)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the sources, the circuit, the detectors and the qubits, and return the figure."""
        return diagram_figure.figure(self._diagram(), ax)

    @classmethod
    def _of(cls, scheme: Scheme, max_memory: float) -> Experiment:
        experiment = object.__new__(cls)
        experiment._scheme, experiment._model = scheme, Model(scheme, max_memory)
        return experiment

    def _group(self, given: Any) -> list[Counts]:
        if callable(given):
            return [outcome for outcome in self._outcomes() if _holds(given, outcome)]
        if (items := arguments.as_list(given)) is None:
            if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
                raise TypeError(
                    f"outcome must be a tuple of counts, one per detector, not {given!r}"
                )
            items = list(given)
        elif all(arguments.as_list(item) is None for item in items):
            items = [tuple(items)]
        return list(dict.fromkeys(map(self._outcome, items)))

    def _outcome(self, given: Any) -> Counts:
        counts, detectors = arguments.as_list(given), self._scheme.detectors
        if counts is None or len(counts) != len(detectors):
            raise ValueError(
                f"outcome must have one count for each of {len(detectors)} detectors, not {given!r}"
            )
        outcome = tuple(arguments.whole_number("a count in outcome", k, 0) for k in counts)
        for count, (output, detector) in zip(outcome, detectors, strict=True):
            if count > (detector._highest or count):
                raise ValueError(
                    f"outcome has the count {count} at the output {output}, whose detector shows "
                    f"at most {detector._highest}"
                )
        return outcome

    def _outcomes(self) -> list[Counts]:
        layout = outcome_layout(self._scheme)
        memory.require_outcomes(layout, self.max_memory, copies=2)
        return layout.outcomes

    def _diagram(self) -> diagram.Diagram:
        scheme = self._scheme
        transfer = scheme.transfer
        drawn = (
            transfer._diagram()
            if isinstance(transfer, Circuit)
            else diagram.of_matrix(*scheme.shape)
        )
        outputs = {(k,): ("detector", str(d)) for d, (k, _) in enumerate(scheme.detectors)}
        return drawn._replace(
            inputs={group: ("source", type(source).__name__) for group, source in scheme.sources},
            outputs=outputs | {rails: ("qubit", f"q{q}") for q, rails in enumerate(scheme.qubits)},
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self._scheme == other._scheme

    def __hash__(self) -> int:
        return hash(self._scheme)

    def __str__(self) -> str:
        return diagram.text(self._diagram())

    def __repr__(self) -> str:
        scheme = self._scheme
        parts = {"sources": scheme.sources, "detectors": scheme.detectors, "qubits": scheme.qubits}
        counts = ", ".join(
            f"{len(v)} {k[: -1 if len(v) == 1 else None]}" for k, v in parts.items() if v
        )
        symbols = f", in {', '.join(scheme.symbols)}" if scheme.symbols else ""
        return f"<Experiment of {counts}{symbols}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _to_data_(self) -> dict[str, Any]:
        scheme = self._scheme
        transfer = scheme.transfer
        return {
            "version": _LAYOUT_VERSION,
            "transfer": transfer if isinstance(transfer, Circuit) else list(map(list, transfer)),
            "sources": dict(scheme.sources),
            "overlaps": scheme.packets.to_data(),
            "detectors": dict(scheme.detectors),
            "qubits": list(map(list, scheme.qubits)),
            "noise": dict(scheme.noise),
        }

    @classmethod
    def _from_data_(cls, data: Any) -> Experiment:
        if data["version"] != _LAYOUT_VERSION:
            raise ValueError(
                f"the experiment has layout version {data['version']!r}; upgrade qualg-povm"
            )
        packets = Packets.from_data(
            data["overlaps"], [i for group in data["sources"] for i in group]
        )
        parts = (data[name] for name in ("detectors", "qubits", "noise"))
        return cls(data["transfer"], data["sources"], packets, *parts)


def outcome_layout(scheme: Scheme) -> Layout:
    """Which counts the light and the dark counts can cause."""
    detectors = [detector for _, detector in scheme.detectors]
    highest = tuple(detector._highest for detector in detectors)
    causes: list[tuple[int, list[int]]] = []
    for group, source in scheme.sources:
        light = source._light(len(group), lambda value: value)
        for k, (position, _) in enumerate(light.modes):
            fed = [
                d
                for d, (output, detector) in enumerate(scheme.detectors)
                if detector.efficiency and group[position] in scheme.rows[output]
            ]
            if isinstance(light, Emission):
                causes.append(
                    (max((m[k] for m, *_, value in light.terms if value), default=0), fed)
                )
                continue
            for d in fed:
                if highest[d] is None:
                    raise ValueError(
                        f"the counts at the output {scheme.detectors[d][0]} have no bound, so they "
                        "cannot all be listed: give its Detector a resolution"
                    )
            causes.append((sum(highest[d] or 0 for d in fed), fed))
    causes += [(detector._most_dark_counts, [d]) for d, detector in enumerate(detectors)]
    return Layout(tuple(n for n, _ in causes), highest, tuple(fed for _, fed in causes), ())


def _holds(condition: Callable[[Counts], Any], outcome: Counts) -> bool:
    """A label or a count would pass for true, and then all outcomes would be summed."""
    answer = condition(outcome)
    if not isinstance(answer, bool | np.bool_):
        raise TypeError(
            f"a function for outcome must return True or False, but it gives {answer!r} for "
            f"{outcome}; compare that, as in `lambda counts: function(counts) == {answer!r}`"
        )
    return bool(answer)


def _plain(array: Any) -> Any:
    return array if np.ndim(array) else real_result(float(array))
