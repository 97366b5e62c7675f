"""A method that cannot handle a rule of an instance refuses the instance, and names the rule."""

from __future__ import annotations

from bnp.errors import InputError
from bnp.model.instance import Instance


def refuse_dwells(instance: Instance, method: str) -> None:
    for index, trip in enumerate(instance.trips):
        if trip.dwells:
            raise InputError(
                f"trips[{index}].dwells: method {method!r} cannot handle charging during a trip; 'branch-and-price' can"
            )
