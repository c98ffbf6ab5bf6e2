"""What `fms plan --json` prints."""

import json

from supervisor.model.plans.plan import Plan
from supervisor.model.plans.runs import runs_in
from supervisor.model.plans.set_ups import set_ups_in
from supervisor.model.plans.step_names import StepNames
from supervisor.model.plant import Plant
from supervisor.model.snapshot import orders_document, slots_document
from supervisor.model.ticks import (
    in_units,
)
from supervisor.planning.horizon import Outlook


def plan_as_json(plant: Plant, outlook: Outlook, plan: Plan) -> str:
    unit, machines = plant.time_unit, [machine.name for machine in plant.line.machines]
    names = StepNames.of(plant.line.products)
    return json.dumps(
        {
            "makespan": in_units(plan.makespan, unit),
            "lower_bound": in_units(plan.lower_bound, unit),
            "status": plan.status,
            "solver": plan.solver,
            "seconds": round(plan.seconds, 3),
            "sequence": [part.id for part in plan.schedule.parts],
            "operations": [
                {
                    "job": operation.part.id,
                    "product": operation.part.product,
                    "machine": machines[operation.machine],
                    "start": in_units(operation.start, unit),
                    "end": in_units(operation.end, unit),
                    "order": operation.part.order,
                    "step": operation.step,
                    "step_name": names.of_operation(operation),
                    "pieces": operation.pieces,
                    "breaks": [[in_units(edge, unit) for edge in span] for span in operation.breaks],
                }
                for operation in plan.schedule.operations()
            ],
            "tardiness": in_units(plan.tardiness, unit),
            "tardiness_bound": in_units(plan.tardiness_bound, unit),
            "orders": orders_document(outlook.order_ends(plan.schedule), unit),
            "slots": slots_document(plan.schedule.slots, machines, unit),
            "setups": [
                {
                    "machine": machines[machine],
                    "start": in_units(start, unit),
                    "end": in_units(end, unit),
                    "product": part.product,
                    "job": part.id,
                    "by": plant.line.machines[machine].setup_by,
                }
                for machine, start, end, part in set_ups_in(plan.schedule)
            ],
            "moves": [
                {
                    "carrier": machines[carrier],
                    "job": part.id if part else None,
                    "from": machines[source],
                    "to": machines[target],
                    "start": in_units(start, unit),
                    "end": in_units(end, unit),
                }
                for carrier, part, source, target, start, end in runs_in(plan.schedule)
            ],
            "unplanned": [
                {"id": order.first.order, "product": order.first.product, "parts": order.parts}
                for order in outlook.unplanned
            ],
        }
    )
