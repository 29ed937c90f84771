"""What users' pickles name. The `_restore` functions must keep their module, names and arguments for good.

A pickle holds only a name, the settings and the model's text or matrices, so it outlives any change to the internals.
"""

import copyreg
from typing import Any

import stim

from harmony_sinter._decoders.check_matrix import MatrixDecoder, from_check_matrix
from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.named import NamedDecoder
from harmony_sinter._decoders.settings import Settings
from harmony_sinter._decoders.streaming.compiled import StreamingDecoder


def _restore(name: str, settings: dict[str, Any]) -> NamedDecoder:
    return NamedDecoder(name, Settings(**settings))


def _restore_compiled(named: NamedDecoder, dem: str) -> CompiledDecoder:
    return named.compile_decoder_for_dem(dem=stim.DetectorErrorModel(dem))


def _restore_matrix(checks: Any, initial: Any, observables: Any, named: NamedDecoder, updated: Any) -> MatrixDecoder:
    matrix = from_check_matrix(checks, initial, observables, named)
    if updated is not None:
        matrix.update_channel_probs(updated)
    return matrix


def _reduce(named: NamedDecoder) -> tuple[Any, ...]:
    return _restore, (named.name, named.settings.changed())


def _reduce_compiled(compiled: CompiledDecoder) -> tuple[Any, ...]:
    name, settings, dem = compiled.__getstate__()
    return _restore_compiled, (NamedDecoder(name, settings), dem)


copyreg.pickle(NamedDecoder, _reduce)
copyreg.pickle(CompiledDecoder, _reduce_compiled)
copyreg.pickle(MatrixDecoder, lambda matrix: (_restore_matrix, matrix.__getstate__()))
copyreg.pickle(StreamingDecoder, _reduce_compiled)
