"""The plots, and the figures behind them."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import bnp
import bnp.report
from bnp.model.day import Day, Steps
from bnp.report.places import positions
from bnp.report.totals import share
from tests.support.schedules import shuttle, solved_cases

PLOTS = [getattr(bnp.report, name) for name in bnp.report.__all__ if name.startswith("plot_")]


def drawn(plot, instance, result, **options):
    return plot(instance, result, Figure().subplots(), **options)


def test_a_session_follows_setup_curve_and_full_battery():
    day = Day(*shuttle())
    session = [point for point in day.soc_curve(day.blocks[0]) if 422 <= point[0] <= 472]
    assert np.unique(np.round(session, 6), axis=0).tolist() == [
        [422, 0.58],
        [424, 0.58],
        [435, 0.8],
        [465, 1],
        [472, 1],
    ]
    assert day.power["mast"].times == pytest.approx([422, 424, 435, 465, 472])
    assert day.power["mast"].levels == [0, 120, 40, 0, 0]
    assert day.occupancy["mast"] == Steps([420, 475], [1, 0])
    assert day.minutes_by_activity == {"trip": 120, "deadhead": 20, "charge": 50, "park": 0, "wait": 0}


def test_figures_add_up_under_every_rule():
    for instance, result in solved_cases():
        day = Day(instance, result)
        lengths = sum(block.activities[-1].end - block.activities[0].start for block in day.blocks)
        assert sum(day.minutes_by_activity.values()) == pytest.approx(lengths)
        assert day.electric_shares["Service km"][1] == pytest.approx(sum(trip.km for trip in instance.trips))
        for name, sessions in day.sessions.items():
            station, power = instance.station_by_id[name], day.power[name]
            energy = np.dot(np.diff(power.times), power.levels[:-1]) / 60
            assert energy == pytest.approx(sum(act.kwh for act in sessions), abs=0.01)
            assert station.chargers is None or day.occupancy[name].peak <= station.chargers
            if instance.rules.charging != "fixed":
                assert power.peak <= day.occupancy[name].peak * station.power_kw + 0.01
        for block in day.electric_blocks:
            times, levels = zip(*day.soc_curve(block))
            assert np.diff(times).min() >= -1e-4
            assert levels[-1] == pytest.approx(block.activities[-1].soc, abs=1e-5)


def test_back_to_back_sessions_make_no_peak_when_rounded():
    assert Steps.summing([(0, 10.00001, 150), (10, 20, 150)]).peak == 150


def test_gantt_has_a_box_for_each_trip_in_its_blocks_row():
    ax = drawn(bnp.report.plot_blocks, *shuttle(3), blocks=["3", "1"])
    boxes = next(patch for patch in ax.patches if patch.get_label() == "Trips").get_path().to_polygons()
    found = [(box[:, 0].min(), box[:, 0].max(), round(box[:4, 1].mean())) for box in boxes]
    assert found == [(364, 424, 0), (474, 534, 0), (362, 422, 1), (472, 532, 1)]
    assert [label.get_text() for label in ax.get_yticklabels()] == ["3", "1"]


def test_an_unknown_block_is_named():
    with pytest.raises(bnp.InputError, match="no block '9'"):
        drawn(bnp.report.plot_soc, *shuttle(), blocks=["9"])


def test_progress_ends_at_the_results_own_figures():
    instance, result = shuttle()
    history = [{"seconds": 1, "lower_bound": 0}, {"seconds": 2, "lower_bound": 290, "cost": 310}]
    cost, bound = drawn(
        bnp.report.plot_progress, instance, result.replace(history=history, seconds=3, lower_bound=300)
    ).lines
    assert cost.get_xydata().tolist() == [[2, 310], [3, 304]]
    assert bound.get_xydata().tolist() == [[1, 0], [2, 290], [3, 300]]


@pytest.mark.parametrize("plot", PLOTS)
def test_names_are_never_formulas(plot):
    ax = plot(*shuttle(2, name=lambda word: rf"_$\bad{{{word}$"))
    ax.figure.canvas.draw()  # raises on a formula that cannot be set
    assert ax.has_data() or plot is bnp.report.plot_progress
    pyplot.close(ax.figure)


@pytest.mark.parametrize("plot", PLOTS)
def test_without_a_schedule_a_plot_says_so(plot):
    ax = drawn(plot, shuttle()[0], bnp.Result(status="unknown"))
    assert ax.texts
    assert ax.axison == (plot is bnp.report.plot_map)


def test_map_keeps_distances_across_the_date_line():
    instance, _ = shuttle()
    east = [place.replace(lat=60, lon=lon) for place, lon in zip(instance.locations, (179.9, -179.9, None))]
    at = positions(instance.replace(locations=east))
    assert list(at) == ["town", "hill"]
    assert at["hill"][0] - at["town"][0] == pytest.approx(11.12)


def test_a_share_is_never_rounded_to_all_or_nothing():
    assert [share(part, 10_000) for part in (0, 1, 2500, 9999, 10_000)] == ["0%", "<0.1%", "25.0%", ">99.9%", "100%"]
