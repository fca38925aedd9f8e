"""Every route, page, stream and report, with every role and with none."""

import io
import re
import tomllib
import zipfile
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote

import pytest
from fastapi.dependencies.utils import get_flat_params
from fastapi.routing import iter_route_contexts

from oblik_gateway.app import create_app
from oblik_gateway.console import sessions
from oblik_gateway.console.pages.acting import ACTIONS
from oblik_gateway.streams import Streams
from tests.harness.rig import bearer
from tests.harness.rivals import AFTER, BEFORE, OUR_METERING, OURS, THEIR_NAMES, THEIR_WH, THEIRS, rivals

ROLES = ("operator", "viewer", "supplier", "metering")
RULES = {
    f"{method} {line.split()[-1]}": roles.split()
    for roles, lines in tomllib.loads(Path(__file__).with_name("access_rules.toml").read_text()).items()
    for line in lines.splitlines()
    for method in line.split()[:-1]
}
GUARDED = [route for route, roles in RULES.items() if roles != ["everybody"]]
SITES = ["OWN-A", "MOVER", "ALIEN-A", "ALIEN-B"]
# Every combination of these is asked for, by the parameter's name.
SUBJECTS = {"supplier": [OURS, THEIRS], "site": SITES, "point": SITES, "day": [BEFORE, AFTER]}
SUBJECTS |= {"month": ["2026-03", "2026-04", "2026-05"], "feed": ["graphs", "sites", "notices"], "hour": [1]}
# Then each of these is added in turn, where a route takes it.
OPTIONS = [{"version": 1}, {"run": 1}, {"final": True}, {"q": "A"}, {"recipient": "supplier", "party": THEIRS}]
OPTIONS += [{"recipient": "administrator"}, {"format": "csv"}, {"format": "csv", "final": True}]
# A write names nothing that exists, so that the walk changes nothing.
NOTHING = {"supplier": OURS, "month": "2020-01", "kind": "forecast", "action": "retry"}
# These have nothing to show until a form has been sent.
EMPTY = {"GET /console/compensation/forms", "GET /console/do/retry", "GET /console/do/dismiss"}
EMPTY |= {"GET /console/do/dead-letters", "GET /console/do/redirect", "GET /console/do/dismiss-waiting"}
EMPTY |= {"GET /console/do/amendment", "GET /console/do/subscription"}


def routes_of(app, prefix=""):
    """Each route with the names of its parameters."""
    for route in iter_route_contexts(app.routes):
        if hasattr(route.app, "routes"):
            yield from routes_of(route.app, prefix + route.path)
            continue
        path, dependant = prefix + route.path.replace(":path", ""), getattr(route, "dependant", None)
        names = {own.alias for own in get_flat_params(dependant)} if dependant else set()
        for method in (getattr(route, "methods", None) or {"GET"}) - {"HEAD"}:
            if path == "/console/do/{name}":
                yield from ((f"{method} /console/do/{n}", {f.name for f in a.fields}) for n, a in ACTIONS.items())
            else:
                yield f"{method} {path}", names


@cache
def routes():
    return dict(routes_of(create_app(SimpleNamespace())))


@pytest.fixture(scope="module")
def world(valkey_url, tmp_path_factory):
    endless = Streams.events

    async def until_idle(*arguments):
        async for frames in endless(*arguments):
            if frames.startswith(b": keep-alive"):
                return
            yield frames

    with pytest.MonkeyPatch.context() as patch, rivals(valkey_url, tmp_path_factory.mktemp("walk"), True) as world:
        patch.setattr(Streams, "events", until_idle)
        world.ids = {kind: every(world.http, kind) for kind in ("reports", "files", "rejected", "subscriptions")}
        world.figures = their_figures(world.http)
        yield world


def every(http, kind):
    page = http.get(f"/v1/{kind}", params={"limit": 1000}).json()
    assert (bool(page["items"]), page["next"]) == (True, None), kind
    return page["items"]


def their_figures(http):
    hourly = {THEIR_WH["ALIEN-A"], THEIR_WH["MOVER"]}
    totals = {http.get(f"/v1/suppliers/{THEIRS}/graphs/{day}").json()["total_wh"] for day in (BEFORE, AFTER)}
    totals.add(http.get(f"/v1/suppliers/{THEIRS}/months/2026-03/final").json()["total_wh"])
    return {str(wh) for wh in (*THEIR_WH.values(), *(24 * wh for wh in hourly), *totals)}


def subjects(world, route):
    """The values of the parameters that say whose data are asked for."""
    path, names = route.split()[1], routes()[route]
    if "report" in names or path == "/console/report":
        # Of each kind and recipient, the first and the last.
        reports = world.ids["reports"]
        chosen = [r for own in (reports, reports[::-1]) for r in {(r["kind"], r["party"]): r for r in own}.values()]
        files = [{"report": r["report"], "id": r["report"], "name": f["name"]} for r in chosen for f in r["files"]]
        return [dict(own) for own in dict.fromkeys(tuple((n, file[n]) for n in sorted(names)) for file in files)]
    values = {name: own for name, own in SUBJECTS.items() if name in names}
    if "id" in names:
        kinds = {"files": "files", "receipt": "files", "subscriptions": "subscriptions", "do": "rejected"}
        kinds |= {"undo": "files", "inputs": "files"}
        part = path.split("/")[2]
        values["id"] = (
            ["GRID"] if part == "point" else SUBJECTS.get(part) or [entry["id"] for entry in world.ids[kinds[part]]]
        )
    if "start" in names:
        values["start"] = ["beginning"]
    if "{run}" in path:
        values["run"] = [2]
    return [dict(zip(values, own, strict=True)) for own in product(*values.values())]


