"""Print a supplier's daily graphs as they come, from Kafka or from the HTTP stream.

    python subscriber.py kafka localhost:9092 oblik.main.supplier.P.graphs
    OBLIK_TOKEN=... python subscriber.py sse http://localhost:8118 P

It starts from the first event. A lasting subscriber stores its offset or last id together with the graphs.
"""

import json
import os
import sys
import time
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen


def from_kafka(servers, topic):
    from kafka import KafkaConsumer  # pip install kafka-python

    # A secured cluster also needs security_protocol, sasl_mechanism, sasl_plain_username and sasl_plain_password.
    for record in KafkaConsumer(topic, bootstrap_servers=servers, auto_offset_reset="earliest"):
        yield json.loads(record.value)


def from_stream(address, supplier):
    url = f"{address}/v1/suppliers/{quote(supplier)}/stream?feed=graphs&start=beginning"
    headers = {"Authorization": f"Bearer {os.environ['OBLIK_TOKEN']}"}
    while True:
        try:
            with urlopen(Request(url, headers=headers), timeout=60) as stream:
                fields = {}
                for line in stream:
                    if line.strip():
                        name, _, value = line.partition(b": ")
                        fields[name] = value.strip()
                    elif b"data" in fields:
                        yield json.loads(fields.pop(b"data"))
                        headers["Last-Event-ID"] = fields[b"id"]
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code < 500 and error.code != 429:
                sys.exit(error.read().decode())
            print(f"connecting again: {error}", file=sys.stderr)
        time.sleep(1)


def main(source, *where):
    versions = {}
    for event in {"kafka": from_kafka, "sse": from_stream}[source](*where):
        # An event may come twice. The highest version of a day stands.
        if event["type"] == "graph" and event["version"] > versions.get(event["day"], 0):
            versions[event["day"]] = event["version"]
            print(event["day"], event["status"], event["total_wh"], "Wh", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
