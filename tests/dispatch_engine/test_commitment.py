import pytest

from ntem_dispatch_engine.commitment import commit
from ntem_dispatch_engine.problem import Offer, Problem, Unit, cost, faults


def unit(name, bands, min_mw, start_cost=0, periods=8, **traits):
    offer = Offer(min_mw, sum(width for width, _ in bands), bands, start_cost)
    traits = {"south": False, "frame": False, "holds_reserve": True} | traits
    return Unit(name, offers=(offer,) * periods, **traits)


@pytest.mark.parametrize(
    ("start_cost", "starts", "total"), [(1500, False, 11360), (300, True, 10940)]
)
def test_sprint_or_start_4_2_2(start_cost, starts, total):
    """A three-hour peak needs 8 MW more: 24 MWh of sprint at $120, or another unit at $90."""
    running = unit("RUNNING", ((40, 53), (8, 120)), 15, on_for=9)
    spare = unit("SPARE", ((20, 90),), 5, start_cost)
    problem = Problem((running, spare), (40, *[48] * 6, 40), (0,) * 8)
    schedule = commit(problem)
    assert any(schedule.on["SPARE"]) == starts
    assert cost(problem, schedule) == pytest.approx(total)
    assert list(faults(problem, schedule)) == []
