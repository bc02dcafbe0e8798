#!/bin/sh
# A contract was registered at 15 MW, and its buyer says that 20 were agreed. The two sides settle.
# Run it in an empty folder.
#
# The seller, GENA, offers $25/MWh on the other 5 MW for 24 hours, which is $3,000. With $9.86 of
# interest for 20 days, and GST, the revision pays SHOP $3,310.85.
set -eu
case=$(dirname "$0")

# March goes final, with SHOP buying at the market's price what HEDGE does not cover.
cp -R "$case/../default" folder
cp "$case/contracts.csv" folder
ntem run folder --data market
ntem clock advance "2025-05-27 09:00" --data market

# The notice makes the seller a party.
ntem dispute notice SHOP-2 --by SHOP --contract HEDGE --month 2025-03 \
    --grounds "We agreed on 20 MW at \$70, and lost \$3,600." --data market
ntem dispute respond SHOP-2 --by GENA --response "The increase was never signed." --data market

# GENA offers terms. The market is to collect the money, so the operator must agree too.
ntem dispute propose "$case/proposal.toml" --by GENA --data market
ntem dispute agree SHOP-2 1 --by SHOP --data market
ntem dispute agree SHOP-2 1 --by MO --data market

# This market has ended, so its next statements are March's revision.
ntem clock advance "2025-08-18 09:00" --data market
ntem statements 2025-03 --out documents --data market
grep -h "dispute SHOP-2" documents/*-charges.csv
