"""Passwords and TLS for Kafka and Redis, as they are configured."""

import ssl

import pytest
from redis.connection import parse_url
from typer.testing import CliRunner

from oblik.runtime.buses.security import faust_credentials, kafka_options
from oblik.runtime.config import Config
from oblik_cli.main import app

PASSWORD = "тс-с/@?#&%2F +:hush"


def set_variables(monkeypatch, **variables):
    for name, value in variables.items():
        monkeypatch.setenv(f"OBLIK_{name}", str(value))


def test_redis_password_of_any_characters_comes_from_a_file_and_stays_there(monkeypatch, tmp_path):
    (file := tmp_path / "пароль і CA").write_text(f"\ufeff{PASSWORD}\r\n", "utf-8")
    set_variables(monkeypatch, REDIS="rediss://oblik@127.0.0.1:7000/2", REDIS_PASSWORD_FILE=file, REDIS_CA=file)
    config = Config()
    wanted = {"username": "oblik", "password": PASSWORD, "port": 7000, "db": 2, "ssl_ca_certs": str(file)}
    assert wanted.items() <= parse_url(config.redis_url).items()
    assert config.environment()["OBLIK_REDIS_PASSWORD_FILE"] == str(file)
    assert "hush" not in repr(config) + config.model_dump_json() + repr(config.environment())
    overridden = Config(redis_password="other").environment()
    assert (overridden["OBLIK_REDIS_PASSWORD"], "OBLIK_REDIS_PASSWORD_FILE" in overridden) == ("other", False)


def test_embedded_socket_is_found_in_a_folder_of_any_name():
    config = Config(data="/дані #1?50%20")
    assert parse_url(config.redis_url)["path"] == str(config.socket)


@pytest.mark.parametrize(
    ("variables", "protocol"),
    [
        ({}, "PLAINTEXT"),
        ({"KAFKA_TLS": "true"}, "SSL"),
        ({"KAFKA_USER": "oblik", "KAFKA_PASSWORD": PASSWORD}, "SASL_SSL"),
        ({"KAFKA_USER": "oblik", "KAFKA_PASSWORD": PASSWORD, "KAFKA_TLS": "false"}, "SASL_PLAINTEXT"),
    ],
)
def test_both_kafka_clients_verify_tls_unless_it_is_turned_off(monkeypatch, variables, protocol):
    set_variables(monkeypatch, **variables)
    options = kafka_options()
    credentials = faust_credentials()
    assert options["security_protocol"] == (credentials.protocol.value if credentials else "PLAINTEXT") == protocol
    assert options.get("sasl_plain_password") == variables.get("KAFKA_PASSWORD")
    context = options["ssl_context"]
    assert bool(context and context.check_hostname and context.verify_mode == ssl.CERT_REQUIRED) == ("SSL" in protocol)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"REDIS": "user:hush@127.0.0.1"}, "OBLIK_REDIS is not an address"),
        ({"REDIS": "redis://:hush/more@127.0.0.1"}, "goes in OBLIK_REDIS_PASSWORD"),
        ({"REDIS": "redis://:hush@127.0.0.1", "REDIS_CA": __file__}, "must begin with rediss://"),
        ({"REDIS_PASSWORD": "hush"}, "needs OBLIK_REDIS"),
        ({"REDIS_PASSWORD_FILE": "hush"}, "cannot be read"),
        ({"REDIS_PASSWORD_FILE": "/dev/null"}, "is empty"),
        ({"REDIS_PASSWORD_FILE": __file__, "REDIS_PASSWORD": "hush"}, "not both"),
    ],
)
def test_bad_redis_setting_is_explained_without_the_password(monkeypatch, variables, cause):
    set_variables(monkeypatch, **variables)
    result = CliRunner().invoke(app, ["token", "list"])
    assert (result.exit_code, cause in result.output, "hush" in result.output) == (2, True, False), result.output


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({}, "set both OBLIK_KAFKA_USER"),
        ({"KAFKA_USER": "oblik", "KAFKA_CA": __file__}, "not a usable PEM file"),
        ({"KAFKA_USER": "oblik", "KAFKA_CA": __file__, "KAFKA_TLS": "no"}, "turns it off"),
    ],
)
def test_bad_kafka_setting_is_explained_without_the_password(monkeypatch, variables, cause):
    set_variables(monkeypatch, KAFKA_PASSWORD="hush", **variables)
    with pytest.raises(ValueError, match=cause) as raised:
        kafka_options()
    assert "hush" not in str(raised.value)
