from random import Random

from ntem_common.errors import Refused
from tests.simulation.invariants import nothing_acknowledged_is_lost_or_doubled
from tests.simulation.live import LiveStory
from tests.simulation.story import Story
from tests.simulation.world import World

STORIES = Story, LiveStory
"""Even seeds settle a simulated market, and odd ones dispatch a live one."""


def simulate(seed):
    """Run one seed, and return its world. Raises `Broken` if an invariant does not hold."""
    random = Random(seed)
    story = STORIES[seed % len(STORIES)](random)
    world = World(random, story.services)
    try:
        story.tell(world)
    except Refused:
        # A sound request is refused when one that it rests on was lost.
        nothing_acknowledged_is_lost_or_doubled(world, story)
        raise
    for invariant in story.invariants:
        invariant(world, story)
    return world
