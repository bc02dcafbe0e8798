import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ntem_cli.commands.options import AsJson
from ntem_cli.user_files import read_file

if TYPE_CHECKING:
    from ntem_capacity.adequacy.accreditation import Study
    from ntem_capacity.adequacy.system import Risk

MAX_ACCREDITED_PERIODS = 200_000_000
"""Accrediting storage keeps every trial in memory, at nine bytes a period."""

app = typer.Typer()


@app.command()
def adequacy(
    units: Annotated[
        Path, typer.Option(metavar="FILE", help="A CSV with unit,capacity_mw,forced_outage_rate.")
    ],
    load: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A CSV with hour,load_mw or interval_end,demand_mw."),
    ],
    as_json: AsJson = False,
    accredit: Annotated[
        bool, typer.Option("--accredit", help="Add the requirement and each unit's accreditation.")
    ] = False,
    standard: Annotated[
        float, typer.Option(metavar="HOURS", help="The loss-of-load hours allowed in a year.")
    ] = 3.0,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate, even where there is no storage.")
    ] = False,
    trials: Annotated[int, typer.Option(min=2, max=100_000, help="Histories to simulate.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="For the simulated failures.")] = 1,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Plot the risk by hour and month.")
    ] = None,
) -> None:
    """Find the expected loss of load: exactly, or by simulation where there is storage."""
    from ntem_capacity.adequacy.accreditation import Study
    from ntem_capacity.adequacy.simulation import simulated_risk
    from ntem_capacity.formats.adequacy_files import read_load, read_units

    if not 0 < standard <= 1000:
        raise typer.BadParameter("must be above 0, and 1,000 at most", param_hint="--standard")
    if plot and plot.suffix.lower() not in (".html", ".htm"):
        raise typer.BadParameter("the plot is a web page; name it FILE.html", param_hint="--plot")
    facilities = read_units(units.name, read_file(units))
    demand = read_load(load.name, read_file(load))
    system = demand.served_by(facilities)
    if accredit and system.stores and trials > (most := MAX_ACCREDITED_PERIODS // len(demand.rows)):
        raise typer.BadParameter(f"to accredit storage here, {most} at most", param_hint="--trials")
    study = Study(system, standard * demand.years, trials, seed)
    risk = simulated_risk(system, trials, seed) if simulate else study.risk()
    figures = _figures(study, risk, demand.years, simulated=simulate or bool(system.stores))
    if accredit:
        figures |= _accreditation(study)
    if plot:
        from ntem_capacity.formats.plot import risk_page

        plot.write_text(risk_page(demand.starts, risk), encoding="utf-8")
    print(json.dumps(figures, indent=2) if as_json else _as_text(figures))


def _figures(study: "Study", risk: "Risk", years: float, simulated: bool) -> dict[str, Any]:
    figures = {
        "loss_of_load_hours": risk.loss_of_load_hours,
        "unserved_mwh": risk.unserved_mwh,
        "hours_studied": len(study.system.demand_mw) * study.system.period_hours,
        "loss_of_load_hours_a_year": risk.loss_of_load_hours / years,
    }
    if simulated:
        figures |= {
            "loss_of_load_hours_standard_error": risk.hours_error,
            "unserved_mwh_standard_error": risk.unserved_error_mwh,
        }
    method = {"method": "simulation", "trials": study.trials} if simulated else {"method": "exact"}
    return {name: float(f"{value:.12g}") for name, value in figures.items()} | method


def _accreditation(study: "Study") -> dict[str, Any]:
    return {
        "requirement_mw": round(study.requirement_mw, 2),
        "surplus_mw": study.surplus_mw,
        "accredited_mw": study.carried_mw,
    }


def _as_text(figures: dict[str, Any], indent: str = "") -> str:
    lines = []
    for name, value in figures.items():
        if isinstance(value, dict):
            lines += [name, _as_text(value, "  ")]
        else:
            shown = f"{value:,.6g}" if isinstance(value, float) else value
            lines.append(f"{indent + name:<35}{shown}")
    return "\n".join(lines)
