"""A supplier's hourly graph as a table: `OBLIK_TOKEN=… python graphs.py URL SUPPLIER FROM TO`. It needs pandas."""

import os
import sys
from urllib.parse import quote

import pandas

url, supplier, first, last = sys.argv[1:]
hours = pandas.read_csv(
    f"{url}/v1/suppliers/{quote(supplier)}/graphs?format=csv&from={first}&to={last}",
    storage_options={"Authorization": f"Bearer {os.environ['OBLIK_TOKEN']}"},
    dtype={"supplier": str, "site": str},
)
hours["start"] = pandas.to_datetime(hours["start"], utc=True).dt.tz_convert("Europe/Kyiv")
print(hours.groupby("day")["total_kwh"].agg(["count", "sum"]))
