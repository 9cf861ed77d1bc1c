"""What this package registers with QuAlg."""

from qualg.plugins import Pipeline, hookimpl
from qualg_povm._apparatus.circuit import Circuit
from qualg_povm._apparatus.detector import Detector
from qualg_povm._apparatus.emitter import Emitter
from qualg_povm._apparatus.sources import Coherent, Pairs, Photon, Squeezed, Thermal
from qualg_povm._cli import command, options
from qualg_povm._results.experiment import Experiment
from qualg_povm._results.povm import POVM


@hookimpl
def qualg_pipelines() -> list[Pipeline]:
    return [
        Pipeline(
            name="povm",
            summary="the effective POVM of an interferometer and its detectors",
            add_arguments=options.add_arguments,
            run=command.run,
            result_type=POVM,
        )
    ]


@hookimpl
def qualg_saved_types() -> dict[str, type]:
    kinds = Circuit, Coherent, Detector, Emitter, Experiment, Pairs, Photon, Squeezed, Thermal
    return {f"povm.{kind.__name__.lower()}": kind for kind in kinds}
