"""Time-of-use compensation in a running installation, which has the sites' graphs and the licensee's name."""

import io
import zipfile

from oblik.compensation.files import Files, compute, output_files
from oblik.rules.compensation.zones import Graph
from oblik.rules.time.days import days_of
from oblik.runtime.store import View
from oblik.tables.graphs import GRAPHS
from oblik.tables.ledger import Situation
from oblik_schemas.compensation import Compensation, Licensee


def compensation(view: View, situation: Situation, quarter: str, files: Files) -> Compensation:
    """Raises `NoClaim`. Sites take their daily graphs from the installation, unless `files.graphs` is given."""

    def graphs(site: str, month: str) -> Graph:
        found = {day: view.get(GRAPHS, site, day) for day in days_of(month) if situation.operational(day)}
        return {day: graph.wh for day, graph in found.items() if graph and graph.supplier}

    return compute(quarter, files, graphs, situation.settings.martial_law_until, situation.law.terms)


def forms_archive(situation: Situation, result: Compensation, signatory: str = "") -> bytes:
    """A zip of the four forms, the filing dates and the tables that `oblik compensation` writes."""
    settings = situation.settings
    buffer = io.BytesIO()
    licensee = Licensee(name=settings.name, eic=settings.operator, edrpou=settings.edrpou, signatory=signatory)
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in output_files(result, licensee).items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
