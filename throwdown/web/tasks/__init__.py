"""The page's tasks. Each takes a form, calls what the command line calls, and yields views of the answer."""

from collections.abc import Callable, Iterator

import throwdown
from throwdown.simulator.compiled.jit import is_ready
from throwdown.simulator.fast_engine.kernel import kernel_for
from throwdown.simulator.setup.planner import make_plan

from . import calculating, exploring, measuring, staffing
from .form import Form
from .views import View

TASKS: dict[str, Callable[[Form], Iterator[View]]] = {
    "calculate": calculating.calculate,
    "check": calculating.check,
    "measure": measuring.measure,
    "staff": staffing.staff,
    "restaff": staffing.restaff,
    "outline": exploring.outline,
    "routes": exploring.draw_routes,
    "explore": exploring.explore,
    "size": exploring.size,
    "watch": exploring.watch,
}


def warm_up() -> Iterator[None]:
    """Load what the first jobs will need, in steps. Nothing is compiled until a job needs it."""
    scenario = throwdown.load("newark")
    if is_ready(kernel_for(make_plan(scenario).network.tables.uses)):
        throwdown.simulate(scenario, calls=1000, replications=2, engine="fast")
    yield
    throwdown.predict("loss-group")
    yield
    exploring.routes_of(scenario)
