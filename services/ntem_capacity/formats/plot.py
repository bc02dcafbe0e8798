"""Where in the day and the year the risk lies."""

import calendar
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import plotly.graph_objects as go

from ntem_capacity.adequacy.system import Floats, Risk


def risk_by_month_and_hour(starts: Sequence[datetime], risk: Risk) -> Floats:
    """Loss-of-load hours in 12 rows of 24. A cell that the study does not reach is not a number."""
    cell = np.array([(start.month - 1) * 24 + start.hour for start in starts])
    hours = np.bincount(cell, risk.hours_by_period, 12 * 24)
    return np.where(np.bincount(cell, minlength=12 * 24), hours, np.nan).reshape(12, 24)


def risk_page(starts: Sequence[datetime], risk: Risk) -> str:
    """A page that needs no network."""
    heatmap = go.Heatmap(
        z=risk_by_month_and_hour(starts, risk),
        x=[f"{hour:02}:00" for hour in range(24)],
        y=calendar.month_abbr[1:],
        zmin=0,
        xgap=1,
        ygap=1,
        colorscale="OrRd",
        colorbar={"title": "Hours", "exponentformat": "none"},
        hoverongaps=False,
        hovertemplate="%{y}, from %{x}: %{z:.3g} hours<extra></extra>",
    )
    totals = (
        f"{risk.loss_of_load_hours:,.4g} hours and {risk.unserved_mwh:,.1f} MWh unserved"
        f" in all, over {len(starts):,} periods"
    )
    figure = go.Figure(heatmap).update_layout(
        title={"text": "Expected loss of load, by month and hour", "subtitle": {"text": totals}},
        xaxis={"title": "Hour starting", "showgrid": False, "dtick": 2},
        yaxis={"autorange": "reversed", "showgrid": False},
        template="plotly_white",
    )
    controls = {"displaylogo": False, "modeBarButtons": [["toImage"]]}
    return str(figure.to_html(include_plotlyjs=True, config=controls, default_height="540px"))
