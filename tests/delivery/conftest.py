from tests.harness.delivery import certified, mailbox, quick_delivery  # noqa: F401
