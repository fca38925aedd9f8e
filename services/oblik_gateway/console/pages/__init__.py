"""The console's pages, a module for each part of its menu."""

from oblik_gateway.console.pages import (
    access,
    acting,
    consumers,
    duties,
    forecasts,
    layouts,
    months,
    plans,
    points,
    problems,
    registry,
    setup,
    sign_in,
    site,
    suppliers,
    today,
    undoing,
    uploads,
    worklist,
)

ROUTERS = [
    module.router
    for module in (
        sign_in,
        access,
        consumers,
        today,
        worklist,
        suppliers,
        registry,
        site,
        uploads,
        layouts,
        undoing,
        problems,
        months,
        duties,
        plans,
        setup,
        points,
        forecasts,
        acting,
    )
]
