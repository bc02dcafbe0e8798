"""Which inputs made a figure unusual: the day is taken apart beside a usual one."""
