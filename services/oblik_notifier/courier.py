import threading

from oblik.intake.desk import Desk


def deliver(desk: Desk) -> None:
    threading.Event().wait()
