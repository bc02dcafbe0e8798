from ntem_common.values import Value


class CapacityParameters(Value):
    pass
