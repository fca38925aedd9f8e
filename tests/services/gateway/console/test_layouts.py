"""Teaching a layout, and the preview of a file, with no script."""

import io

from oblik.intake import files
from oblik.intake.teaching.layouts import taught_layouts
from tests.intake.support import arrival
from tests.intake.test_teaching import odd
from tests.services.gateway.console.world import SCRIPT, hidden_fields, links, text

MARKS = {"header": "2", "column-A": "day", "column-B": "point", "column-C": "hours", "column-Z": "hours"}


def upload(visitor, name, data):
    return visitor.submit("uploads", files={"file": (name, io.BytesIO(data))})


def teaching_page(visitor, page):
    return visitor.get(next(link for link in links(page) if "layouts/teach" in link))


def test_layout_is_taught_from_a_receipt_of_mail_and_then_changed_and_removed(world):
    visitor, data = world.visitor("operator"), odd("02.04.2026", "mine-small", title=SCRIPT.replace(";", ""))
    receipt = files.take(world.rig.installation, arrival(world.rig, "схід.csv", way="mail"), data)
    page = teaching_page(visitor, visitor.page("receipt", id=receipt.id))
    assert ("Not readable yet" in text(page), "<script>" in page.text) == (True, False)
    form = hidden_fields(page) | MARKS | {"column-AA": "ignore", "table": "readings", "title": "East"}
    assert "mark both the first and the last" in text(visitor.submit("layouts/teach", **form | {"column-Z": ""}))
    assert "give a reason" in text(visitor.submit("layouts/teach", **form, save="yes"))
    assert taught_layouts(world.rig.installation) == {}
    saved = visitor.submit("layouts/teach", **form, save="yes", reason="their letter")
    assert "Rows to accept 1" in text(saved)

    page = teaching_page(visitor, visitor.page("layouts"))
    assert "Rows read: 1." in text(page)
    visitor.submit("layouts/teach", **form | hidden_fields(page), unit="MWh", pattern="сх*", save="yes", reason="units")
    ((id, layout),) = taught_layouts(world.rig.installation).items()
    assert (layout.marks.unit, layout.author, layout.reason) == ("MWh", "operator", "units")
    assert "MWh, or thousands of kWh" in text(world.visitor("viewer").page("layouts"))
    assert "No layouts yet" in text(visitor.submit("layouts/remove", id=id, reason="not needed"))
    assert "not needed" in text(visitor.page("actions"))


def test_layout_of_a_file_that_reads_without_it_needs_a_pattern_of_names(world):
    visitor = world.visitor("operator")
    page = teaching_page(visitor, upload(visitor, "a.csv", b"site,month,kwh\nmine-b,2026-03,5\n"))
    form = hidden_fields(page) | {"header": "1", "table": "volumes", "unit": "MWh", "save": "yes", "reason": "r"}
    assert "give the pattern" in text(visitor.submit("layouts/teach", **form))
    assert "does not fit" in text(visitor.submit("layouts/teach", **form, pattern="b*"))


def test_preview_offers_to_keep_what_a_short_row_would_erase(world):
    visitor = world.visitor("operator")
    page = upload(visitor, "sites.csv", b"site,supplier,group\nmine-silent,Q-secret,a\n")
    assert "Consumer mine-bakery —" in text(page)
    page = visitor.submit("uploads/again", **hidden_fields(page) | {"only_given": "yes"})
    assert "Erases" not in text(page)
    visitor.submit("uploads/take", **hidden_fields(page), reason="new contract")
    assert "mine-bakery" in text(visitor.page("site", id="mine-silent"))


def test_template_is_downloaded_from_the_page_of_uploads(world):
    visitor = world.visitor("operator")
    book = visitor.get(next(link for link in links(visitor.page("uploads")) if "kind=sites" in link))
    assert "the template's example" in text(upload(visitor, "Площадки.xlsx", book.content))
