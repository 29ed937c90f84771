"""Fast, near-optimal decoders for Stim and sinter. The names in `__all__` are the whole public interface."""

import pkgutil as _pkgutil

from harmony_sinter import _names  # noqa: F401 (It tells pickle how to store decoders.)
from harmony_sinter._collect.on_cluster import collect_on_cluster
from harmony_sinter._compare.api import compare
from harmony_sinter._compare.rows import ComparisonRow
from harmony_sinter._decoders.check_matrix import MatrixDecoder, from_check_matrix
from harmony_sinter._decoders.compiled import CompiledDecoder
from harmony_sinter._decoders.named import decoder, sinter_decoders
from harmony_sinter._decoders.results import Members, SoftResult
from harmony_sinter._errors import ImpossibleSyndromeError, UnsupportedModelError
from harmony_sinter._estimate.api import estimate
from harmony_sinter._estimate.result import RateEstimate
from harmony_sinter._fit_model import fit_model
from harmony_sinter._model.readout import readout_model
from harmony_sinter._paper_circuit import paper_circuit
from harmony_sinter._version import __version__ as __version__

__all__ = [
    "ComparisonRow",
    "CompiledDecoder",
    "ImpossibleSyndromeError",
    "MatrixDecoder",
    "Members",
    "RateEstimate",
    "SoftResult",
    "UnsupportedModelError",
    "collect_on_cluster",
    "compare",
    "decoder",
    "estimate",
    "fit_model",
    "from_check_matrix",
    "paper_circuit",
    "readout_model",
    "sinter_decoders",
]

# Python finds a checkout before the installed copy, which alone has the compiled modules. Look in both.
__path__ = _pkgutil.extend_path(__path__, __name__)
