"""Long models for the tests of streams."""

import numpy as np
import stim

import harmony_sinter


def memory(rounds, distance=3, p=0.01):
    circuit = harmony_sinter.paper_circuit("circuit", distance=distance, p=p, rounds=rounds)
    return circuit.detector_error_model(decompose_errors=True)


def sample(dem, shots):
    return dem.compile_sampler(seed=1).sample(shots)[:2]


def failures(predictions, flips):
    return np.count_nonzero((predictions != flips).any(axis=1))


def random_loops(rng, *, invertible):
    """Nested loops. If invertible, one error starts at each detector, so that the events decide every error."""

    def error(first):
        later = first + 1 + np.flatnonzero(rng.random(3) < 0.4)
        targets = [f"D{each}" for each in (first, *later)] + [f"L{k}" for k in (0, 9) if rng.random() < 0.4]
        return f"error({rng.choice([0.02, 0.1, 0.3, 0.8, 1], p=[0.5, 0.3, 0.1, 0.05, 0.05])}) {' '.join(targets)}"

    def block(depth):
        lines = []
        for _ in range(rng.integers(1, 4)):
            if depth < 2 and rng.random() < 0.6:
                lines += [f"repeat {rng.choice([0, 1, 2, 9, 30])} {{", *block(depth + 1), "}"]
            else:
                width = rng.integers(1, 4)
                firsts = range(width) if invertible else rng.integers(0, 6, rng.integers(0, 6))
                lines += [*map(error, firsts), f"shift_detectors {width}"]
            if not invertible and rng.random() < 0.2:
                lines.append(rng.choice(["error(0.9) L0", "error(0) D1 D40", "repeat 3 {\nerror(0.1) D0 ^ D1\n}"]))
        return lines

    return stim.DetectorErrorModel("\n".join([*block(0), "error(0.1) D0", "error(0.1) D1 L9", "error(0.1) D2"]))
