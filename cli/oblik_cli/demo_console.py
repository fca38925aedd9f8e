from rich.console import Console

from oblik_cli.stack import Stack


def show_sign_in(console: Console, stack: Stack) -> None:
    pass
