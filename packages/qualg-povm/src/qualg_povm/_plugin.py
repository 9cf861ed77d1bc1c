"""What this package registers with QuAlg."""

from qualg.plugins import Pipeline, hookimpl
from qualg_povm import _command, _options
from qualg_povm._povm import POVM


@hookimpl
def qualg_pipelines() -> list[Pipeline]:
    return [
        Pipeline(
            name="povm",
            summary="the effective POVM of an interferometer and its detectors",
            add_arguments=_options.add_arguments,
            run=_command.run,
            result_type=POVM,
        )
    ]
