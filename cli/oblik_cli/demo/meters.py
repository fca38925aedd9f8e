"""The demo's meters: a ratio with losses, registers, a backup and an outage."""

from collections import Counter

from rich.console import Console

from oblik.installation.handle import Installation
from oblik.rules.arithmetic import divide
from oblik.tables.graphs import GRAPHS
from oblik.tables.metering import CHANNELS
from oblik.tables.registry import DOSSIERS
from oblik_cli.demo.sample_grid import Grid


def show_meters(console: Console, installation: Installation, grid: Grid) -> None:
    """Print what the installation made of each of the sample's meters."""
    view = installation.view
    for consumer, day in ((grid.behind_transformer, grid.gap_day), (grid.cut_off[0], grid.outage_day)):
        if (graph := view.get(GRAPHS, consumer.site, day)) and graph.detail:
            methods = Counter(graph.detail.methods.values())
            said = [f"{count} hours by `{method}`" for method, count in sorted(methods.items())]
            if graph.detail.losses_wh:
                said.append(f"{divide(sum(graph.detail.losses_wh), 1000):,} kWh of losses to the boundary")
            console.print(f"Meters, {consumer.site} on {day}: {'; '.join(said)}")
    main = grid.substations[1]
    if (channel := view.get(CHANNELS["in"], main, grid.gap_day)) and channel.outcome:
        console.print(f"Meters, {main} on {grid.gap_day}: {len(channel.outcome.from_backup)} hours from its backup")
    site = grid.read_monthly.site
    if (dossier := view.get(DOSSIERS, site)) and (volume_wh := dossier.register_wh.get(grid.months[1])):
        console.print(f"Meters, {site} in {grid.months[1]}: {divide(volume_wh, 1000):,} kWh by its registers")
