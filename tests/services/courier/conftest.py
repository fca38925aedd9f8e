from tests.harness.delivery import certified, courier, mailbox, quick_delivery  # noqa: F401
