"""A small operator, and files for it."""

import io
import zipfile
from datetime import date
from email.message import EmailMessage

from oblik.installation.tokens import Principal
from oblik.intake import files, receipts
from oblik.tables.metering import CHANNELS
from tests.harness.rig import OPERATOR, site

DAY = "2026-03-10"
BEFORE_CUTOFF, AFTER_CUTOFF = "2026-03-11T08:00+02:00", "2026-03-11T12:00+02:00"
EAST = Principal(name="east", role="metering", party="EAST")
WEST = Principal(name="west", role="metering", party="WEST")
SENDERS = {
    "east": {"mail": ["Askoe@East.example"], "metering_operator": "EAST"},
    "mega": {"unit": "MWh", "files": ["mega*"]},
}


def start(rig, now=BEFORE_CUTOFF, senders=SENDERS):
    rig.start(now, senders=senders)
    rig.send("sites", site("E1", metering_operator="EAST"), site("W1", metering_operator="WEST"))
    return rig


def set_senders(rig, senders):
    settings = rig.installation.situation().settings
    rig.installation.configure(type(settings).model_validate(settings.model_dump() | {"senders": senders}), "test")
    rig.drain()


def table(day=DAY, **kwh):
    header = "point,day," + ",".join(f"h{hour}" for hour in range(1, 25))
    return "\n".join([header, *(f"{point},{day}" + f",{value}" * 24 for point, value in kwh.items()), ""]).encode()


def maket(kwh, point="E1", stamp="0310"):
    return f"((//30817:{stamp}:000057:++\r\n({point}):{24 * kwh}:{f'{kwh}:' * 24}\r\n==))\r\n".encode()


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return packed.getvalue()


def arrival(rig, name="readings.csv", by=OPERATOR, **more):
    return files.Arrival(**{"name": name, "way": "upload", "by": by, "at": rig.installation.clock.now(), **more})


def take(rig, data, name="readings.csv", by=OPERATOR, **more):
    receipt = files.take(rig.installation, arrival(rig, name, by, **more), data)
    rig.drain()
    return receipt


def channel(rig, point="E1", day=DAY):
    rig.drain()
    return rig.view.get(CHANNELS["in"], point, date.fromisoformat(day))


def kwh(rig, point="E1", day=DAY):
    """Of the first hour, as measured."""
    found = channel(rig, point, day)
    return found.measured[0] / 1000 if found and found.measured[0] is not None else None


def listed(rig, reader=OPERATOR):
    rig.drain()
    return list(receipts.listed(rig.installation, reader))


def letter(body=b"", files=None, **headers):
    message = EmailMessage()
    for name, value in ({"From": "АСКОЕ <askoe@east.example>", "To": "oblik@op.example"} | headers).items():
        message[name] = value
    message.set_content(body.decode())
    for name, data in (files or {}).items():
        message.add_attachment(data, "application", "octet-stream", filename=name)
    return message
