from random import Random

from tests.simulation.invariants import INVARIANTS
from tests.simulation.story import Story
from tests.simulation.world import World


def simulate(seed):
    """Run one seed, and return its world. Raises `Broken` if an invariant does not hold."""
    random = Random(seed)
    story, world = Story(random), World(random)
    story.tell(world)
    for invariant in INVARIANTS:
        invariant(world, story)
    return world
