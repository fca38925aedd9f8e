"""The metering service's handler."""

from oblik.runtime.topology import METERING
from oblik.runtime.transaction import Transaction
from oblik.runtime.worker import Service
from oblik.tables.ledger import read_situation
from oblik_metering.channels import ChannelUpdates
from oblik_metering.held import Decision
from oblik_metering.points import PointStates
from oblik_schemas.inputs import Acceptance, Point
from oblik_schemas.messages import AnyMessage, Cutoff, Links, NewReadings, NewRows, Recompute, Revisit, UndoRows


def handle(tx: Transaction, messages: list[AnyMessage]) -> None:
    situation = read_situation(tx)
    points = PointStates(tx, situation)
    channels = ChannelUpdates(tx, situation, points)
    for place, message in enumerate(messages):
        match message:
            case NewReadings():
                channels.receive(message.rows)
            case NewRows(kind="points"):
                channels.relink(points.declare(message.at, [Point.model_validate_json(row) for row in message.rows]))
            case UndoRows(kind="points"):
                channels.relink(points.undo(message))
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
                channels.relink(points.link(message))
            case Cutoff():
                channels.cut_off(message.days)
            case Recompute():
                channels.release_held(message.months)
                tx.revisit(points.all(), message.months, message.cause)
            case Revisit():
                channels.revisit(message.keys, message.months, message.cause)
        if channels.full:
            tx.done = place + 1
            break
    channels.resolve()


SERVICE = Service(METERING, handle)
