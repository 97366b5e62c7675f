"""From a study file to its runs. Nothing is solved here."""

import re

import pytest

import bnp
from bnp.study.cases import unpacked
from tests.support.paths import ROOT
from tests.support.studies import TINY, experiment

TIGHT = "instances = [{ generate = { trips = 6, tight = true } }]\n"


def instances(work):
    return [unpacked(run.case.packed) for run in work.runs]


def test_every_list_is_an_axis(tmp_path):
    work = experiment(
        tmp_path,
        """
        instances = [{ generate = { trips = [4, 6], seed = 3 } }]
        methods = ["greedy", { method = "mip", discount = [0, 0.5], time_limit = 30, label = "credit" }]
        seeds = [1, 2]
        time_limit = 6
        changes.rules.charging = ["partial", "full"]
        variants = { base = {}, dear = { "rules.charge_cost" = { scale = 3 } } }
        """,
    )
    assert len(work.runs) == len(work.jobs) == 2 * 3 * 2 * 2 * 2
    assert work.core_minutes == pytest.approx(16 * (6 + 30 + 30) / 60)
    last = work.runs[-1]
    assert last.settings == {"method": "mip", "discount": 0.5, "time_limit": 30, "threads": 1, "seed": 2}
    assert str(last) == "generated-6-seed-3 dear credit trips=6 seed=3 rules.charging=full discount=0.5 seed=2"
    city = bnp.generate(6, seed=3)
    assert instances(work)[-1] == city.replace(rules=city.rules.replace(charging="full", charge_cost=3))


def test_grids_take_the_defaults_and_quick_needs_no_data(tmp_path):
    text = """
        time_limit = 9
        grids = [
            { name = "a", instances = "{data}/*.json", quick.instances = [{ generate.trips = 4 }] },
            { name = "b", instances = "{data}/x.json", time_limit = 1, threads = 2 },
        ]
        """
    data = tmp_path / "odd [name]"
    data.mkdir()
    for trips, name in ((5, "x"), (6, "y")):
        bnp.generate(trips).write(data / f"{name}.json")
    work = experiment(tmp_path, text, data=data)
    assert [(str(run), run.case.trips) for run in work.runs] == [
        (f"{name} branch-and-price seed=0", trips) for name, trips in (("a x", 5), ("a y", 6), ("b x", 5))
    ]
    assert work.core_minutes == pytest.approx(20 / 60)
    (quick,) = experiment(tmp_path, text, quick=True).runs
    assert (quick.case.trips, quick.settings["time_limit"]) == (4, 9)
    assert len(experiment(tmp_path, text, data=data, only=["x"]).jobs) == 2
    assert len(experiment(tmp_path, text, data=data, only=["[xy]", "b"]).jobs) == 1


def test_changes_reach_rows_by_id_or_all_that_have_the_field(tmp_path):
    text = """[variants.v]
        "vehicle_types.*.battery.capacity_kwh" = { scale = 1.1 }
        "vehicle_types.electric.battery.charge_curve" = [[0.5, 40]]
        "vehicle_types.diesel.count" = 7
        "stations.*.chargers" = { unset = true }
        "depots.D1.capacity_by_type.diesel" = 2
        """
    (city,) = instances(experiment(tmp_path, TIGHT + text))
    electric, diesel = city.vehicle_types
    assert (electric.battery.capacity_kwh, electric.battery.charge_curve) == (330, ((0.5, 40),))
    assert (diesel.battery, diesel.count, city.depots[0].capacity_by_type) == (None, 7, {"diesel": 2})
    assert {station.chargers for station in city.stations} == {None}


