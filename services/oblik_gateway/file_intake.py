from oblik.intake.desk import Desk


def start_file_intake(desk: Desk) -> None:
    pass
