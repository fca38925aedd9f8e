"""TLS and passwords for Kafka, in the forms that its two clients take."""

import asyncio
import ssl
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, FilePath, SecretStr, model_validator

from oblik.runtime.buses.bus import BusError, SignInRefused
from oblik.runtime.config import Variables

_ANSWER_MS = 4000


class KafkaSecurity(Variables):
    """How Oblik signs in to Kafka."""

    kafka_user: str | None = Field(None, description="The SASL user.")
    kafka_password: SecretStr | None = Field(None, description="Its password.")
    kafka_mechanism: Literal["SCRAM-SHA-512", "SCRAM-SHA-256", "PLAIN"] = Field(
        "SCRAM-SHA-512", description="The SASL mechanism."
    )
    kafka_tls: bool | None = Field(
        None,
        description="Unset: on with a user or a certificate. The broker's certificate and name are always checked.",
    )
    kafka_ca: FilePath | None = Field(None, description="A PEM file of authorities to trust. Unset: the system's.")
    kafka_certificate: FilePath | None = Field(None, description="One PEM file with the client's key and certificate.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.kafka_user is None) != (self.kafka_password is None):
            raise ValueError("set both OBLIK_KAFKA_USER and OBLIK_KAFKA_PASSWORD, or neither")
        if self.kafka_tls is False and (self.kafka_ca or self.kafka_certificate):
            raise ValueError("OBLIK_KAFKA_CA and OBLIK_KAFKA_CERTIFICATE are for TLS, and OBLIK_KAFKA_TLS turns it off")
        try:
            self.context()
        except ssl.SSLError as error:
            raise ValueError(f"OBLIK_KAFKA_CA or OBLIK_KAFKA_CERTIFICATE is not a usable PEM file: {error}") from None
        return self

    def context(self) -> ssl.SSLContext | None:
        implied = self.kafka_tls is None and (self.kafka_user or self.kafka_ca or self.kafka_certificate)
        return _context(self.kafka_ca, self.kafka_certificate) if self.kafka_tls or implied else None

    @property
    def protocol(self) -> str:
        return ("SASL_" if self.kafka_user else "") + ("SSL" if self.context() else "PLAINTEXT")


@cache
def _context(ca: Path | None, certificate: Path | None) -> ssl.SSLContext:
    """A TLS context that checks the broker's certificate and its name."""
    context = ssl.create_default_context(cafile=ca)
    if certificate:
        # An empty password, or OpenSSL would ask the terminal for an encrypted key's.
        context.load_cert_chain(certificate, password="")
    return context


def kafka_options() -> dict[str, Any]:
    """The security options of a kafka-python client."""
    security = KafkaSecurity()
    options: dict[str, Any] = {"security_protocol": security.protocol, "ssl_context": security.context()}
    if security.kafka_password:
        options["sasl_mechanism"] = security.kafka_mechanism
        options["sasl_plain_username"] = security.kafka_user
        options["sasl_plain_password"] = security.kafka_password.get_secret_value()
    return options


def faust_credentials() -> Any:
    from faust.auth import SASLCredentials, SSLCredentials

    security = KafkaSecurity()
    context = security.context()
    if security.kafka_password is None:
        return SSLCredentials(context) if context else None
    password = security.kafka_password.get_secret_value()
    mechanism = security.kafka_mechanism
    return SASLCredentials(username=security.kafka_user, password=password, ssl_context=context, mechanism=mechanism)


def sign_in_failure(servers: Sequence[str]) -> BusError | None:
    """Why a broker that is there does not let Oblik in.

    kafka-python raises the same timeout for every cause, and drops an answer that it reads together with the hang-up
    after it. So Faust's client asks.
    """
    options = kafka_options()
    if options["security_protocol"] == "PLAINTEXT":
        return None

    async def ask_all() -> list[BusError | None]:
        return await asyncio.gather(*(_try_signing_in(server, options) for server in servers))

    # The caller's thread may be running a loop of its own.
    with ThreadPoolExecutor(1) as thread:
        return next(filter(None, thread.submit(asyncio.run, ask_all()).result()), None)


async def _try_signing_in(server: str, options: dict[str, Any]) -> BusError | None:
    from aiokafka import errors
    from aiokafka.conn import create_conn, get_ip_port_afi

    host, port, _ = get_ip_port_afi(server)
    try:
        connection = await create_conn(host, port, request_timeout_ms=_ANSWER_MS, **options)
    except errors.SaslAuthenticationFailed as error:
        return SignInRefused(f"Kafka at {server} refuses the user or the password: {error}")
    except errors.UnsupportedSaslMechanismError:
        return SignInRefused(f"Kafka at {server} does not offer {options['sasl_mechanism']}; see OBLIK_KAFKA_MECHANISM")
    except (errors.KafkaError, OSError) as error:
        # A client's certificate is refused only after the handshake, as a broken connection.
        cause = error.__cause__ or error
        if isinstance(cause, ConnectionResetError | EOFError | ssl.SSLEOFError):
            # A proxy before a starting broker does the same, so waiting may help.
            return BusError(f"Kafka at {server} hangs up on {options['security_protocol']}; see OBLIK_KAFKA_TLS")
        return SignInRefused(f"Kafka at {server}: {cause}") if isinstance(cause, ssl.SSLError) else None
    await asyncio.wait([connection.close()], timeout=1)
    return None
