from collections.abc import Callable

import numpy as np

from harmony_sinter._model.ragged import Ragged

class Process:
    def __init__(
        self,
        means: np.ndarray,
        detectors: Ragged,
        observables: Ragged,
        channels: np.ndarray,
        num_detectors: int,
        num_observables: int,
    ) -> None: ...
    def add_noise(self, lists: Ragged, scale: float, seed: int) -> tuple[np.ndarray, np.ndarray]: ...
    def shots(self, lists: Ragged) -> tuple[np.ndarray, np.ndarray]: ...
    def run_chains(
        self,
        lists: Ragged,
        seeds: np.ndarray,
        scales: np.ndarray,
        moves: np.ndarray,
        strengths: np.ndarray,
        regroupings: int,
        fails: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]: ...
