from tests.harness.delivery import courier, quick_delivery  # noqa: F401
