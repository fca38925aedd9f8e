import threading
from datetime import date

import pytest
from pydantic import ValidationError
from standardwebhooks import Webhook, WebhookVerificationError
from structlog.testing import capture_logs

from oblik.delivery.settings import DeliverySettings
from oblik.delivery.subscriptions import LOST, Destination, failures, order, readdress, unsubscribe
from oblik.runtime.topology import SUPPLIER_FEEDS
from oblik_courier.service import Courier
from tests.harness.delivery import Receiver, post, settled
from tests.harness.rig import bearer


def test_receiver_gets_its_suppliers_events_and_the_reference_library_verifies_them(rig, courier):
    with Receiver() as receiver:
        made, secret = courier.subscribe(receiver.url)
        _, other_secret = courier.subscribe(receiver.url, "nobody")
        settled(rig)
        courier.delivered(made)
    got = [Webhook(secret).verify(body, headers) for headers, body in receiver.requests]
    feeds = [rig.events("P", feed) for feed in SUPPLIER_FEEDS]
    assert all(feeds)
    assert len(got) == sum(map(len, feeds)) == courier.queue(made).delivered
    for events in feeds:
        assert [event for event in got if event in events] == events
    assert receiver.ids == [event["id"] for event in got]
    with pytest.raises(WebhookVerificationError):
        Webhook(other_secret).verify(*reversed(receiver.requests[0]))


def test_receiver_that_was_down_gets_everything_in_order_and_nothing_from_before_it_subscribed(rig, courier):
    post(rig.installation, "P", "old")
    made, _ = courier.subscribe((receiver := Receiver()).url)
    post(rig.installation, "P", *(ids := [f"e{n}" for n in range(40)]))
    assert courier.failure(made, attempts=3).cause.startswith("cannot reach the receiver")
    assert [(queue.id, queue.waiting) for queue in failures(rig.installation)] == [(made.id, 40)]
    courier.restart()
    with receiver:
        courier.delivered(made)
    assert (receiver.ids, failures(rig.installation)) == (ids, [])


def test_events_about_history_are_skipped(rig, courier):
    settled(rig)
    settings = rig.installation.situation().settings
    rig.installation.configure(settings.model_copy(update={"live_from": date(2027, 1, 1)}), "test")
    rig.drain()
    with Receiver() as receiver:
        made, _ = courier.subscribe(receiver.url, from_start=True)
        post(rig.installation, "P", "live")
        courier.delivered(made)
    assert (receiver.ids, courier.queue(made).delivered) == (["live"], 1)
    assert courier.queue(made).skipped == sum(len(rig.events("P", feed)) for feed in SUPPLIER_FEEDS) - 1 > 0


def test_what_waits_goes_to_a_new_address(rig, courier):
    made, _ = courier.subscribe(Receiver().url)
    post(rig.installation, "P", "waiting")
    courier.failure(made)
    with Receiver() as receiver:
        readdress(rig.installation, made, receiver.url, "test", "it has moved")
        rig.drain()
        courier.delivered(made)
    assert receiver.ids == ["waiting"]


def test_pause_doubles_up_to_its_limit():
    settings = DeliverySettings(first_retry_seconds=5)
    assert [settings.pause_after(attempts) for attempts in (1, 2, 3, 8, 9, 10**6)] == [5, 10, 20, 640, 900, 900]


def test_receiver_that_hangs_holds_up_no_other(rig, courier):
    release = threading.Event()
    with Receiver(lambda _: release.wait(30) and 204) as hanging, Receiver() as well:
        stuck, _ = courier.subscribe(hanging.url)
        post(rig.installation, "P", "first")
        courier.until(lambda: hanging.requests)
        made, _ = courier.subscribe(well.url)
        post(rig.installation, "P", "second")
        courier.delivered(made)
        assert (well.ids, hanging.ids, courier.queue(stuck).waiting) == (["second"], ["first"], 2)
        release.set()
        courier.delivered(stuck)


def test_operator_retries_or_skips_the_failure_at_the_head_of_the_queue(rig, courier, monkeypatch):
    monkeypatch.setenv("OBLIK_DELIVERY_FIRST_RETRY_SECONDS", "900")
    courier.restart()
    rig.start("2026-03-02T06:00")
    with Receiver(lambda event: 500 if event.startswith("bad") else 200) as receiver, rig.serving() as http:
        made, _ = courier.subscribe(receiver.url)
        path = f"/v1/subscriptions/{made.id}"
        assert http.post(f"{path}/skip").status_code == 409
        post(rig.installation, "P", "a", "bad1", "b", "bad2", "c")
        courier.failure(made)
        [queue] = http.get("/v1/delivery-failures").json()["items"]
        assert (queue["waiting"], queue["failure"]["cause"]) == (4, "the receiver answered 500")
        assert http.post(f"{path}/retry").status_code == 202
        courier.failure(made, attempts=2)
        # A double click skips one event.
        assert [http.post(f"{path}/skip").status_code for _ in range(2)] == [202, 202]
        courier.until(lambda: (failure := courier.queue(made).failure) and failure.offset == 3)
        http.post(f"{path}/skip-all")
        post(rig.installation, "P", "d")
        courier.delivered(made)
        assert receiver.ids == ["a", "bad1", "bad1", "b", "bad2", "d"]
        queue = http.get(f"{path}/queue").json()
        assert (queue["delivered"], queue["skipped"], queue["failure"]) == (3, 3, None)