def requests(world, route):
    if not route.startswith("GET"):
        return [{name: NOTHING.get(name, "nothing") for name in re.findall(r"{(\w+)}", route)}]
    options = [{}, *(option for option in OPTIONS if option.keys() <= routes()[route])]
    return [subject | option for option in options for subject in subjects(world, route)]


def call(world, route, values, token):
    method, path = route.split()
    query = {name: value for name, value in values.items() if f"{{{name}}}" not in path}
    body = {"figures": "none", "verdict": "agreed"} if method == "PUT" else {}
    request = world.http.build_request(method, path.format(**values), params=query, json=body)
    if path.startswith("/console"):
        key = (token and sessions.begin(world.rig.installation, token)) or sessions.new_key()
        form = {"csrf": sessions.form_token(key)} if method == "POST" else None
        headers = {"Cookie": f"{sessions.COOKIE}={key}"}
        request = world.http.build_request(method, path, params=query, data=form, headers=headers)
    del request.headers["Authorization"]
    if token and not path.startswith("/console"):
        request.headers.update(bearer(token))
    return world.http.send(request, follow_redirects=False)


def text_of(content):
    """Workbooks and archives are opened."""
    if not content.startswith(b"PK"):
        return content.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "\n".join(text_of(archive.read(name)) for name in archive.namelist())


def leaks(world, answer, values=None):
    """Their names and figures in an answer, however the figures are grouped. A refusal may repeat the question."""
    text = unquote(f"{answer.headers.get('content-disposition')} {text_of(answer.content)}")
    for value in (values or {}).values() if answer.status_code >= 400 else ():
        text = text.replace(str(value), "") if isinstance(value, str) else text
    digits = re.sub(r"(?<=\d)[ .,\u00a0\u202f](?=\d{3})", "", text)
    return {name for name in THEIR_NAMES if name in text} | {own for own in world.figures if own in digits}


def test_every_route_has_a_stated_rule():
    assert set(routes()) == set(RULES)


@pytest.mark.parametrize("route", GUARDED)
def test_route_refuses_strangers_and_other_roles(world, route):
    values = requests(world, route)[0]
    for token in (None, "oblik_unknown"):
        answer = call(world, route, values, token)
        if "/console" in route:
            assert (answer.status_code, answer.headers["location"].partition("?")[0]) == (303, "/console/sign-in")
        else:
            assert answer.status_code == 401
    for role in set(ROLES) - set(RULES[route]):
        answer = call(world, route, values, world.tokens[role])
        assert (role, answer.status_code) == (role, 403)


@pytest.mark.parametrize("route", GUARDED)
def test_route_serves_its_roles_and_shows_a_party_nothing_of_another(world, route):
    for role in RULES[route]:
        statuses = set()
        for values in requests(world, route):
            answer = call(world, route, values, world.tokens[role])
            statuses.add(answer.status_code)
            if role in ("supplier", "metering"):
                assert leaks(world, answer, values) == set(), (role, values)
            elif answer.status_code == 200:
                break
        assert max(statuses) < 500, role
        if route.startswith("GET") and route not in EMPTY:
            assert statuses & {200, 303}, (role, statuses)
        else:
            assert not statuses & {401, 403}, (role, statuses)


@pytest.mark.parametrize("role", ["supplier", "metering"])
def test_party_gets_exactly_its_own_reports(world, role):
    party = {"supplier": OURS, "metering": OUR_METERING}[role]
    own = [report for report in world.ids["reports"] if (report["recipient"], report["party"]) == (role, party)]
    headers = bearer(world.tokens[role])
    assert own
    assert world.http.get("/v1/reports?limit=1000", headers=headers).json()["items"] == own
    for report in world.ids["reports"]:
        for file in report["files"] if report in own else report["files"][:1]:
            answer = world.http.get(file["path"], headers=headers)
            assert (answer.status_code, leaks(world, answer)) == (200 if report in own else 404, set()), file["path"]


def test_the_search_finds_every_name_and_figure_in_what_the_operator_reads(world):
    found = set()
    for route in GUARDED:
        if re.match(r"GET /v1/(supp.*(graphs/{day}(/sites)?|final|final/sites)$|reports/.*/files/)", route):
            for values in subjects(world, route):
                found |= leaks(world, call(world, route, values, world.tokens["operator"]), values)
    assert found == THEIR_NAMES | world.figures


def test_site_that_left_is_read_only_for_its_days_and_looks_like_no_site_after(world):
    def read(path, site="MOVER"):
        answer = world.http.get(f"/v1/sites/{site}/{path}", headers=bearer(world.tokens["supplier"]))
        return answer.status_code, answer.text.replace(site, "")

    assert read(f"graphs/{BEFORE}")[0] == 200
    for path in (f"graphs/{AFTER}", f"graphs/{AFTER}?version=1", "standing", "history"):
        assert read(path) == read(path, "ALIEN-A") == read(path, "UNKNOWN")
