from rich.console import Console

from oblik.intake.desk import Desk


def show_month(console: Console, desk: Desk) -> None:
    pass
