"""What `harmony-sinter fit` prints."""

from collections.abc import Iterable, Iterator

from harmony_sinter._model.fitting.fit import Fit
from harmony_sinter._model.fitting.misfits import worst_detectors, worst_pairs

_LISTED = 5


def report_lines(result: Fit) -> Iterator[str]:
    yield f"Fitted {result.model.num_errors:,} errors to {result.counts.shots:,} shots."
    spread = f", and single errors differ from that by about {result.spread:.0%}" if result.spread else ""
    yield f"The noise is {result.scale:.3g} times the given model's{spread}."

    yield "\nDetectors whose firing rates the given model explains worst, after that scaling:"
    detectors = worst_detectors(result, _LISTED)
    coordinates = result.model.get_detector_coordinates([each.detector for each in detectors])
    yield _row(["detector", "observed", "given", "fitted", "sigmas"], "coordinates")
    for each in detectors:
        rates = [f"{rate:.3g}" for rate in (each.observed, each.given, each.fitted)]
        yield _row([f"D{each.detector}", *rates, f"{each.sigmas:+.1f}"], _place(coordinates[each.detector]))

    search = worst_pairs(result, _LISTED)
    scope = f" in the first {search.shots:,} shots" if search.shots < result.counts.shots else ""
    if search.detectors < result.model.num_detectors:
        scope += f", below D{search.detectors}"
    if search.reach < search.detectors:
        scope += f", with indices up to {search.reach:,} apart"
    if not search.pairs:
        yield f"\nNo two detectors that share no error are clearly correlated{scope}."
        return
    yield f"\nCorrelated pairs that share no error{scope}, and the probability of an error that would explain each:"
    coordinates = result.model.get_detector_coordinates([index for pair in search.pairs for index in pair.detectors])
    yield _row(["pair", "", "probability", "sigmas"], "coordinates")
    for pair in search.pairs:
        cells = [*(f"D{index}" for index in pair.detectors), f"{pair.probability:.3g}", f"{pair.sigmas:+.1f}"]
        yield _row(cells, " ".join(_place(coordinates[index]) for index in pair.detectors))


def _row(cells: Iterable[str], last: str) -> str:
    return f"{''.join(f'{cell:>12}' for cell in cells)}  {last}".rstrip()


def _place(coordinates: list[float]) -> str:
    return f"({', '.join(f'{value:g}' for value in coordinates)})" if coordinates else ""
