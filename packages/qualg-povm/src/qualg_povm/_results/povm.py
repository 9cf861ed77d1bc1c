"""The effective POVM: a mapping from outcomes to operators on the inputs' photon numbers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, final

import qualg
from qualg.operators import BaseOperator, Operator
from qualg.states import BaseState, State
from qualg_povm._apparatus import arguments
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.setup import Setup
from qualg_povm._engine import memory
from qualg_povm._engine.matrices import Matrices
from qualg_povm._engine.outcomes import Groups, Ungrouped, listed, members, merged
from qualg_povm._export import listing, npz, plot
from qualg_povm._export.extras import import_extra
from qualg_povm._results import files
from qualg_povm._results.elements import Elements
from qualg_povm._results.herald import Heralded
from qualg_povm._results.joint import Joint
from qualg_povm._results.model import Model
from qualg_povm._types import Array, Counts, Entries, Matrix, Ordered, Place, Values
from qualg_povm._work import collector_paused, progress
from qualg_qudit import BaseQuditState

if TYPE_CHECKING:
    from concurrent.futures import Executor
    from os import PathLike

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def effective_povm(
    transfer: Any,
    max_photons: int | Sequence[int] = 1,
    overlaps: Any = None,
    detectors: Detector | Sequence[Detector] | None = None,
    *,
    executor: Executor | None = None,
    max_memory: float = memory.DEFAULT_MAX_MEMORY,
) -> POVM:
    """Return the measurement that an interferometer and its detectors make on its inputs.

    Every physical parameter may be a float, an exact number or a symbol. The elements are
    computed when they are first needed.

    Args:
        transfer: The matrix `T[output, input]`: a photon that enters `j` leaves as the sum
            over `d` of `T[d, j] out_d`. It may be complex, rectangular and lossy.
        max_photons: The cut-off for all inputs, or one for each.
        overlaps: The amplitudes `S[i, j] = <packet i|packet j>`: one value for every
            `i < j`, the whole matrix, or one packet name or shape per input. They are
            symbolic if omitted.
        detectors: One `Detector` for all outputs, or one for each. They are ideal if omitted.
        executor: If given, the elements are computed on it at once.
        max_memory: The largest job to accept, in bytes.

    Raises:
        ValueError: If no apparatus has these parameters.
        MemoryError: If two inputs alone are estimated to need more than `max_memory`. Any
            other job is weighed when it is asked for.
    """
    setup = Setup.parse(transfer, max_photons, overlaps, detectors)
    elements = Elements(setup, max_memory)
    memory.require_numeric(elements.layout.fullest_pair(), elements.max_memory)
    povm = POVM(elements)
    return povm if executor is None else povm.compute(executor)


@final
class POVM(Mapping[Any, Operator]):
    """The elements of a measurement by outcome. Make one with `effective_povm`.

    An outcome is a tuple of counts, one per detector, or a label given by `group`. Methods that
    take `values` need a number for every symbol. Arrays of numbers make a sweep: they are
    broadcast together, and their shape leads that of each result.
    """

    def __init__(self, elements: Elements, groups: Groups | None = None) -> None:
        if not isinstance(elements, Elements):
            raise TypeError("a POVM is made by effective_povm")
        self._elements, self._setup = elements, elements.setup
        self._groups: Groups = Ungrouped(elements.layout) if groups is None else groups
        self._merged = merged(self._groups)

    def _weighed(self, copies: int = 1) -> Groups:
        """The groups, for a job that goes through all of them."""
        if isinstance(self._groups, Ungrouped):
            memory.require_outcomes(self._groups.layout, self.max_memory, copies)
        return self._groups

    @property
    def transfer(self) -> Matrix:
        """The transfer matrix `T[output][input]`."""
        return self._setup.transfer

    @property
    def max_photons(self) -> Counts:
        """The cut-off of each input."""
        return self._setup.max_photons

    @property
    def overlaps(self) -> Matrix:
        """The Gram matrix `S[i][j] = <packet i|packet j>`, or for mixed packets its mean."""
        return self._setup.overlaps

    @property
    def detectors(self) -> tuple[Detector, ...]:
        """The detector at each output."""
        return self._setup.detectors

    @property
    def basis(self) -> tuple[Counts, ...]:
        """The inputs' photon numbers for each row of a matrix, input 0 most significant."""
        self._elements.require_memory()
        return self._elements.layout.basis

    @property
    def max_memory(self) -> float:
        """The largest job to accept, in bytes. Set it to work with a large POVM from a file."""
        return self._elements.max_memory

    @max_memory.setter
    def max_memory(self, limit: float) -> None:
        self._elements.max_memory = memory.checked_limit(limit)

    @property
    def symbols(self) -> dict[str, Any]:
        """The symbols that the elements depend on, by name."""
        return dict(self._setup.symbols)

    @collector_paused()
    def __getitem__(self, outcome: Any) -> Operator:
        places, values = self._ordered(outcome)
        if not places:
            places, values = ((self.basis[0], self.basis[0]),), [0]
        return Operator(_outers(places, self._elements.layout.dims), values)

    def _ordered(self, outcome: Hashable) -> Ordered:
        return self._elements.entries(members(self._groups, outcome), self._merged)

    def _entries(self, outcome: Hashable) -> Entries:
        return self._ordered(outcome).by_place()

    def __contains__(self, outcome: object) -> bool:
        return outcome in self._groups

    def __iter__(self) -> Iterator[Any]:
        return iter(self._weighed())

    def __len__(self) -> int:
        return len(self._weighed())

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, POVM):
            return NotImplemented
        return self._setup == other._setup and self._groups == other._groups

    def __hash__(self) -> int:
        return hash(self._setup)

    def compute(self, executor: Executor | None = None) -> POVM:
        """Compute all elements now, here or on an executor, and return this POVM."""
        self._elements.compute(self._merged, executor)
        return self

    def subs(self, values: Values) -> POVM:
        """Return the POVM with some symbols replaced. Exact values stay exact."""
        return POVM(Elements(self._setup.subs(values), self._elements.max_memory), self._groups)

    def group(
        self, labels: Callable[[Any], Hashable] | Mapping[Any, Hashable], rest: Hashable = None
    ) -> POVM:
        """Return the POVM with its outcomes relabeled. Elements that share a label are summed.

        `labels` is a function of the outcome, or a mapping from outcomes. An outcome that the
        mapping leaves out gets the label `rest`, or keeps its own if that is None.
        """
        before = listed(self._weighed(copies=2))
        if isinstance(labels, Mapping):
            for outcome in labels:
                if outcome not in self:
                    raise ValueError(f"labels maps outcomes to labels, but {outcome!r} is none")
            renamed = [labels.get(outcome, outcome if rest is None else rest) for outcome in self]
        elif callable(labels):
            renamed = [labels(outcome) for outcome in self]
        else:
            raise TypeError(f"labels must be a function or a mapping, not {labels!r}")
        groups: dict[Hashable, list[Counts]] = {}
        for label, counts in zip(renamed, before.values(), strict=True):
            groups.setdefault(label, []).extend(counts)
        return POVM(self._elements, {label: tuple(counts) for label, counts in groups.items()})

    def to_numpy(
        self, values: Values | None = None, *, executor: Executor | None = None
    ) -> Mapping[Any, Array]:
        """Return the elements as matrices, each built on access. An executor shares a sweep."""
        return self._matrices(values, executor)

    def kraus(
        self, values: Values | None = None, *, executor: Executor | None = None
    ) -> Mapping[Any, Array]:
        """Return the Kraus operators that are the elements' positive square roots, as matrices."""
        return self._matrices(values, executor, kraus=True)

    def _matrices(
        self, values: Values | None, executor: Executor | None = None, kraus: bool = False
    ) -> Matrices:
        values = {} if values is None else values
        if isinstance(values, Mapping) and self._setup.is_general(values):
            Model(self._setup.probe, self.max_memory).check_names(values, self._setup.all_symbols)
        else:
            arguments.check_names(values, self._setup.all_symbols, self._setup.symbols)
        solution = self._elements.solve(values, self._merged, executor)
        sweep = arguments.sweep_shape(values)
        layout, groups, limit = self._elements.layout, listed(self._groups), self.max_memory
        root = solution.root if kraus else None
        return Matrices(layout, groups, solution.blocks, sweep, limit, solution.bytes, root)

    def herald(
        self, state: State | Operator, outcome: Any, sites: Sequence[int | str | None]
    ) -> Heralded:
        """Return the probability of an outcome, and the state that it leaves in the other sites.

        Args:
            state: The joint state of memories and photons, or its density operator. It is used
                as given, so a truncated state need not be normalized.
            outcome: One of this POVM's outcomes.
            sites: For each input, the position of the qudit that holds its photon number, or the
                name of its mode in a Fock state, or None if it is in vacuum.
        """
        outcomes, setup = members(self._groups, outcome), self._setup
        inputs, joint = Joint.of(state, sites, setup, self.max_memory)
        model = Model(setup.with_sources(((inputs, joint),)), self.max_memory)
        return Heralded(model, outcomes, joint, spare=setup.all_symbols)

    def to_qutip(self, values: Values | None = None, *, kraus: bool = False) -> dict[Any, Any]:
        """Return the elements, or the Kraus operators, as QuTiP operators with the inputs' dims."""
        qutip = import_extra("qutip", extra="qutip")
        dims = list(self._elements.layout.dims)
        matrices = self._at_one_point("to_qutip", values, kraus)
        # QuTiP's own conversion to a sparse matrix drops entries below an absolute tolerance.
        sparse = import_extra("scipy.sparse", extra="qutip").csr_matrix
        shape = (self._elements.layout.dimension,) * 2
        matrices.require(
            "QuTiP's operators", 48 * matrices.stored + (2000 + 8 * shape[0]) * len(self)
        )
        return {k: qutip.Qobj(sparse(matrices.nonzero(k), shape), dims=[dims, dims]) for k in self}

    def _at_one_point(self, method: str, values: Values | None, kraus: bool) -> Matrices:
        matrices = self._matrices(values, kraus=kraus)
        if matrices.sweep:
            raise ValueError(
                f"{method} takes one number per symbol, not arrays of {matrices.sweep}"
            )
        return matrices

    def to_npz(self, path: str | PathLike[str], values: Values | None = None) -> None:
        """Write the elements, Kraus operators, labels and parameters as plain NumPy arrays."""
        matrices = self._matrices(values, kraus=True)
        size = npz.working_bytes(len(matrices), matrices.dense_bytes)
        matrices.require("the .npz file's set of dense matrices", size)
        parameters: dict[str, Any] = {
            "basis": self.basis,
            "max_photons": self.max_photons,
            "resolution": [detector._highest or 0 for detector in self.detectors],
        }
        for name, array in self._setup.evaluate(values or {})._asdict().items():
            parameters[name] = array.reshape(*matrices.sweep, *array.shape[1:])
        if self._setup.is_general(values or {}):
            del parameters["overlaps"]
        npz.write(path, replace(matrices, root=None), matrices, matrices.groups, parameters)

    def to_latex(self) -> str:
        """Return every non-zero entry of every element, as an `align*` environment."""
        self._elements.require_text(self._merged)
        outcomes = progress(list(self), "elements")
        return listing.latex("M", ((outcome, self._entries(outcome)) for outcome in outcomes))

    def plot(
        self,
        values: Values | None = None,
        outcomes: Iterable[Any] | None = None,
        *,
        kraus: bool = False,
    ) -> Figure:
        """Draw a heat map of each element or Kraus operator, or of those of some outcomes."""
        matrices = self._at_one_point("plot", values, kraus)
        shown = list(self if outcomes is None else outcomes)
        panels = len(shown) * (1 + matrices.is_complex)
        matrices.require("the plot", plot.heat_map_bytes(panels, len(self.basis)))
        return plot.heat_maps(matrices, self.basis, shown, "K" if kraus else "M")

    def plot_curve(
        self,
        photons: Sequence[int],
        values: Values,
        outcomes: Iterable[Any] | None = None,
        *,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the outcomes' probabilities for some photon numbers, against the array in values."""
        if tuple(photons) not in self.basis:
            raise ValueError(f"photons {photons!r} are not within max_photons={self.max_photons}")
        matrices = self._matrices(values)
        shown = list(self if outcomes is None else outcomes)
        matrices.require("the plot", plot.curve_bytes(len(shown), math.prod(matrices.sweep)))
        curves = {k: matrices.probability(k, tuple(photons)) for k in shown}
        if outcomes is None:
            curves = {k: probability for k, probability in curves.items() if probability.any()}
        return plot.curves(values, curves, ax, tuple(photons))

    def __repr__(self) -> str:
        dimension, symbols = self._elements.layout.dimension, ", ".join(self._setup.symbols)
        try:
            count = str(len(self))
        except MemoryError:
            count = "very many"
        return (
            f"<POVM of {count} elements, {dimension} x {dimension}, "
            f"max_photons={self.max_photons}{f', in {symbols}' if symbols else ''}>"
        )

    def _repr_latex_(self) -> str | None:
        try:
            self._elements.require_memory()
            return listing.preview(((k, self._entries(k)) for k in self), len(self))
        except MemoryError:  # a POVM that is too large to hold exactly still serves for sweeps
            return None

    def _to_data_(self) -> dict[str, Any]:
        return files.to_data(self._setup, listed(self._weighed(copies=6)))

    @classmethod
    def _from_data_(cls, data: Any) -> POVM:
        return cls(*files.from_data(data))


@lru_cache(maxsize=4)  # neighboring outcomes have their entries in the same places
def _outers(places: tuple[Place, ...], dims: Counts) -> tuple[BaseOperator, ...]:
    return tuple(map(_outer, places, itertools.repeat(dims)))


@lru_cache(maxsize=1 << 12)
def _outer(place: Place, dims: Counts) -> BaseOperator:
    return BaseOperator(_ket(place[0], dims), _ket(place[1], dims))


@lru_cache(maxsize=1 << 12)
def _ket(photons: Counts, dims: Counts) -> BaseState:
    if len(set(dims)) == 1:
        return BaseQuditState(photons, dims[0])
    return qualg.tensor(*(BaseQuditState([n], d) for n, d in zip(photons, dims, strict=True)))
