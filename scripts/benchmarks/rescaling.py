"""Circuits and models at other strengths of their own noise."""

import stim


def with_noise_times(circuit: stim.Circuit, factor: float) -> stim.Circuit:
    """Multiplies every probability. SI1000 and uniform noise are both linear in p."""
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            item = stim.CircuitRepeatBlock(item.repeat_count, with_noise_times(item.body_copy(), factor))
        elif stim.gate_data(item.name).is_noisy_gate:
            item = stim.CircuitInstruction(item.name, item.targets_copy(), [p * factor for p in item.gate_args_copy()])
        result.append(item)
    return stim.Circuit(str(result))  # As a saved copy has it.


def model_with_noise_times(dem: stim.DetectorErrorModel, factor: float) -> stim.DetectorErrorModel:
    result = stim.DetectorErrorModel()
    for item in dem.flattened():
        assert isinstance(item, stim.DemInstruction)
        arguments = [each * (factor if item.type == "error" else 1) for each in item.args_copy()]
        result.append(item.type, arguments, item.targets_copy())
    return result
