#!/bin/sh
# A scheduling error in Darwin, from the doubtful price to evidence that anyone can check.
# Run it in an empty folder.
#
# GENB's unit W1 had offered 40 MW at $50, and ramps by 15 MW an interval. Its loss is:
#
# Time                          Actual MW   Expected MW   Lost MWh   Price   Less $50 of fuel
# 11:00 to 11:30                       20            35        7.5     $95            $337.50
# 11:30 to 14:00                       20            40       50       $95          $2,250.00
# 14:00 to 14:30, catching up          35            40        2.5     $90            $100.00
# Awarded                                                     60                    $2,687.50
#
# The what-if finds the same loss. It also shows that the price would have been $90, but an award
# uses published prices.
set -eu
case=$(dirname "$0")

# Work on a line limits W1 to 20 MW from 09:00. It ends at 11:00, but the limit stays until 14:00.
ntem run "$case" --data market

# Why was the price $95 at noon, when W1 offered 40 MW at $50?
ntem dispute explain price 2025-03-03 17 --data market

# The operator declares the error, and W1's owner claims its loss from its ramp rate.
ntem dispute declare SE-1 --from "2025-03-03 11:00" --to "2025-03-03 14:00" \
    --description "LINE-WORK was not revoked when the line returned to service." --data market
ntem dispute claim "$case/dispute/claim.toml" --data market

# The panel runs the day again with the limit revoked in time, and assesses the claim on that.
ntem dispute what-if "$case/dispute/revoked-in-time.toml" --data market
ntem dispute assess GENB-1 "$case/dispute/revoked-in-time.toml" --data market

# The award is paid from the fund, on the claimant's statement.
ntem dispute fund --opening-balance 100000 --data market
ntem dispute determine GENB-1 --reasons "The what-if bears out the claim." --data market
ntem dispute report GENB-1 --out report.html --data market

# Someone keeps the signed heads. With them, the bundle is checked where there is no market.
mkdir elsewhere
ntem dispute heads sign --data market > elsewhere/head.json
ntem dispute bundle 2025-03-03 --out elsewhere/evidence.zip --data market
cd elsewhere
ntem dispute check evidence.zip --head head.json --out results
grep compensation results/statements.csv
