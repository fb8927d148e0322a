"""A Cournot equilibrium with constant-elasticity demand, stated in Pyomo.

Five firms have rising marginal costs, and each has a capacity. A firm produces nothing if its
marginal loss is positive, produces at capacity if that is negative, and otherwise makes it zero.
"""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

import conelcp.pyomo  # noqa: F401  (registers the solver)

COSTS = [10, 8, 6, 4, 2]
SUPPLY_ELASTICITIES = [1.2, 1.1, 1.0, 0.9, 0.8]
DEMAND_ELASTICITY = 1.1


def market(capacity: float) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.firms = pyo.RangeSet(0, len(COSTS) - 1)
    model.output = pyo.Var(model.firms, initialize=10)
    model.total = pyo.Expression(expr=sum(model.output.values()))
    model.price = pyo.Expression(expr=(5000 / model.total) ** (1 / DEMAND_ELASTICITY))

    def best_reply(model: pyo.ConcreteModel, firm: int) -> object:
        output = model.output[firm]
        marginal_cost = COSTS[firm] + (output / 5) ** (1 / SUPPLY_ELASTICITIES[firm])
        marginal_revenue = model.price * (1 - output / (DEMAND_ELASTICITY * model.total))
        return complements(pyo.inequality(0, output, capacity), marginal_cost - marginal_revenue)

    model.best_reply = Complementarity(model.firms, rule=best_reply)
    return model


def equilibrium(capacity: float) -> tuple[list[float], float]:
    """The outputs and the price."""
    model = market(capacity)
    pyo.assert_optimal_termination(pyo.SolverFactory("conelcp").solve(model))
    return [output.value for output in model.output.values()], pyo.value(model.price)


if __name__ == "__main__":
    for capacity in (100, 41):
        outputs, price = equilibrium(capacity)
        print(f"capacity {capacity}: outputs {[round(x, 3) for x in outputs]}, price {price:.3f}")
