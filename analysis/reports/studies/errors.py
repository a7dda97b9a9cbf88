"""A formula's error, with the interval that it has from the simulation that it is set against."""

from ...studies.working import Estimate


def error_of(predicted: float, truth: Estimate) -> str:
    """As in "-16 % ± 2"."""
    half = 100 * predicted * (truth.high - truth.low) / 2 / truth.value**2
    places = 0 if half >= 1.5 else 1
    return f"{100 * (predicted / truth.value - 1):+z.{places}f} % ± {half:.{places}f}"
