from ntem_common.runtime import Calculation

CALCULATIONS: tuple[Calculation, ...] = ()
