from ntem_common.values import Value


class MeteringParameters(Value):
    pass
