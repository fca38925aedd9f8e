"""The metering service's handler."""

from oblik.month_close.as_ordered import keeping_for_runs
from oblik.runtime.topology import METERING
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.ledger import read_situation
from oblik_metering.channels import ChannelUpdates
from oblik_metering.held import Decision
from oblik_metering.points import PointStates
from oblik_metering.registers import PointRegisters
from oblik_schemas.inputs import Acceptance, Point
from oblik_schemas.messages import (
    AnyMessage,
    Backups,
    BackupsRead,
    Cutoff,
    Links,
    NewReadings,
    NewRows,
    OutagesChanged,
    Recompute,
    Revisit,
    UndoRows,
)


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    situation = read_situation(tx)
    points = PointStates(tx, situation)
    registers = PointRegisters(tx, situation, points)
    channels = ChannelUpdates(tx, situation, points, registers)
    for place, message in enumerate(messages):
        match message:
            case NewReadings():
                channels.receive(message.rows)
            case NewRows(kind="points"):
                changed = points.declare(message.at, [Point.model_validate_json(row) for row in message.rows])
                registers.repoint(changed)
                channels.relink(changed)
            case UndoRows(kind="points"):
                changed = points.undo(message)
                registers.repoint(changed)
                channels.relink(changed)
            case NewRows(kind="registers") | UndoRows(kind="registers"):
                channels.reopen(registers.record(message), "register")
            case Backups():
                channels.relink(points.back_up(message))
            case BackupsRead():
                channels.follow_backups(message)
            case OutagesChanged():
                channels.follow_outages(message)
            case NewRows(kind="acceptances"):
                for row in message.rows:
                    channels.decide(Decision(message.at, Acceptance.model_validate_json(row)))
            case UndoRows(kind="acceptances"):
                for revision in message.revisions:
                    for at, row in revision.undone:
                        channels.decide(Decision(at, Acceptance.model_validate_json(row), undone=True))
                    for at, row in revision.standing:
                        channels.decide(Decision(at, Acceptance.model_validate_json(row)))
            case Links():
                changed = points.link(message)
                registers.repoint(changed)
                channels.relink(changed)
            case Cutoff():
                channels.cut_off(message.days)
            case Recompute():
                channels.release_held(message.months)
                tx.revisit(points.all(), message.months, message.cause)
            case Revisit():
                channels.revisit(message.keys, message.months, message.cause)
        if channels.full or registers.full:
            tx.done = place + 1
            break
    registers.finish()
    channels.resolve()


SERVICE = Service(METERING, keeping_for_runs(handle))
