"""The published formulations, in Pyomo. Equation numbers are those of the papers."""

import pyomo.environ as pyo

from ..instance import Flags, Instance
from . import connectivity, obnoxious, service


def build(instance: Instance, name: str) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name)
    service.add_sites(model, instance)
    if name == "opm-mip":
        obnoxious.add_assignments(model, instance)
        return model
    family, variant = name.split("-")
    (service.add_assignments if family == "mpif" else service.add_coverage)(model, instance)
    if instance.linked is not None:
        connectivity.add(model, instance, int(variant))
    return model


def set_start(model: pyo.ConcreteModel, instance: Instance, plan: Flags) -> None:
    """Give every variable its value under a feasible plan."""
    service.set_start(model, instance, plan)
    if instance.linked is not None:
        connectivity.set_start(model, instance, plan)
