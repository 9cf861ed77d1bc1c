"""What `qualg povm` does."""

from __future__ import annotations

import itertools
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import qualg
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.interferometers import (
    beam_splitter,
    bell_analyzer,
    bell_outcome,
    fourier_splitter,
)
from qualg_povm._apparatus.overlaps import checked_overlaps
from qualg_povm._apparatus.transfer import checked_transfer
from qualg_povm._cli.matrices.reading import read_matrix
from qualg_povm._cli.status import status
from qualg_povm._engine import memory
from qualg_povm._engine.counting import Layout
from qualg_povm._export import listing
from qualg_povm._results.elements import nonzero
from qualg_povm._results.povm import POVM, effective_povm
from qualg_povm._types import Matrix
from qualg_povm._work import progress

_INTERFEROMETERS_OF = {
    "transmission": ("splitter", "bell"),
    "phase": ("splitter",),
    "ports": ("fourier",),
    "group": ("bell",),
}
_DETECTOR_OPTIONS = ("efficiency", "dark_count", "resolution", "pixels")
_PACKET_OPTIONS = ("width", "center", "delay", "dephasing")
_SHAPES_OF = {
    **dict.fromkeys((*_PACKET_OPTIONS, "window", "filter"), ("gaussian", "lorentzian")),
    "dephasing": ("lorentzian",),
}


def run(options: Namespace) -> None:
    try:
        _run(options)
    except MemoryError as error:
        option = "--ports or --photons" if options.ports else "--photons"
        raise MemoryError(f"argument {option}: {error}") from error


def _run(options: Namespace) -> None:
    with status("setting up"):
        povm = _build(options)
    _require_numbers(povm, options)
    # The plot waits on the disk, and takes its name only once all else has succeeded.
    with ExitStack() as unless_failed:
        if options.plot:
            with _blaming("--plot"), status("plotting"):
                picture = unless_failed.enter_context(qualg.atomic_write(options.plot))
                figure = povm.plot(kraus=options.kraus)
                figure.savefig(picture, format=options.plot.suffix[1:], dpi=120)
                picture.flush()
        if options.output:
            with _blaming("--output"), status(f"writing {options.output.name}"):
                _write(povm, options.kraus, options.output)
            return
        with status("computing"):
            text = _text(povm, options.kraus, sys.stdout.isatty())
        try:
            sys.stdout.writelines(text)
            sys.stdout.flush()
        except BrokenPipeError:  # the reader has seen enough, as `head` has, and wants its plot
            unless_failed.close()
            raise


@contextmanager
def _blaming(option: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, OSError) as error:
        raise ValueError(f"argument {option}: {error}") from error


def _build(options: Namespace) -> POVM:
    for name, shapes in _SHAPES_OF.items():
        if getattr(options, name) and options.shape not in shapes:
            raise ValueError(f"argument --{name}: only for --shape {' or '.join(shapes)}")
    transfer = _transfer(options)
    inputs = len(transfer[0])
    with_overlaps = partial(
        effective_povm,
        transfer,
        _one_each(options, "photons", inputs, "inputs"),
        detectors=_detectors(options, len(transfer)),
        max_memory=options.max_memory * 1e9,
    )
    if not options.shape:
        povm = with_overlaps(_overlaps(options, inputs))
    elif options.interferometer == "bell":
        # Both modes of a side hold one packet, and so share its dephasing.
        sides = dict(zip("ab", _packets(options, 2, "sides"), strict=True))
        povm = with_overlaps(list("aabb")).subs(sides)
    else:
        povm = with_overlaps(_packets(options, inputs, "inputs"))
    return povm.group(bell_outcome) if options.group else povm


def _detectors(options: Namespace, count: int) -> list[Detector]:
    for name in "window", "filter":
        with _blaming(f"--{name}"):
            Detector(**{name: getattr(options, name)})
    settings = _settings(options, _DETECTOR_OPTIONS, count, "detectors")
    return [Detector(**own, window=options.window, filter=options.filter) for own in settings]


def _packets(options: Namespace, count: int, ports: str) -> list[Any]:
    if not options.width:
        raise ValueError("argument --shape: needs --width")
    name = f"fock.{options.shape}"
    for plugin in qualg.plugins.installed():
        if shape := plugin.saved_types.get(name):
            settings = _settings(options, _PACKET_OPTIONS, count, ports)
            with _blaming("--shape"):
                return [shape(**own) for own in settings]
    raise ImportError("argument --shape: this needs the package qualg-fock")


