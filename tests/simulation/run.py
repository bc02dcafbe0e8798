from random import Random

from ntem_common.errors import Refused
from tests.simulation.invariants import INVARIANTS, nothing_acknowledged_is_lost_or_doubled
from tests.simulation.story import Story
from tests.simulation.world import World


def simulate(seed):
    """Run one seed, and return its world. Raises `Broken` if an invariant does not hold."""
    random = Random(seed)
    story, world = Story(random), World(random)
    try:
        story.tell(world)
    except Refused:
        # A sound request is refused when one that it rests on was lost.
        nothing_acknowledged_is_lost_or_doubled(world, story)
        raise
    for invariant in INVARIANTS:
        invariant(world, story)
    return world
