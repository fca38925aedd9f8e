"""Send one metering point's hourly kWh for a day. An empty argument is a missing hour.

OBLIK_TOKEN=... python sender.py http://localhost:8118 S1 2026-03-01 1.5 1.25 "" 2 ...
"""

import json
import os
import sys
import time
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.request import Request, urlopen


def send(address, readings):
    """Returns the receipt. Sending the same readings again changes no figure, so it is safe to retry."""
    headers = {"Authorization": f"Bearer {os.environ['OBLIK_TOKEN']}", "Content-Type": "application/json"}
    request = Request(f"{address}/v1/readings", json.dumps(readings).encode(), headers)
    for pause in (1, 2, 4, 8, 16, 32):
        try:
            with urlopen(request, timeout=60) as answer:
                return json.load(answer)
        except (OSError, HTTPException) as error:
            if isinstance(error, HTTPError) and error.code < 500 and error.code != 429:
                sys.exit(error.read().decode())
            print(f"trying again in {pause} s: {error}", file=sys.stderr)
        time.sleep(pause)
    sys.exit("gave up; the readings may not be stored")


def main(address, point, day, *kwh):
    # Values go as text, so that no float rounds them.
    receipt = send(address, [{"point": point, "day": day, "kwh": [value or None for value in kwh]}])
    print("accepted", receipt["accepted"])
    # In a batch, the good rows are stored even if others are rejected.
    for problem in receipt["rejected"] + receipt["warnings"]:
        print(f"row {problem['row']}: {problem['cause']}", file=sys.stderr)
    sys.exit(1 if receipt["rejected"] else 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
