"""Why an installation turns a request down."""


class Refused(Exception):
    """The request is well formed, but cannot be met as things stand."""
