"""The courier: events as webhooks and e-mail."""
