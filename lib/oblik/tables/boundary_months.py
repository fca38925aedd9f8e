"""Boundary points' hours and certified volumes over a month."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from oblik.rules.groups.dossier import Dossier
from oblik.rules.month.closing import BoundaryMonth
from oblik.rules.month.hours import Marks, Series
from oblik.rules.time.days import days_of, hour_slices
from oblik.runtime.store import View
from oblik.tables.boundary import boundary_days
from oblik.tables.metering import DeclaredPoint
from oblik.tables.registry import DOSSIERS


def boundary_months(view: View, points: Mapping[str, list[DeclaredPoint]], month: str) -> dict[str, BoundaryMonth]:
    """For those of the points that are on the boundary in the month."""
    length = hour_slices(month)[days_of(month)[-1]].stop
    graphs: dict[str, Series] = defaultdict(lambda: np.zeros(length, dtype=np.int64))
    substituted: dict[str, Marks] = defaultdict(lambda: np.zeros(length, dtype=np.bool_))
    for day, hours in hour_slices(month).items():
        for point in boundary_days(view, points, day):
            graphs[point.point][hours] += point.wh
            substituted[point.point][hours][point.substituted_hours] = True
    dossiers = view.many(DOSSIERS, graphs)
    months = {}
    for name, graph in graphs.items():
        periods = [row for row in points[name] if any(map(row.attachment.covers, days_of(month)))]
        dossier = dossiers.get(name) or Dossier()
        # While a site has the same id, nobody knows whose volume it is.
        volumes = [] if dossier.id_is_disputed else dossier.volume_rows(month)
        months[name] = BoundaryMonth(periods, graph, volumes, substituted[name])
    return months
