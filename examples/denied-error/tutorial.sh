#!/bin/sh
# A generator alleges a scheduling error, the operator denies it, and the panel declares it.
# Run it in an empty folder.
#
# The day is that of examples/scheduling-error. The fund pays the same $2,687.50, and $13.25 of
# interest for 30 days.
set -eu
case=$(dirname "$0")

# W1 is held to 20 MW for three hours after the work that called for it has ended.
ntem run "$case/../scheduling-error" --data market
ntem dispute fund --opening-balance 100000 --data market

ntem dispute notice GENB-D1 --by GENB --from "2025-03-03 11:00" --to "2025-03-03 14:00" \
    --grounds "W1 was held to 20 MW after the line work had ended." --data market
ntem dispute respond GENB-D1 --by MO --response "The limit was prudent." --data market

# The panel declares the error. GENB can then claim, and the fund pays the award.
ntem clock advance "2025-04-02 09:00" --data market
ntem dispute rule "$case/declaration.toml" --data market
ntem dispute claim "$case/../scheduling-error/dispute/claim.toml" --data market
ntem dispute determine GENB-1 --reasons "The claim follows W1's offer." --data market

# The panel adds interest to its determination.
ntem dispute rule "$case/interest.toml" --data market
ntem statements 2025-03 --participant GENB --out documents --data market
grep -h -e "claim GENB-1" -e "dispute GENB-D1" documents/*-charges.csv
