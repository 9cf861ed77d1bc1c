"""The options of `qualg povm`."""

from __future__ import annotations

import argparse
import cmath
import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

from qualg_povm._engine import memory

OUTPUT_SUFFIXES = (".txt", ".tex", ".npz", ".json")
PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Left alone, argparse takes -1e-3, -1/2 and -0.3+0.4i for the names of options.
    parser._negative_number_matcher = re.compile(r"-(?:\.?\d|[ij]$|inf$)")
    parser.epilog = (
        "A value is a decimal (0.9) or an exact fraction (9/10). An option that takes several "
        "takes one for all inputs or detectors, or one for each."
    )
    optics = parser.add_argument_group("interferometer")
    source = optics.add_mutually_exclusive_group().add_argument
    source(
        "--interferometer",
        choices=("splitter", "fourier", "bell"),
        help="a beam splitter (default), the n-port Fourier splitter or the Bell analyzer",
    )
    source("--matrix", type=Path, metavar="FILE", help="T[output, input], from a file")
    add = optics.add_argument
    add("--transmission", type=_probability, metavar="P", help="of the splitter (default 1/2)")
    add("--phase", type=_real, metavar="RADIANS", help="of the splitter's input 1 (default 0)")
    add("--ports", type=_at_least(1), metavar="N", help="of the Fourier splitter (default 3)")

    light = parser.add_argument_group("photons")
    light.add_argument(
        "--photons",
        type=_at_least(0),
        nargs="+",
        default=[1],
        metavar="N",
        help="the most photons per input (default 1)",
    )
    add = light.add_mutually_exclusive_group().add_argument
    add(
        "--overlap",
        type=_amplitude,
        metavar="MU",
        help="the amplitude <phi|psi>, which may be complex (default: symbolic)",
    )
    add("--visibility", type=_probability, metavar="V", help="the overlap's squared modulus")
    add("--gram", type=Path, metavar="FILE", help="the matrix of all overlaps, from a file")
    add("--shape", choices=("gaussian", "lorentzian"), help="of the packets, from qualg-fock")

    add = parser.add_argument_group("packets, with --shape", "in any unit of time").add_argument
    each: dict[str, Any] = {"type": _real, "nargs": "+"}
    add("--width", **each, metavar="W", help="a Gaussian's standard deviation, or the decay rate")
    add("--center", **each, metavar="W", help="the angular frequency (default 0)")
    add("--delay", **each, metavar="T", help="the time of arrival (default 0)")
    add("--dephasing", **each, metavar="RATE", help="of a Lorentzian (default 0)")

    add = parser.add_argument_group("detectors").add_argument
    several: dict[str, Any] = {"type": _probability, "nargs": "+", "metavar": "P"}
    add("--efficiency", **several, default=[1], help="that a photon is counted (default 1)")
    add("--dark-count", **several, default=[0], help="of one extra count (default 0)")
    # Scripts may abbreviate --dark-count so, as no other option of release 1.0 starts with a d.
    add("--d", **several, dest="dark_count", default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    counts: dict[str, Any] = {"type": _count, "nargs": "+", "default": [None], "metavar": "N"}
    add(
        "--resolution",
        **counts,
        help="the count at which a detector saturates: 1 for clicks, or none (default)",
    )
    add("--pixels", **counts, help="the click detectors that share the light, or none (default)")
    add("--window", type=_end, nargs=2, metavar=("T0", "T1"), help="count only in this time")
    add("--filter", type=_end, nargs=2, metavar=("W0", "W1"), help="pass only these frequencies")

    add = parser.add_argument_group("output").add_argument
    add("--group", action="store_true", help="sum the Bell analyzer's outcomes to psi+, psi-, fail")
    add("--kraus", action="store_true", help="give the elements' positive square roots")
    add(
        "-o",
        "--output",
        type=_file(OUTPUT_SUFFIXES),
        metavar="FILE",
        help=f"write to a file instead of printing: {', '.join(OUTPUT_SUFFIXES)}",
    )
    add(
        "--plot",
        type=_file(PLOT_SUFFIXES),
        metavar="FILE",
        help=f"also draw heat maps: {', '.join(PLOT_SUFFIXES)}",
    )
    add(
        "--max-memory",
        type=_checked(float, lambda size: size > 0, "a positive number"),
        default=memory.DEFAULT_MAX_MEMORY / 1e9,
        metavar="GB",
        help="the largest job to accept (default %(default)g)",
    )


def _checked(
    parse: Callable[[str], Any], valid: Callable[[Any], bool], expected: str
) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            if valid(value := parse(text)):
                return value
        except (ValueError, ArithmeticError):
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return convert


def _value(text: str) -> Any:
    """A fraction, an integer, a float, or a complex number written with i or j."""
    if "/" in text:
        return Fraction(text)
    text = re.sub(r"\s*([-+])\s*", r"\1", text.strip()).replace("+-", "-")
    if re.fullmatch(r"[-+]?\d+", text):
        return int(text)
    value = complex(re.sub(r"\*?[iI](?=\)?$)", "j", text))
    return value if value.imag else value.real


def _at_least(least: int) -> Callable[[str], Any]:
    return _checked(int, lambda number: number >= least, f"an integer of at least {least}")


def _count(text: str) -> Any:
    return None if text == "none" else _at_least(1)(text)


def _end(text: str) -> Any:
    return float(text) if text in ("inf", "-inf") else _real(text)


def _file(suffixes: tuple[str, ...]) -> Callable[[str], Any]:
    expected = f"a file name that ends in {', '.join(suffixes[:-1])} or {suffixes[-1]}"
    return _checked(Path, lambda path: path.suffix.lower() in suffixes, expected)


_real = _checked(_value, lambda x: cmath.isfinite(x) and not x.imag, "a real number")
_probability = _checked(_value, lambda p: not p.imag and 0 <= p <= 1, "a probability in [0, 1]")
_amplitude = _checked(
    _value,
    lambda z: abs(z) <= 1 + 1e-12,
    "a number like 0.9, 9/10 or 0.5+0.5i, of modulus at most 1",
)
