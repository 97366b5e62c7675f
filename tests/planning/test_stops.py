"""A plan is not lost: to Ctrl-C, to SIGTERM, or to a file that cannot be written."""

import os
import signal
import time

import highspy
import pytest
from pyscipopt import SCIP_EVENTTYPE
from typer.testing import CliRunner

from bnp import highs, planning
from bnp.cli.app import app
from bnp.cli.exits import Exit
from bnp.planning.departures import solve as departures
from bnp.planning.depot import search as depot_search
from bnp.planning.night import program
from bnp.planning.routes import search as routes_search
from bnp.planning.search import Clock, optimize
from tests.support.paths import PLANNING_EXAMPLES
from tests.support.schedules import saved, yard

PATIENCE = 60  # seconds, for what must not hang
HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
CROWDED = yard(
    *((6, 18 + number, 130 - 10 * number) for number in range(3)),
    station={"chargers": 2, "demand_charge": 0.4},
    battery={"charge_curve": [[0.8, 30], [0.9, 20]]},
)


@pytest.fixture(params=HANDLERS, ids=lambda number: number.name)
def send(request):
    """A function that sends this process a signal, once. The handlers are Python's own, also under `nohup`."""
    before = {number: signal.signal(number, handler) for number, handler in HANDLERS.items()}
    sent = []

    def once():
        if not sent and signal.getsignal(request.param) != HANDLERS[request.param]:  # else it would end the tests
            sent.append(request.param)
            os.kill(os.getpid(), request.param)

    yield once
    after = {number: signal.signal(number, handler) for number, handler in before.items()}
    assert sent and after == HANDLERS


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)


@pytest.mark.parametrize("work", [{"pivots"}, set(), {"rounds"}], ids=["simplex", "interior point", "MIP"])
def test_a_signal_inside_highs_keeps_the_best_night(work, send, monkeypatch):
    hear = highs._Relay._hear
    status_of = highspy.Highs.getModelStatus
    statuses = []

    def signalling(relay, event, **steps):
        if set(steps) == work:
            send()
            wait_until(lambda: relay._is_stopped)
        hear(relay, event, **steps)

    monkeypatch.setattr(highs._Relay, "_hear", signalling)
    monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda run: statuses.append(status_of(run)) or statuses[-1])
    if "pivots" in work:
        monkeypatch.setattr(program, "LP_OPTIONS", {"solver": "simplex", "presolve": "off"})
    plan = planning.plan_night(*CROWDED, time_limit=None)
    assert statuses.index(highspy.HighsModelStatus.kInterrupt) == len(statuses) - 1
    assert plan.status == "feasible" and planning.check_night(*CROWDED, plan) <= plan.on_arrival_cost + 1e-6


def test_a_signal_ends_the_process_of_a_large_mip(send, monkeypatch):
    start_serving = highs.start_serving
    processes = []

    def signalling(module):
        processes.append(start_serving(module))
        send()
        return processes[-1]

    monkeypatch.setattr(highs, "start_serving", signalling)
    monkeypatch.setattr(program, "SMALL_MIP_VARIABLES", 0)
    assert planning.plan_night(*CROWDED, time_limit=None).status == "feasible"
    assert [process.returncode not in (None, 0) for process in processes] == [True]


@pytest.mark.parametrize(("command", "search"), [("depot", depot_search), ("routes", routes_search)])
def test_a_signal_inside_scip_ends_the_search(command, search, send, monkeypatch):
    statuses = []

    def signalling(model, *arguments):
        def hear(*_):
            send()
            wait_until(lambda: model.getParam("limits/time") == 0)

        model.attachEventHandlerCallback(hear, [SCIP_EVENTTYPE.NODEFOCUSED])
        optimize(model, *arguments)
        statuses.append(model.getStatus())

    monkeypatch.setattr(search, "optimize", signalling)
    problem = getattr(planning, f"{command.title()}Problem").read(PLANNING_EXAMPLES / f"{command}.json")
    plan = getattr(planning, f"plan_{command}")(problem)
    assert set(statuses) == {"timelimit"} and plan.status in ("feasible", "unknown")


def test_only_the_first_signal_leaves_an_interruptible_part(send):
    clock = Clock(None)
    with clock.stopped_by_signals():
        with clock.interruptible():
            send()
            wait_until(lambda: False)
            pytest.fail("the body was not left")
        with clock.interruptible():
            signal.raise_signal(signal.SIGINT)
            left = clock.left
    assert left == 0


def test_a_signal_gives_up_the_departures(send, monkeypatch):
    monkeypatch.setattr(departures, "_order_within", lambda *_: send())
    with pytest.raises(KeyboardInterrupt):
        planning.plan_departures([3, 2])


@pytest.mark.parametrize(
    ("command", "kind", "arguments"),
    [
        ("night", planning.NightPlan, []),
        ("depot", planning.DepotPlan, [PLANNING_EXAMPLES / "depot.json", "--time-limit", 1e-9]),
        ("routes", planning.RoutesPlan, [PLANNING_EXAMPLES / "routes.json", "--time-limit", 1e-9]),
        ("departures", planning.DeparturePlan, ["--counts", "3,2"]),
    ],
)
def test_a_plan_whose_folder_is_gone_is_kept_elsewhere(command, kind, arguments, tmp_path, monkeypatch):
    folder = tmp_path / "gone"
    folder.mkdir()
    plan = getattr(planning, f"plan_{command}")
    monkeypatch.setattr(planning, f"plan_{command}", lambda *given, **named: folder.rmdir() or plan(*given, **named))
    monkeypatch.chdir(tmp_path)
    arguments = arguments or saved(tmp_path, *yard((6, 18, 100)))
    done = CliRunner().invoke(app, ["plan", command, *map(str, arguments), "--out", str(folder / "plan.json")])
    (kept,) = tmp_path.glob("plan.rescued-*.json")
    assert done.exit_code == Exit.NOT_WRITTEN
    assert f"wrote {kept}" in done.output and f"{kind.read(kept).status}: " in done.output
