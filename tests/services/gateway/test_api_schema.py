"""The OpenAPI document is valid, and no request that Schemathesis makes from it gets a server error."""

import re
from types import SimpleNamespace

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from oblik_gateway.app import create_app
from tests.harness.rivals import AFTER, OURS, rivals

DOCUMENT = create_app(SimpleNamespace()).openapi()
OPERATIONS = [(path, method) for path, own in DOCUMENT["paths"].items() for method in own]
# Half the requests name things that exist, or few would get past a 404.
REAL = {"supplier": OURS, "site": "OWN-A", "point": "OWN-A", "day": AFTER, "month": "2026-03", "run": 2, "hour": 1}


@pytest.fixture(scope="module")
def api(valkey_url, tmp_path_factory):
    with rivals(valkey_url, tmp_path_factory.mktemp("schema"), duties=False) as world:
        schema = schemathesis.openapi.from_asgi("/v1/openapi.json", world.http.app)
        # Left on, most of the invalid requests would only have an invalid token.
        schema.config.generation.update(with_security_parameters=False)
        yield schema, dict(world.http.headers)


def test_document_is_valid_and_every_operation_needs_a_token(api):
    api[0].validate()
    references = set(re.findall(r"'\$ref': '([^']+)'", repr(DOCUMENT)))
    assert references <= {f"#/components/schemas/{name}" for name in DOCUMENT["components"]["schemas"]}
    operations = [DOCUMENT["paths"][path][method] for path, method in OPERATIONS]
    assert len({own["operationId"] for own in operations}) == len(operations)
    assert all({"token": []} in own["security"] for own in operations)


# A stream never ends.
@pytest.mark.parametrize(("path", "method"), [own for own in OPERATIONS if not own[0].endswith("/stream")])
def test_generated_requests_get_no_server_error(api, path, method):
    operation, headers = api[0][path][method], {"Authorization": api[1]["authorization"]}
    cases = operation.as_strategy()
    if any(operation.iter_parameters()) or operation.body:
        cases |= operation.as_strategy(generation_mode=GenerationMode.NEGATIVE)

    @settings(
        max_examples=8,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(cases, st.booleans())
    def ask(case, real):
        if real and case.path_parameters:
            case.path_parameters.update({name: REAL[name] for name in REAL.keys() & case.path_parameters.keys()})
        response = case.call(headers=headers)
        assert response.status_code != 401
        # A refusal has `detail` as text, or a receipt.
        conformance = [response_schema_conformance] if response.status_code < 300 else []
        case.validate_response(response, checks=[not_a_server_error, *conformance])

    ask()
