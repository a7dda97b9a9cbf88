"""The same systems in other simulators, each in its quickest idiom. They count losses and nothing else.

Each function takes about that many calls and a seed, and returns the calls it offered and its blocking.
"""

import itertools
import random

import simpy

import throwdown

NEWARK = throwdown.load("newark")


def simpy_newark(calls: int, seed: int) -> tuple[int, float]:
    """A process for each source and each carried call, and a counter for each group. Blocking is the final route's."""
    env = simpy.Environment()
    draw = random.Random(seed).expovariate
    free = {name: group.trunks for name, group in NEWARK.groups.items()}
    counts = {"calls": 0, "offered": 0, "lost": 0}

    def call(group: str):
        yield env.timeout(draw(1.0))
        free[group] += 1

    def source(load: float, route: tuple[str, ...]):
        while True:
            yield env.timeout(draw(load))
            counts["calls"] += 1
            for group in route:
                if free[group]:
                    free[group] -= 1
                    env.process(call(group))
                    break
            else:
                counts["lost"] += 1
            counts["offered"] += group == "pittsburgh"

    for traffic in NEWARK.traffic.values():
        env.process(source(traffic.erlangs, traffic.groups))
    env.run(until=calls / sum(traffic.erlangs for traffic in NEWARK.traffic.values()))
    return counts["calls"], counts["lost"] / counts["offered"]


def ciw_loss_group(calls: int, seed: int) -> tuple[int, float]:
    import ciw

    ciw.seed(seed)
    laws = {"arrival_distributions": [ciw.dists.Exponential(200)], "service_distributions": [ciw.dists.Exponential(1)]}
    run = ciw.Simulation(ciw.create_network(**laws, number_of_servers=[220], queue_capacities=[0]))
    run.simulate_until_max_time(calls / 200)
    arrivals = run.nodes[0]
    return arrivals.number_of_individuals, 1 - arrivals.number_accepted_individuals / arrivals.number_of_individuals


def cimba_loss_group():
    """Returns the function, whose model is compiled at its first call: one process, and an event to end each call."""
    import cimba as cb

    class LossGroup(cb.Model):
        gap: cb.Input[float] = cb.inputs.dist.exponential(mean=1 / 200)
        holding: cb.Input[float] = cb.inputs.dist.exponential(mean=1)
        busy: int = 0
        offered: int = 0
        lost: int = 0
        calls: cb.Output[float]
        blocking: cb.Output[float]

        @cb.event
        def end(self):
            self.busy -= 1

        @cb.process
        def source(self):
            while True:
                cb.hold(self.gap.next())
                self.offered += 1
                if self.busy < 220:
                    self.busy += 1
                    cb.schedule(self.end, self.holding.next())
                else:
                    self.lost += 1

        @cb.on_end
        def count(self):
            self.calls = self.offered
            self.blocking = self.lost / self.offered

    def run(calls: int, seed: int) -> tuple[int, float]:
        model = LossGroup()
        found = cb.Experiment(model, replications=1, window=cb.Window(duration=calls / 200), seed=seed).run(workers=1)
        calls, blocking = (
            next(itertools.chain(*output.values)) for output in (found[model].calls, found[model].blocking)
        )
        return int(calls), float(blocking)

    return run
