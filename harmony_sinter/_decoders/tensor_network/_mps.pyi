from collections.abc import Callable

import numpy as np

def sweep_dense(
    instructions: np.ndarray,
    probabilities: np.ndarray,
    num_detectors: int,
    events: np.ndarray,
    side_by_side: bool,
    likelihoods: np.ndarray,
    log_scales: np.ndarray,
    check: Callable[[], None] | None = None,
) -> None: ...
def evolve(
    odds: np.ndarray,
    first_link: np.ndarray,
    link_errors: np.ndarray,
    first_factor: np.ndarray,
    factors: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    events: np.ndarray,
    max_bond: int,
    cutoff: float,
    gauge_power: float,
    belief_rounds: int,
    likelihoods: np.ndarray,
    reports: np.ndarray,
    check: Callable[[], None] | None = None,
) -> None: ...
