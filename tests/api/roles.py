"""Who may call each route. Nothing here is read from the source: a change must be made twice."""

from ntem_common.actors import Role

GROUPS = {
    "anybody": {None, *Role},
    "bodies": {
        Role.MARKET_OPERATOR,
        Role.SYSTEM_CONTROLLER,
        Role.RELIABILITY_MANAGER,
        Role.REGULATOR,
    },
}
TABLE = """
anybody
    GET /
    GET /static/plotly.js
    GET /static/{path}
    GET /sign-in
    POST /sign-in/start
    POST /sign-in/finish
    POST /sign-in/refresh
    POST /sign-in/end
    GET /v1/public/amendments
    GET /v1/public/capacity
    GET /v1/public/capacity.csv
    GET /v1/public/changes
    GET /v1/public/days
    GET /v1/public/days.csv
    GET /v1/public/days/{day}
    GET /v1/public/days/{day}/constraints
    GET /v1/public/days/{day}/constraints.csv
    GET /v1/public/days/{day}/equations.csv
    GET /v1/public/days/{day}/forecast
    GET /v1/public/days/{day}/forecast.csv
    GET /v1/public/days/{day}/fuels.csv
    GET /v1/public/days/{day}/generation
    GET /v1/public/days/{day}/generation.csv
    GET /v1/public/days/{day}/intervals.csv
    GET /v1/public/days/{day}/pre-dispatch
    GET /v1/public/days/{day}/pre-dispatch.csv
    GET /v1/public/days/{day}/outlook.csv
    GET /v1/public/days/{day}/report
    GET /v1/public/days/{day}/trips.csv
    GET /v1/public/days/{day}/workbook.xlsx
    GET /v1/public/heads
    GET /v1/public/history
    GET /v1/public/incidents
    GET /v1/public/incidents.csv
    GET /v1/public/intervals.csv
    GET /v1/public/market
    GET /v1/public/notices
    GET /v1/public/notices.csv
    GET /v1/public/restores
    GET /v1/public/tie-break
    GET /v1/public/tie-break.csv

bodies generator retailer meter_data_provider network_provider
    GET /v1/alarms
    GET /v1/feed
    GET /v1/notifications/mail
    POST /v1/notifications/mail
    GET /v1/capacity/requirements
    GET /v1/disputes/heads
    GET /v1/disputes/notices
    GET /v1/disputes/notices/{dispute}
    GET /v1/disputes/notices/{dispute}/determination
    GET /v1/disputes/notices/{dispute}/files/{number}
    GET /v1/identity/me
    GET /v1/identity/four-eyes
    GET /v1/approvals
    POST /v1/identity/approvals/{approval}/decision
    POST /v1/standing/approvals/{approval}/decision
    POST /v1/offers/approvals/{approval}/decision
    POST /v1/dispatch/approvals/{approval}/decision
    POST /v1/capacity/approvals/{approval}/decision
    POST /v1/settlement/approvals/{approval}/decision
    GET /v1/identity/tokens
    DELETE /v1/identity/tokens/{token_id}
    PUT /v1/identity/tokens/{token_id}/expiry
    GET /v1/standing/ancillary-rates
    GET /v1/standing/holidays
    GET /v1/standing/market
    GET /v1/standing/parameters
    GET /v1/standing/participants
    GET /v1/standing/rules
    GET /v1/standing/units

bodies generator retailer meter_data_provider
    GET /v1/metering/days/{day}/findings
    GET /v1/metering/days/{day}/reconciliation
    GET /v1/metering/days/{day}/reconciliation.csv
    GET /v1/metering/days/{day}/reconciliation/totals
    GET /v1/standing/connection-points

bodies retailer
    GET /v1/standing/transfers

retailer
    POST /v1/standing/transfers
    POST /v1/standing/transfers/objections
    POST /v1/standing/transfers/withdrawals

bodies generator retailer network_provider
    GET /v1/disputes/days/{day}/participants/{participant}
    GET /v1/disputes/days/{day}/participants/{participant}/meters
    GET /v1/disputes/months/{month}/statements/{participant}/comparison
    GET /v1/disputes/months/{month}/statements/{participant}/lines/{line}
    GET /v1/disputes/months/{month}/statements/{participant}/meters.csv
    GET /v1/disputes/packs/{month}/{participant}
    GET /v1/settlement/ancillary-contracts
    GET /v1/settlement/days/{day}/operating-log
    GET /v1/settlement/credit-support
    GET /v1/settlement/days/{day}
    GET /v1/settlement/defaults
    GET /v1/settlement/invoices
    GET /v1/settlement/invoices/{number}/invoice.pdf
    GET /v1/settlement/margin-calls
    GET /v1/settlement/months
    GET /v1/settlement/months/{month}
    GET /v1/settlement/months/{month}/notices
    GET /v1/settlement/months/{month}/statements
    GET /v1/settlement/months/{month}/statements/{participant}
    GET /v1/settlement/months/{month}/statements/{participant}/statement.html
    GET /v1/settlement/months/{month}/statements/{participant}/statement.xlsx
    GET /v1/settlement/months/{month}/statements/{participant}/{part}.csv
    GET /v1/settlement/prudentials
    GET /v1/settlement/queries
    GET /v1/settlement/statements
    GET /v1/settlement/tenders
    GET /v1/settlement/tenders/{tender}/bids

bodies generator retailer
    GET /v1/capacity/contract-proposals
    GET /v1/capacity/contracts
    GET /v1/capacity/days/{day}
    GET /v1/capacity/days/{day}/positions
    GET /v1/capacity/facilities
    GET /v1/capacity/reserve
    GET /v1/capacity/reserve-checks
    GET /v1/capacity/retailer-forecasts
    GET /v1/capacity/years/{year}
    GET /v1/capacity/years/{year}/true-up
    GET /v1/dispatch/days/{day}/broken-limits
    GET /v1/dispatch/days/{day}/cannot-comply
    GET /v1/dispatch/days/{day}/instructions
    GET /v1/dispatch/days/{day}/line-outages
    GET /v1/dispatch/days/{day}/log
    GET /v1/dispatch/days/{day}/missed
    GET /v1/dispatch/days/{day}/overrides
    GET /v1/dispatch/days/{day}/ramps
    GET /v1/dispatch/days/{day}/schedule
    GET /v1/offers/cost-reviews
    GET /v1/offers/references
    GET /v1/dispatch/days/{day}/tie-break
    GET /v1/dispatch/days/{day}/trips
    GET /v1/dispatch/days/{day}/unacknowledged
    GET /v1/disputes/claims
    GET /v1/disputes/claims/{claim}
    GET /v1/disputes/claims/{claim}/report
    GET /v1/disputes/days/{day}/events
    GET /v1/disputes/days/{day}/prices/{interval}
    GET /v1/disputes/errors
    GET /v1/disputes/fund
    GET /v1/disputes/fund/movements
    GET /v1/metering/days/{day}
    GET /v1/metering/participants/{participant}/nem12
    GET /v1/offers/days/{day}
    GET /v1/standing/contract-proposals
    GET /v1/standing/contracts
    GET /v1/standing/outages
    GET /v1/standing/outages/{reference}

bodies generator
    GET /v1/offers/days/{day}/generator-offers
    GET /v1/offers/default-offers
    GET /v1/offers/rejections
    GET /v1/offers/senders
    GET /v1/offers/template

bodies meter_data_provider
    GET /v1/metering/days
    GET /v1/metering/files
    GET /v1/metering/files/{file_sha256}

bodies
    GET /v1/capacity/status
    GET /v1/capacity/years/{year}/plan
    GET /v1/capacity/years/{year}/study
    GET /v1/dispatch/constraint-sets
    GET /v1/dispatch/days/{day}/forecast-sources
    GET /v1/dispatch/days/{day}/forecasts
    GET /v1/dispatch/days/{day}/invocations
    GET /v1/dispatch/days/{day}/pre-dispatch
    GET /v1/dispatch/days/{day}/security
    GET /v1/dispatch/status
    GET /v1/disputes/days/{day}/as-known
    GET /v1/disputes/days/{day}/bundle
    GET /v1/disputes/days/{day}/replay
    GET /v1/disputes/days/{day}/revisions
    GET /v1/disputes/status
    GET /v1/settlement/months/{month}/checklist
    GET /v1/settlement/unusual-days
    GET /v1/settlement/unusual-days/{day}
    GET /v1/disputes/days/{day}/inputs
    GET /v1/disputes/days/{day}/inputs/{kind}
    POST /v1/disputes/what-ifs
    POST /v1/disputes/what-ifs/jobs
    GET /v1/disputes/what-ifs/jobs
    GET /v1/disputes/what-ifs/jobs/{job}
    GET /v1/disputes/what-ifs/jobs/{job}/scenario
    GET /v1/disputes/what-ifs/jobs/{job}/result
    POST /v1/disputes/what-ifs/jobs/{job}/cancellation
    GET /v1/metering/status
    GET /v1/offers/status
    GET /v1/pricing/days/{day}
    GET /v1/pricing/days/{day}/versions
    GET /v1/pricing/status
    GET /v1/public/status
    GET /v1/settlement/status
    GET /v1/standing/status
    GET /v1/standing/history/{section}
    GET /v1/settlement/credit-support/history
    GET /v1/notifications/setup
    GET /v1/notifications/status

generator retailer
    POST /v1/capacity/contract-proposals/{contract}/refusal
    POST /v1/capacity/contract-proposals/{contract}/withdrawal
    POST /v1/standing/contract-proposals/{contract}/refusal
    POST /v1/standing/contract-proposals/{contract}/withdrawal

market_operator reliability_manager generator retailer
    POST /v1/capacity/contracts

market_operator system_controller generator retailer
    POST /v1/dispatch/trips
    POST /v1/standing/outages
    POST /v1/standing/outages/{reference}/withdrawal

generator retailer network_provider
    POST /v1/settlement/bids
    POST /v1/settlement/queries

market_operator generator retailer
    POST /v1/offers/submissions
    POST /v1/offers/submissions/batch
    POST /v1/standing/contracts

market_operator reliability_manager retailer
    POST /v1/capacity/retailer-forecasts

market_operator system_controller generator
    POST /v1/offers/notices

generator retailer
    POST /v1/dispatch/acknowledgements
    POST /v1/dispatch/acknowledgements/batch
    POST /v1/dispatch/cannot-comply

market_operator generator
    POST /v1/disputes/claims
    POST /v1/disputes/previews/readings
    POST /v1/offers/generator-offers
    POST /v1/offers/workbooks

generator retailer network_provider
    POST /v1/disputes/withdrawals

generator retailer network_provider market_operator regulator
    POST /v1/disputes/notices

generator retailer network_provider meter_data_provider market_operator
    POST /v1/disputes/settlements
    POST /v1/disputes/settlements/answers

generator retailer network_provider meter_data_provider market_operator system_controller
    POST /v1/disputes/files
    POST /v1/disputes/responses

market_operator meter_data_provider
    POST /v1/disputes/corrections
    POST /v1/metering/files

market_operator generator retailer network_provider
    GET /v1/standing/bank-accounts

market_operator generator retailer meter_data_provider network_provider
    POST /v1/identity/tokens
    POST /v1/identity/revocations

market_operator regulator
    GET /v1/audit
    GET /v1/audit/types
    GET /v1/identity/revocations
    GET /v1/identity/approvals/{approval}/changes
    GET /v1/standing/approvals/{approval}/changes
    GET /v1/offers/approvals/{approval}/changes
    GET /v1/dispatch/approvals/{approval}/changes
    GET /v1/capacity/approvals/{approval}/changes
    GET /v1/settlement/approvals/{approval}/changes
    GET /v1/settlement/balances
    GET /v1/settlement/journal.csv
    GET /v1/disputes/cost-effects
    POST /v1/disputes/claims/{claim}/what-if
    POST /v1/disputes/previews/amendments
    POST /v1/disputes/previews/changes

market_operator reliability_manager
    POST /v1/capacity/facilities
    POST /v1/capacity/hourly-forecasts
    POST /v1/capacity/peak-forecasts
    POST /v1/capacity/years/{year}/hourly-forecast

market_operator system_controller
    POST /v1/alarms/acknowledgements
    POST /v1/dispatch/ramps
    POST /v1/dispatch/constraint-sets
    POST /v1/dispatch/forecasts
    POST /v1/dispatch/forecasts/column
    POST /v1/dispatch/forecasts/files
    POST /v1/dispatch/invocations
    POST /v1/dispatch/line-outages
    POST /v1/dispatch/log
    POST /v1/dispatch/log/corrections
    POST /v1/dispatch/observations
    POST /v1/dispatch/overrides
    POST /v1/dispatch/republishing
    POST /v1/dispatch/revised-offer-decisions
    POST /v1/dispatch/revocations
    POST /v1/disputes/errors
    POST /v1/public/incidents
    POST /v1/public/notices

market_operator
    POST /v1/disputes/fund/opening
    POST /v1/disputes/fund/top-ups
    PUT /v1/identity/four-eyes
    POST /v1/identity/reinstatements
    POST /v1/metering/close-offs
    POST /v1/offers/default-offer-decisions
    POST /v1/offers/senders
    GET /v1/settlement/bank-lines
    POST /v1/settlement/bank-lines/set-aside
    POST /v1/settlement/bank-statements
    POST /v1/settlement/credit-support
    POST /v1/settlement/day-reviews
    POST /v1/settlement/months/{month}/release
    POST /v1/settlement/months/{month}/sign-off
    POST /v1/settlement/months/{month}/statements
    POST /v1/settlement/payments
    POST /v1/settlement/query-answers
    POST /v1/standing/amendments
    POST /v1/standing/bank-accounts
    POST /v1/standing/changes
    POST /v1/standing/clock
    POST /v1/standing/clock/confirmation
    POST /v1/standing/holidays
    PUT /v1/standing/market
    POST /v1/standing/transfers/decisions
    POST /v1/disputes/previews/folder
    POST /v1/standing/folder
    POST /v1/offers/folder
    POST /v1/dispatch/folder
    POST /v1/capacity/folder
    POST /v1/settlement/folder

regulator
    POST /v1/offers/cost-reviews
    POST /v1/offers/references
    POST /v1/disputes/determinations
    POST /v1/disputes/parties
    POST /v1/disputes/rulings

system_controller
    POST /v1/settlement/ancillary-contracts
    POST /v1/settlement/ems-data
    POST /v1/settlement/operating-log
    POST /v1/settlement/tenders
    POST /v1/settlement/tenders/{tender}/award
    POST /v1/standing/outages/{reference}/approval
    POST /v1/standing/outages/{reference}/postponement
"""


def expected_roles():
    """By route. None stands for a caller with no token."""
    found = {}
    for block in TABLE.strip().split("\n\n"):
        who, *routes = block.splitlines()
        roles = {role for name in who.split() for role in GROUPS.get(name) or [Role(name)]}
        found |= {route.strip(): roles for route in routes}
    return found
