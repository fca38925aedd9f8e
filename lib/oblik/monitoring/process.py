from oblik.intake.desk import Desk


def start_monitoring(name: str, number: int, desk: Desk) -> None:
    pass
