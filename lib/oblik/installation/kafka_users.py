"""Kafka users for suppliers and metering operators, each confined to its own topics and consumer groups."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from kafka import admin as kafka
from kafka.errors import KafkaError, NoError, SecurityDisabledError

from oblik.runtime.buses.bus import BusError

MECHANISM = "SCRAM-SHA-512"
_TOPIC = kafka.ResourceType.TOPIC
_GROUP = kafka.ResourceType.GROUP
_PATTERN = kafka.ACLResourcePatternType
_OPERATION = kafka.ACLOperation
# A writer chooses neither a record's time, which would backdate a reading, nor a codec that Oblik's client lacks.
_WRITTEN_BY_OTHERS = {"message.timestamp.type": "LogAppendTime", "compression.type": "uncompressed"}


@dataclass(frozen=True)
class KafkaUser:
    admin: Any
    name: str

    @property
    def group_prefix(self) -> str:
        """A party's word has no dot, so no prefix is the start of another."""
        return f"{self.name}."

    def exists(self) -> bool:
        with _explained():
            return bool(self.admin.describe_user_scram_credentials([self.name])[self.name]["credential_infos"])

    def allow(self, reads: Sequence[str], writes: Sequence[str]) -> None:
        rights = [(_OPERATION.READ, kafka.ResourcePattern(_GROUP, self.group_prefix, _PATTERN.PREFIXED))]
        rights += [(_OPERATION.READ, kafka.ResourcePattern(_TOPIC, topic)) for topic in reads]
        rights += [(_OPERATION.WRITE, kafka.ResourcePattern(_TOPIC, topic)) for topic in writes]
        acls = [kafka.ACL(f"User:{self.name}", "*", op, kafka.ACLPermissionType.ALLOW, what) for op, what in rights]
        with _explained():
            for topic in writes:
                self._guard(topic)
            for failure in self.admin.create_acls(acls)["failed"]:
                raise failure()

    def set_password(self) -> str:
        """The broker keeps only a salted hash of it."""
        password = secrets.token_hex(24)
        self._alter(kafka.UserScramCredentialUpsertion(self.name, MECHANISM, password))
        return password

    def remove(self) -> bool:
        """Say whether there was anything to remove. A connection outlives its password, so the rights go first."""
        anything = kafka.ResourcePatternFilter(kafka.ResourceType.ANY, None, _PATTERN.ANY)
        its_rights = kafka.ACLFilter(f"User:{self.name}", None, _OPERATION.ANY, kafka.ACLPermissionType.ANY, anything)
        with _explained():
            [(_, removed, failure)] = self.admin.delete_acls([its_rights])
            if failure not in (NoError, SecurityDisabledError):
                raise failure()
        if existed := self.exists():
            self._alter(kafka.UserScramCredentialDeletion(self.name, MECHANISM))
        return existed or bool(removed)

    def _guard(self, topic: str) -> None:
        """Someone else may have made the topic, with other settings."""
        resource = kafka.ConfigResource("topic", topic, dict(_WRITTEN_BY_OTHERS))
        outcome = self.admin.alter_configs([resource], raise_on_unknown=False)["topic"][topic]
        if outcome != "OK":
            raise BusError(f"Kafka did not configure {topic}: {outcome}")

    def _alter(self, change: Any) -> None:
        with _explained():
            if cause := self.admin.alter_user_scram_credentials([change])[self.name]:
                raise BusError(f"Kafka did not change the user {self.name}: {cause}")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except SecurityDisabledError:
        raise BusError(
            "this Kafka has no authorizer, so any client can read any topic; set its `authorizer.class.name`, "
            "or give HTTP access alone with `oblik token create`"
        ) from None
    except KafkaError as error:
        raise BusError(f"Kafka: {error}") from error
