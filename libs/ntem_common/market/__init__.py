"""The market's own terms: time, money, the register, and the few rules that services share."""
