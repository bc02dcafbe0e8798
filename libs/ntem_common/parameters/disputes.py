from ntem_common.values import Value


class DisputeParameters(Value):
    pass
