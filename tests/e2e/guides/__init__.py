"""Each role's guide, followed in Chromium in a live market, embedded and behind the gateway.

Nothing is set up through the API. The operator's first token comes from the command line, and
`opening.py` does the rest on the pages. Each deployment has one market, which its chapters share.

The market, once it is open
    It is 09:00 on Wednesday 2 April 2025, whatever this machine's date, and the clock runs.
    The register, Default Offers and contracts are those of `examples/two-days`: generators GENA,
    GENB and SUNCO, and retailers RETA (the host) and RETB, with credit support. There are also
    NETCO, a network provider, and METERS, the meter data provider of every connection point.
    31 March and 1 April are history: metered, closed off, and priced. March, which is one
    day, has draft statements. Nobody has an ABN or a bank account yet.
    2 April is being dispatched, and the gate for 3 April closes at 12:30. Forecasts run to 3 April.
    The rules are `ntem-transitional`, and `intem-2016`, which takes workbooks, from 4 April.

A chapter
    is a file `test_NN_name.py` here. Chapters run in the order of their numbers, and each must
    also pass alone: `pytest tests/e2e/guides/test_30_participant.py -k embedded`.

        def test_a_generator_offers(market, visitor):
            market.sign_in(visitor, "generator", "GENA")
            visitor.go("Offers")

    Below 70, leave the clock on the morning of 2 April, and the market fit for the others.
    From 70, time passes and never goes back: to the evening of 3 April, to 4 April, and then, in
    the month end, to `FINALS` (29 April), when March has finals and invoices. A later chapter
    starts with `market.pass_time(FINALS)`, which does nothing if that time has come.
"""
