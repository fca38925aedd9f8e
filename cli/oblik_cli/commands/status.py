"""`oblik status`."""

import json
from collections.abc import Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from oblik_cli.terminal import DataOption, opened

if TYPE_CHECKING:
    from oblik.monitoring.status import Status


def show_status(
    data: DataOption = None, as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False
) -> None:
    """How the services and the day are doing. Exit status 1 if something is wrong, 2 if nothing can be reached."""
    from oblik.monitoring.status import status

    with opened(data) as installation:
        found = status(installation)
    typer.echo(_json(found) if as_json else "\n".join([*_services(found), "", *_figures(found), "", *_verdict(found)]))
    raise typer.Exit(1 if found.problems else 0)


def _json(status: "Status") -> str:
    processes = [
        {"service": process.service, "worker": process.number, "machine": process.machine, "port": process.port}
        | {"live": not process.stuck, "ready": not process.unready}
        for process in status.processes
    ]
    problems = [problem._asdict() for problem in status.problems]
    metrics = [sample._asdict() for sample in status.samples]
    return json.dumps({"ok": not problems, "problems": problems, "processes": processes, "metrics": metrics})


def _services(status: "Status") -> Iterator[str]:
    from oblik.monitoring.health import SERVICES

    row = "{:12}{:>8}{:>9}{:>8}{:>12}{:>14}  {}".format
    yield row("Service", "Running", "Waiting", "Lag, s", "Applied", "Dead letters", "Metrics port")
    for service in SERVICES:
        names = ("processes", "lag_messages", "lag_seconds", "applied_messages_total", "dead_letters")
        figures = [_shown(status.value(f"oblik_{name}", service=service), ",.0f") for name in names]
        yield row(
            service,
            *figures,
            ", ".join(str(process.port or "-") for process in status.processes if process.service == service),
        )


def _figures(status: "Status") -> Iterator[str]:
    value = status.value
    if (left := value("oblik_cutoff_in_seconds")) is None:
        yield "There are no settings yet."
        return
    lines = {"Next cutoff": f"in {timedelta(seconds=round(left))}" if left else "due now"}
    for label, day in (("Awaited day", "awaited"), ("Last operational day", "operational")):
        part = value("oblik_completeness_ratio", day=day)
        sites = value("oblik_expected_sites", day=day)
        lines[label] = "-" if part is None or sites is None else f"{part * sites:,.0f} of {sites:,} sites complete"
    lines |= {
        "  substituted": _shown(value("oblik_substituted_ratio"), ".2%"),
        "  losses": _shown(value("oblik_loss_ratio"), ".2%"),
        "  balance alerts": _shown(value("oblik_balance_alerts"), ","),
        "Open alerts": "{:,}, with {:,} kWh at stake".format(
            value("oblik_open_alerts"), value("oblik_alerts_at_stake_kwh")
        ),
        "  holding a close": _shown(value("oblik_alerts_holding_close"), ","),
        "Objections": _shown(value("oblik_objections"), ","),
        "Months awaiting a re-run": _shown(value("oblik_months_awaiting_rerun"), ","),
        "Last audit": _last_audit(status),
        "Rejected rows": _shown(value("oblik_rejected_rows"), ","),
        "Overdue duties": "{} of the operator, {} of others".format(
            *(value("oblik_overdue_duties", owed_by=whom) for whom in ("operator", "others"))
        ),
        "Failing deliveries": "{} by webhook, {} by e-mail".format(
            *(value("oblik_delivery_failures", kind=kind) for kind in ("webhook", "email"))
        ),
    }
    yield from (f"{label:24} {text}" for label, text in lines.items())


def _last_audit(status: "Status") -> str:
    from oblik.rules.time.days import moment_of

    if not (ended := status.value("oblik_audit_end_time_seconds")):
        return "none yet"
    differences = status.value("oblik_audit_differences")
    outcome = "no result" if status.value("oblik_audit_failures") else f"differences: {differences:,}"
    return f"{moment_of(int(ended * 10**6)):%Y-%m-%d %H:%M}, {outcome}"


def _verdict(status: "Status") -> list[str]:
    if status.problems:
        return [f"{problem.alert}: {problem.message}" for problem in status.problems]
    if status.value("oblik_alerts_holding_close") or status.value("oblik_objections"):
        return ["The services are well, but alerts or objections wait for the operator in the console."]
    if status.value("oblik_months_awaiting_rerun"):
        return ["The services are well, but a closed month awaits a re-run; `oblik month list` says why."]
    return ["All is well."]


def _shown(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)
