"""How often Python looks for cycles of garbage, in a process that runs or replays a market."""

import gc

THRESHOLDS = (20_000, 5, 5)


def collect_seldom() -> None:
    """Events hold no cycles. At its own thresholds Python goes through them several times a day."""
    gc.set_threshold(*THRESHOLDS)
