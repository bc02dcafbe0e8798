#!/bin/sh
# A retailer pays half of its invoice, and the rest late. The operator is never out of pocket.
# Run it in an empty folder. docs/tutorials.md tells the story and works out its figures.
#
# Day     Event                                           In or out   The operator's cash
# 6 May   HOST pays                                          52,800   52,800
# 7 May   SHOP pays half                                     27,720   80,520
# 8 May   SHOP's guarantee is drawn                           7,720   88,240
# 8 May   The generators are paid, less what is withheld    -85,600    2,640
# 20 May  SHOP pays the shortfall                            20,000   22,640
# 21 May  The generators are paid the rest                  -20,000    2,640
set -eu
case=$(dirname "$0")

# One trading day is settled. On business day 18 of April, March goes final and is invoiced.
ntem run "$case" --data market
ntem clock advance "2025-04-29 09:00" --data market
ntem statements 2025-03 --out documents --data market

# By the due date, HOST has paid in full and SHOP has paid half.
ntem clock advance "2025-05-07 17:00" --data market
ntem books import "$case/bank/1-due-date.csv" --data market

# Next day SHOP is overdue. Its guarantee is drawn, and the rest is withheld from the generators.
ntem clock advance "2025-05-08 17:00" --data market
ntem books import "$case/bank/2-short-paid.csv" --data market
ntem books invoices --data market

# SHOP pays late, and the generators are made whole.
ntem clock advance "2025-05-21 17:00" --data market
ntem books import "$case/bank/3-made-whole.csv" --data market
ntem books invoices --data market

# The operator is left with the residue, and the GST that it owes on it.
ntem books journal --data market > journal.csv
ntem books balances --data market
ntem replay --all --data market
