"""What a forecast's chart shows besides the forecast."""

from oblik_schemas.phrases import labels

SERIES = labels("series", {"came": "Actual", "band": "Band"})
