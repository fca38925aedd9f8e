"""The courier's process: webhooks and e-mail. A subscription has a thread only while it has something to send."""

import fcntl
import time
from datetime import date

from oblik.delivery import subscriptions
from oblik.delivery.cursors import Cursors
from oblik.delivery.settings import DeliverySettings
from oblik.delivery.subscriptions import ORDERS, Order, Subscription
from oblik.delivery.watch import Watch
from oblik.installation.handle import Installation
from oblik.runtime.background import keep_doing
from oblik.runtime.heartbeat import beat
from oblik.tables.ledger import CALENDAR
from oblik_courier.route import Carrier, Route

_IDLE_SECONDS = 1.0
_BUSY_SECONDS = 0.2


def deliver(installation: Installation) -> None:
    courier = Courier(installation)
    courier.files.folder.mkdir(parents=True, exist_ok=True)
    with (courier.files.folder / ".lock").open("w") as lock:
        # Two would send everything twice, so a second one stands by.
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                beat("deliveries")
                time.sleep(_IDLE_SECONDS)
        keep_doing("deliveries", courier.step, pause=0).join()


class Courier:
    def __init__(self, installation: Installation) -> None:
        self.files = Cursors(installation.store.config)
        self.routes: dict[str, Route] = {}
        self._addresses: dict[str, str] = {}
        self._installation = installation
        self._settings = DeliverySettings()
        self._watch = Watch(installation.bus)

    def step(self, wait: float = _IDLE_SECONDS) -> None:
        self._follow(subscriptions.listed(self._installation))
        if not self.routes:
            time.sleep(wait)
            return
        soon = any(route.due_soon(self._watch.ends) for route in self.routes.values())
        topics = {topic for route in self.routes.values() for topic in route.cursor.offsets}
        self._watch.step(topics, min(wait, _BUSY_SECONDS) if soon else wait)
        orders = self._installation.entries(ORDERS, Order)
        for key, route in self.routes.items():
            route.attend(self._watch.ends, orders.get(key))

    def _follow(self, wanted: dict[str, Subscription]) -> None:
        for key in self.routes.keys() - wanted.keys():
            self.routes.pop(key).cancelled = True
            del self._addresses[key]
        for key, route in list(self.routes.items()):
            # A route to the new address goes on from the same cursor.
            if wanted[key].address != self._addresses[key] and not route.busy:
                del self.routes[key]
        for key in wanted.keys() - self.routes.keys():
            if cursor := self.files.read(key):
                # A topic that was restored from a backup may be shorter than what was delivered from it.
                cursor.offsets = {t: min(offset, self._installation.bus.end(t)) for t, offset in cursor.offsets.items()}
                carrier = self._carrier(wanted[key])
                bus = self._installation.bus
                self.routes[key] = Route(key, cursor, carrier, bus, self.files, self._settings, self._live_from)
                self._addresses[key] = wanted[key].address

    def _live_from(self) -> date | None:
        return self._installation.situation().settings.live_from if self._installation.view.get(CALENDAR, "") else None

    def _carrier(self, subscription: Subscription) -> Carrier:
        # Imported late, so that a courier with nothing to do stays small.
        if subscription.kind == "webhook":
            from oblik_courier.webhooks import Webhook

            return Webhook(subscription, self.files, self._settings)
        from oblik_courier.emails import EmailCarrier

        return EmailCarrier(subscription, self._installation, self._settings)
