"""What the study of day-to-day variation shows."""

from functools import partial

from throwdown.simulator.results.figures import estimate, number

from ...studies.newark.variation import NewarkVariation
from ...studies.study import Study
from ..pages import Picture, Section
from ..plots.curves import bands
from ..sheets import Sheet


def newark_variation_section(study: Study) -> Section:
    found: NewarkVariation = study.outcome
    text = [f"On steady days, Newark's 67 final trunks lose {estimate(*found.steady_loss, 'loss')} of all calls."]
    for together, apart in zip(found.needs[::2], found.needs[1::2], strict=True):
        text.append(
            f"If each load varies by {100 * together.variation:g} % from day to day, the same loss takes "
            f"{estimate(*together.extra, '')} more final trunks where the loads vary together, "
            f"and {estimate(*apart.extra, '')} more where they vary apart."
        )
    rows = [
        [
            f"{100 * need.variation:g} %, {'together' if need.is_together else 'apart'}",
            estimate(*need.loss, "loss"),
            estimate(*need.extra, ""),
            number(need.extra_in_theory, 3),
        ]
        for need in found.needs
    ]
    header = ["the loads vary by", "loss on 67 trunks", "extra trunks", "by the equivalent random method"]
    draw = partial(bands, found.curves, range(60, 96), ("final trunks", "all calls lost (%)"), found.steady_loss.value)
    caption = (
        "The loss on each number of final trunks, with its 95 % band. The level line is that of steady days on 67."
    )
    return Section(study.title, text, [Picture(caption, draw)], [Sheet("What variation costs", header, rows)])
