"""The tables that the networks are built from."""

import pytest

import bnp
from bnp.network.tables import Tables


def test_too_many_trips_are_refused(monkeypatch):
    monkeypatch.setattr("bnp.network.tables.MOST_TRIPS", 10)
    with pytest.raises(bnp.InputError, match="trips: there are 11; the solver takes at most 10"):
        Tables(bnp.generate(11))