def _settings(
    options: Namespace, names: Iterable[str], count: int, ports: str
) -> list[dict[str, Any]]:
    """For each port, its values of those options that are given."""
    given = {n: _one_each(options, n, count, ports) for n in names if getattr(options, n)}
    return [{name: values[k] for name, values in given.items()} for k in range(count)]


def _one_each(options: Namespace, name: str, count: int, ports: str) -> list[Any]:
    given: list[Any] = getattr(options, name)
    if len(given) not in (1, count):
        raise ValueError(
            f"argument --{name.replace('_', '-')}: {len(given)} values for {count} {ports}; "
            "give one for all or one for each"
        )
    return given * (count // len(given))


def _transfer(options: Namespace) -> Any:
    kind = None if options.matrix else options.interferometer or "splitter"
    for name, kinds in _INTERFEROMETERS_OF.items():
        given = getattr(options, name)
        if given is not None and given is not False and kind not in kinds:
            raise ValueError(f"argument --{name}: only for --interferometer {' or '.join(kinds)}")
    transmission = Fraction(1, 2) if options.transmission is None else options.transmission
    if kind == "splitter":
        return beam_splitter(transmission, options.phase or 0)
    if kind == "bell":
        return bell_analyzer(transmission)
    if kind == "fourier":
        return _fourier(options)
    with _blaming("--matrix"):
        return checked_transfer(read_matrix(options.matrix))


def _fourier(options: Namespace) -> Any:
    """The Fourier splitter. The job is weighed first, since a large matrix is slow to make."""
    ports, limit = options.ports or 3, options.max_memory * 1e9
    memory.require(memory.channel_bytes(ports, ports), limit, f"the matrix for --ports {ports}")
    photons = tuple(_one_each(options, "photons", ports, "inputs"))
    resolutions = tuple(detector._highest for detector in _detectors(options, ports))
    memory.require_numeric(Layout(photons, resolutions, (range(ports),) * ports, ()), limit)
    return fourier_splitter(ports)


def _overlaps(options: Namespace, inputs: int) -> Matrix:
    if options.gram:
        with _blaming("--gram"):
            return checked_overlaps(read_matrix(options.gram), inputs)
    overlap = options.overlap if options.visibility is None else qualg.sqrt(options.visibility)
    with _blaming("--overlap"):
        if options.interferometer != "bell":
            return checked_overlaps(overlap, inputs)
        # Both modes of a side hold the same packet.
        sides = checked_overlaps(overlap, 2)
        return tuple(tuple(sides[i // 2][j // 2] for j in range(4)) for i in range(4))


def _require_numbers(povm: POVM, options: Namespace) -> None:
    needs = {
        "--kraus": options.kraus,
        "--plot": options.plot,
        "--output": options.output and options.output.suffix.lower() == ".npz",
    }
    for option, is_given in needs.items():
        if is_given and povm.symbols:
            raise ValueError(f"argument {option}: needs numbers; give --overlap or --visibility")


def _write(povm: POVM, kraus: bool, path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".json":
        if kraus:
            raise ValueError("a .json file holds no Kraus operators; use .npz or drop --kraus")
        qualg.save(povm, path)
    elif suffix == ".npz":
        povm.to_npz(path)
    else:
        parts = _text(povm, kraus) if suffix == ".txt" else [listing.latex(*_entries(povm, kraus))]
        with qualg.atomic_write(path) as file:
            file.writelines(part.encode() for part in parts)


def _entries(povm: POVM, kraus: bool, on_screen: bool = False) -> tuple[str, listing.Listing]:
    povm._elements.require_text(povm._merged)
    # A bar would garble a listing that goes to the same screen.
    outcomes = povm if on_screen else progress(list(povm), "elements")
    if kraus:
        roots = povm.kraus()
        return "K", ((outcome, nonzero(roots[outcome], povm.basis)) for outcome in outcomes)
    povm.compute()
    return "M", ((outcome, povm._entries(outcome)) for outcome in outcomes)


def _text(povm: POVM, kraus: bool, on_screen: bool = False) -> Iterator[str]:
    size = len(povm.basis)
    heading = (
        f"{len(povm)} {'Kraus operators' if kraus else 'elements'}, {size} x {size}, of "
        f"{len(povm.detectors)} detectors, on the photon numbers of {len(povm.max_photons)} inputs."
        " Entries not shown are zero.\n"
    )
    return itertools.chain([heading], listing.text(*_entries(povm, kraus, on_screen)))