def test_skip_that_comes_after_the_receiver_has_recovered_loses_nothing(rig, courier):
    with Receiver(lambda _: 503) as receiver:
        made, _ = courier.subscribe(receiver.url)
        post(rig.installation, "P", "a")
        courier.failure(made)
        order(rig.installation, made, "skip", "test")
        receiver.answer = lambda _: 200
        courier.delivered(made)
        rig.drain()
        post(rig.installation, "P", "b")
        courier.delivered(made)
    assert (receiver.ids[-2:], courier.queue(made).skipped) == (["a", "b"], 0)


def test_neither_a_redirect_nor_a_proxy_takes_an_event_elsewhere(rig, courier, monkeypatch):
    with Receiver() as elsewhere, Receiver(lambda _: 307, {"Location": elsewhere.url}) as receiver:
        for name in ("no_proxy", "NO_PROXY"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{elsewhere.port}")
        made, _ = courier.subscribe(receiver.url)
        post(rig.installation, "P", "a")
        assert courier.failure(made).cause == "the receiver answered 307; redirects are not followed"
    assert elsewhere.requests == []


def test_receivers_certificate_is_checked(rig, courier, certified, monkeypatch):
    with Receiver(tls=certified[0]) as receiver:
        made, _ = courier.subscribe(receiver.url)
        post(rig.installation, "P", "a")
        assert "CERTIFICATE_VERIFY_FAILED" in courier.failure(made).cause
        monkeypatch.setenv("OBLIK_DELIVERY_CA_FILE", certified[1])
        courier.restart()
        courier.delivered(made)
    assert receiver.ids == ["a"]


def test_only_the_operator_sets_addresses_and_a_secret_is_shown_once(rig, courier):
    rig.start("2026-03-02T06:00")
    wanted = {"kind": "webhook", "recipient": "supplier", "party": "P", "address": f"{Receiver().url}?key=theirs"}
    supplier = bearer(rig.token("supplier", "P"))
    viewer = bearer(rig.token("viewer"))
    with rig.serving() as http, capture_logs() as logs:
        made = http.post("/v1/subscriptions", json=wanted).json()
        assert http.post("/v1/subscriptions", json=wanted).status_code == 409
        for headers in (supplier, viewer):
            assert http.post("/v1/subscriptions", json=wanted, headers=headers).status_code == 403
            assert http.get("/v1/subscriptions", headers=headers).status_code == 403
            assert http.post(f"/v1/subscriptions/{made['id']}/skip", headers=headers).status_code == 403
        assert http.get("/v1/delivery-failures", headers=supplier).status_code == 403
        post(rig.installation, "P", "a")
        courier.until(lambda: failures(rig.installation))
        public = http.get("/v1/delivery-failures", headers=viewer).text + str(logs)
        facts = rig.installation.bus.read({(rig.installation.store.topology.facts, 0): 0})
        assert "a delivery failed" in public
        assert "theirs" not in public
        assert made["secret"] not in public + str(facts) + http.get("/v1/subscriptions").text
        assert (courier.courier.files.folder / made["id"] / "secret").stat().st_mode & 0o077 == 0
        assert http.delete(f"/v1/subscriptions/{made['id']}").status_code == 204
        assert http.get("/v1/subscriptions").json()["items"] == failures(rig.installation) == []


def test_wiping_the_ledgers_state_sends_nothing_again_nor_revives_a_removed_subscription(rig, courier):
    with Receiver() as receiver, Receiver() as removed:
        made, _ = courier.subscribe(receiver.url)
        gone, _ = courier.subscribe(removed.url)
        unsubscribe(rig.installation, gone, "test")
        post(rig.installation, "P", "a")
        courier.delivered(made)
        client = rig.installation.store.client
        client.delete(*client.keys("oblik:{*"))
        courier.until(lambda: not courier.courier.routes)
        type(rig)(rig.installation).drain()
        post(rig.installation, "P", "b")
        courier.delivered(made)
    assert (receiver.ids, removed.ids) == (["a", "b"], [])


def test_subscription_whose_files_are_lost_says_so_and_sends_nothing(rig, courier):
    made, _ = courier.subscribe(Receiver().url)
    courier.courier.files.remove(made.id)
    post(rig.installation, "P", "a")
    assert (courier.failure(made, attempts=0).cause, courier.courier.routes) == (LOST, {})


def test_courier_with_no_subscriptions_does_not_touch_the_bus(rig):
    rig.installation.store.client.config_resetstat()
    Courier(rig.installation).step(0)
    assert set(rig.installation.store.client.info("commandstats")) == {"cmdstat_config|resetstat", "cmdstat_hscan"}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"address": "ftp://127.0.0.1/"}, "is written as https"),
        ({"address": "http://127.0.0.1/a\r\nX: y"}, "is written as https"),
        ({"address": "http://127.0.0.1:99999/"}, "Port out of range"),
        ({"address": "http://user:word@127.0.0.1/"}, "no user or password"),
        ({"kind": "email", "address": "a@example.com\nBcc: b@example.com"}, "name@example.com"),
        ({"kind": "email", "address": "a@example.com, b@example.com"}, "name@example.com"),
        ({"kind": "email", "address": "a@example.com", "feeds": ["sites"]}, "more than notices"),
        ({"party": None}, "needs a party"),
        ({"recipient": "administrator"}, "has no party"),
    ],
)
def test_bad_destination_is_refused_with_its_cause(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        Destination(
            **{"kind": "webhook", "recipient": "supplier", "party": "P", "address": "http://127.0.0.1"} | fields
        )
