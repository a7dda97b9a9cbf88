"""What the studies of printed tables and worked examples show, beside their rows."""

from throwdown.simulator.results.figures import estimate, figure

from ...studies.bloomsburg import SimulatedPlan
from ...studies.study import Study
from ...studies.wilkinson import TANGE_CALLS, Wilkinson
from ..pages import Section
from ..sheets import Sheet, plain_sheet


def bloomsburg_section(study: Study) -> Section:
    plans: list[SimulatedPlan] = study.outcome
    rows = [
        [
            plan.name,
            plan.worst_served,
            "" if plan.by_r1 is None else figure(plan.by_r1, "loss"),
            estimate(*plan.worst_loss, "loss"),
            estimate(*plan.loss_of_all, "loss"),
        ]
        for plan in plans
    ]
    header = ["plan", "worst served", "R1", "its loss", "loss of all"]
    return Section(study.title, sheets=[Sheet("The solutions, simulated", header, rows)])


def wilkinson_section(study: Study) -> Section:
    found: Wilkinson = study.outcome
    text = [
        f"In Table III the exact overflow is {found.exact_overflow:.4f} erlangs, "
        f"where the method gives {found.overflow_by_method:.4f}.",
        "Fig. 27 is lost, so the three gradings of Table IV are a reconstruction.",
        f"The paper does not give the length of Tånge's throwdowns. Their spread is that of {TANGE_CALLS:,} calls "
        "offered to the final route, which is an assumption. All ten of his figures lie below ours.",
    ]
    rows = [{"plan": plan, "per cent overflowing": 100 * loss} for plan, loss in found.gradings.items()]
    return Section(study.title, text, sheets=[plain_sheet("Neovius's gradings, solved exactly", rows, digits=5)])


def erlang_section(study: Study) -> Section:
    return Section(study.title, ["Table 2 gives waits in mean times between calls, not in holding times."])


def molina_section(study: Study) -> Section:
    title = "Constant holding, 7 erlangs on 10 trunks: the share that waits longer"
    return Section(study.title, sheets=[plain_sheet(title, study.outcome)])
