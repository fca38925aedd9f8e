"""A small operator with two suppliers, on the morning of 3 April 2026, and visitors of its console.

P's things have `mine` in their names, and Q's `secret`. The site `mover` passes from P to Q on 1 April.
"""

import html
import re

from fastapi.testclient import TestClient

from tests.harness.rig import days, reading, site

SCRIPT = "<script>document.title='run'</script><img src=x onerror=\"document.title='run'\">"
ODD_ID = "mine/1 ?&#%"
YESTERDAY = "2026-04-02"


def build(rig, **settings):
    """Few duties fall due, since their reports are what takes time."""
    rig.start("2026-04-03T08:00", **{"close": "manual", "duties_from": "2026-04-02"} | settings)
    rig.installation.configure(rig.installation.situation().settings.model_copy(update={"name": "Grid"}), "test")
    rig.send("parties", {"party": "P", "name": "mine-supplier"}, {"party": "Q-secret", "name": "secret-supplier"})
    rig.send(
        "sites",
        site(ODD_ID, consumer=SCRIPT, metering_operator="M", capacity_kw=100),
        site("mine-silent", consumer="mine-bakery", metering_operator="M"),
        site("mine-small", consumer="mine-kiosk", metering_operator="N"),
        site("mine-b", group="b"),
        site("mine-rising", group="b", hourly_from="2026-03-25"),
        site("mover", consumer="mine-tenant", to="2026-03-31"),
        site("mover", "Q-secret", consumer="secret-tenant", **{"from": "2026-04-01"}),
        site("secret-a", "Q-secret", consumer="secret-plant", metering_operator="N"),
        site("secret-b", "Q-secret", "b"),
    )
    daily_kwh = {"mine-silent": 240, "mine-small": 24, "mine-b": 900, "secret-b": 300}
    volumes = [
        {"site": own, "month": month, "kwh": kwh * length}
        for own, kwh in daily_kwh.items()
        for month, length in (("2026-01", 31), ("2026-02", 28))
    ]
    rig.send("volumes", *volumes)
    rig.send("coefficients", *({"period": month, "coefficient": "0.1"} for month in ("2026-03", "2026-04")))
    hourly_kwh = {"GRID": 1000, ODD_ID: 50, "mover": 20, "secret-a": 30, "mine-rising": 2}
    rig.send(
        "readings",
        *(reading(point, day, kwh) for day in days("2026-03-01", YESTERDAY) for point, kwh in hourly_kwh.items()),
        *(reading("mine-small", day, 1) for day in days("2026-03-01", "2026-04-01")),
        *(reading("mine-silent", day, 10) for day in days("2026-03-01", "2026-03-22")),
    )
    rig.tick()
    return rig


class Visitor(TestClient):
    """A browser with no script: it keeps cookies, follows redirects and sends forms."""

    def __init__(self, app, token=None, language="en"):
        super().__init__(app)
        self.get("/console/language", params={"to": language, "back": "/console/sign-in"})
        if token:
            self.home = self.submit("sign-in", token=token)

    def page(self, path="", **query):
        return self.get(f"/console/{path}", params=query or None)

    @property
    def csrf(self):
        return hidden_fields(self.page("sign-in"))["csrf"]

    def submit(self, path, /, files=None, **fields):
        return self.post(f"/console/{path}", data={"csrf": self.csrf, **fields}, files=files)

    def act(self, name, /, **fields):
        usual = {"csrf": self.csrf, "reason": "by a letter", "back": "/console/rejected"}
        return self.post(f"/console/do/{name}", data=usual | fields)


def hidden_fields(response):
    found = re.findall(r'<input type="hidden" name="([^"]+)" value="([^"]*)"', response.text)
    return {name: html.unescape(value) for name, value in found}


def links(response):
    return [html.unescape(link) for link in re.findall(r'<a [^>]*href="(/console/[^"]*)"', response.text)]


def text(response):
    """What a reader sees below the menu."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text.partition("<main")[2])).split())
