"""Settings that a command was given as a file."""

from oblik.installation.handle import Installation
from oblik.installation.settings_changes import apply_file
from oblik_cli.terminal import user, warn
from oblik_schemas.settings import Settings


def store_settings(installation: Installation, settings: Settings) -> None:
    """Every difference between the file and the installation is printed."""
    for line in apply_file(installation, settings, user()):
        warn(line)
