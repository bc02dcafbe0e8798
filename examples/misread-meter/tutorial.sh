#!/bin/sh
# A retailer's meter reads a quarter too high. The panel orders it corrected, with interest.
# Run it in an empty folder.
#
# The market is that of examples/default. SHOP's meter reported 480 MWh where it took 384. HOST, the
# host retailer, pays for whatever no meter accounts for, so it was billed 96 MWh too few. The panel
# orders a correction, with 30 days' interest from HOST.
#
# The revision, before GST      Energy   Interest at 6% on 9,600
# SHOP: 96 MWh x 1.05 x $100    10,080    47.34
# HOST: 96 MWh x $100           -9,600   -47.34
# The residue                     -480
set -eu
case=$(dirname "$0")

# March goes final, and SHOP is billed for 480 MWh.
cp -R "$case/../default" folder
ntem run folder --data market
ntem clock advance "2025-05-12 09:00" --data market

# SHOP gives notice. The panel joins HOST, which pays for whatever no meter accounts for.
ntem dispute notice SHOP-1 --by SHOP --nmi 7000000001 --month 2025-03 \
    --grounds "The meter is set for the wrong current transformer." --data market
ntem dispute attach SHOP-1 "$case/meter-test.txt" --by SHOP --data market
ntem dispute join SHOP-1 HOST --reasons "It was billed less by the same energy." --data market

# Nobody contests it in time, and the panel decides.
ntem clock advance "2025-06-06 09:00" --data market
ntem dispute rule "$case/ruling.toml" --data market

# The operator loads the corrected readings, and March is revised.
cp "$case/corrected.csv" folder/meter_data/meters.csv
ntem run folder --data market
ntem dispute corrected SHOP-1 --by MO --report "corrected.csv is loaded." --data market
ntem dispute show SHOP-1 --out determination.html --data market
ntem statements 2025-03 --out documents --data market
grep -h "dispute SHOP-1" documents/*-charges.csv
