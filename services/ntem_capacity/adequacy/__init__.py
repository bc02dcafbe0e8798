"""Loss-of-load studies (Functional Specification 4.1.1 to 4.1.3).

Power is in whole watts, so that "capacity is strictly below load" is never left to rounding.
Probabilities are floats.
"""
