"""From the tallies of a run to its result."""

from ..basics.version import versions
from ..setup.plan import Plan
from ..tallies import tables
from ..tallies.measures import Measures
from ..tallies.samples import Samples
from ..tallies.tally import Tally
from .result import Result
from .steadiness import Steadiness
from .warnings import warnings_of


def assemble(plan: Plan, tallies: list[Tally], steadiness: Steadiness, engine: str, is_steered: bool) -> Result:
    samples = Samples(plan, tallies)
    measures = Measures(samples)
    estimates, parcels = tables.estimates(measures), tables.parcels(measures)
    carried, lost = samples.carried_and_lost()
    scans = int(samples.scans.sum())
    del samples, measures  # they are large, and the other tables need the room

    switch_counts = tables.switch_counts(plan, tallies)
    kept = len(switch_counts) // len(plan.network.groups)
    notes = plan.replay.notes if plan.replay else []
    if kept < scans:
        notes.append(f"switch_counts holds the first {kept:,} of {scans:,} scans; the estimates use them all.")

    return Result(
        scenario=plan.scenario,
        estimates=estimates,
        switch_counts=switch_counts,
        trunks=tables.trunks(plan, tallies),
        parcels=parcels,
        distributions=tables.distributions(plan, tallies),
        steps=tables.steps(plan, tallies),
        attempts=tables.attempts(plan, tallies),
        seed=plan.scenario.run.seed,
        engine=engine,
        replications=plan.replications,
        warmup=float(plan.seconds(plan.warmup)),
        duration=float(plan.seconds(plan.duration)),
        scan=float(plan.seconds(plan.scan)),
        tick=plan.tick,
        calls=carried + lost,
        carried=carried,
        lost=lost,
        scans=scans,
        steered=is_steered,
        versions=dict(versions()),
        warnings=list(warnings_of(plan, steadiness, estimates, carried + lost, lost)),
        notes=notes,
    )
