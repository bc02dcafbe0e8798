from ntem_common.values import Value


class OfferParameters(Value):
    pass
