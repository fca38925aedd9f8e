"""Bringing events to those who do not read Kafka."""
