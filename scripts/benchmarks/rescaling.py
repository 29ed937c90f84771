"""Circuits at other strengths of their own noise."""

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