def test_a_function_makes_instances_and_may_import_its_neighbours(tmp_path):
    (tmp_path / "neighbour_of_maker.py").write_text("FACTOR = 2")
    (tmp_path / "maker.py").write_text(
        "import bnp, neighbour_of_maker as n\ndef city(size, where):\n"
        "    return bnp.generate(n.FACTOR * size).replace(name=open(where).read())"
    )
    (tmp_path / "name.txt").write_text("Turin")
    text = 'instances = [{ function = "maker.py:city", arguments = { size = [2, 3], where = "{study}/name.txt" } }]'
    runs = experiment(tmp_path, text).runs
    assert [(run.case.name, run.case.trips) for run in runs] == [("Turin", 4), ("Turin", 6)]
    assert runs[0].cells["argument.where"] == "{study}/name.txt"


def test_a_run_is_named_by_what_it_does(tmp_path):
    def key(text):
        return experiment(tmp_path, TINY + text).runs[0].key

    assert key("time_limit = 5") == key('name = "x"\nmethods = [{ time_limit = 5.0, gap = 0, label = "y" }]')
    others = [
        "",
        "time_limit = 5",
        "seeds = 1",
        "threads = 2",
        "memory_limit_mb = 900",
        "changes.rules.charge_cost = 2",
    ]
    assert len(set(map(key, others))) == len(others)


def test_an_instance_reaches_its_run_unchanged(tmp_path):
    path = ROOT / "instances/stcp-46.json"
    assert instances(experiment(tmp_path, f"instances = ['{path}']")) == [bnp.read(path)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "study.toml: instances: is missing"),
        ("instances = [", "study.toml: not valid TOML"),
        ('format = "bnp-study/2"', "format: must be 'bnp-study/1'"),
        (TINY + "seed = [1]", "seed: unknown key; did you mean 'seeds'?"),
        (TINY + "seeds = []", "seeds: is empty"),
        (TINY + "time_limit = -1", "time_limit: must be greater than or equal to 0"),
        (TINY + "methods = ['gredy']", "methods[0]: method: 'gredy' is not one of"),
        (TINY + "methods = [{ timelimit = 3 }]", "did you mean 'time_limit'?"),
        (TINY + "methods = [{ seed = [] }]", "methods[0]: seed: is empty"),
        (TINY + "[[grids]]\n[[grids]]\nmethods = [{ discount = 1 }]", "grids[1]: methods[0]: discount is an option"),
        ("instances = ['nothing-*.json']", "instances[0]: no file matches"),
        ("instances = ['{data}/a.json']", "name it with --data"),
        ("instances = [{ label = 'a' }]", "needs exactly one of"),
        ("instances = [{ generate = { trips = 3, size = 3 } }]", "unexpected keyword argument 'size'"),
        ("instances = [{ function = 'own.py' }]", 'must have the form "FILE.py:FUNCTION"'),
        ("instances = [{ function = 'none.py:f' }]", "none.py: cannot be read"),
        (TINY + "columns = 'own.py:figure'", "has no function 'figure'; did you mean 'figures'?"),
        (TINY + "columns = 'broken.py:f'", "ZeroDivisionError: division by zero (broken.py, line 2)"),
        (TINY + "changes.rule.charging = 'full'", "there is no field 'rule'; did you mean 'rules'?"),
        (TINY + "changes.rules.chargin = 'full'", "did you mean 'charging'?"),
        (TINY + "changes.stations.X.power_kw = 1", "there is no id 'X'"),
        (TINY + "changes.stations.power_kw = 1", "needs an id or *"),
        (TINY + "changes.'stations.*.chargers'.scale = 2", "the instance has no such value"),
        (TINY + "changes.'stations.*.power_kw'.scale = -1", "power_kw (id 'D1'): must be greater than 0"),
        (TINY + "changes.rules.charging.scale = 2", "only a number can be scaled"),
        (TINY + "variants.v.rules.charging.kind = 2", "in variant 'v': rules.charging.kind: a single value has no"),
    ],
)
def test_a_fault_of_the_study_is_named_before_anything_runs(tmp_path, text, message):
    (tmp_path / "own.py").write_text("def figures(instance, result): ...")
    (tmp_path / "broken.py").write_text("\n1 / 0")
    with pytest.raises(bnp.InputError, match=re.escape(message)):
        experiment(tmp_path, text)
