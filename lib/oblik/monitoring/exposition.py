"""Metrics in Prometheus's text format."""

from collections.abc import Iterable

from prometheus_client import PROCESS_COLLECTOR, CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.registry import Collector

from oblik.monitoring.metrics import METRICS, Sample

# These two are counted as things happen; all others are looked up by a scrape.
_COUNTED = CollectorRegistry()
REQUESTS = Counter(
    "oblik_http_requests_total", METRICS["oblik_http_requests_total"].meaning, ["route", "status"], registry=_COUNTED
)
LATENCY = Histogram(
    "oblik_http_request_seconds",
    METRICS["oblik_http_request_seconds"].meaning,
    buckets=(0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 60),
    registry=_COUNTED,
)


class _Scrape(Collector):
    def __init__(self, samples: Iterable[Sample], area: str) -> None:
        self._samples = samples
        self._area = {"area": area}

    def collect(self) -> Iterable[Metric]:
        families: dict[str, Metric] = {}
        for name, value, labels in self._samples:
            family = families.setdefault(name, _family(name))
            family.add_sample(name, labels | self._area, float(value))
        for counted in _COUNTED.collect():
            # A process that serves no API has counted nothing.
            if any(sample.value for sample in counted.samples if not sample.name.endswith("_created")):
                family = families[counted.name] = Metric(counted.name, counted.documentation, counted.type)
                for sample in counted.samples:
                    if not sample.name.endswith("_created"):
                        family.add_sample(sample.name, sample.labels | self._area, sample.value)
        return families.values()


def exposition(samples: Iterable[Sample], area: str) -> bytes:
    return generate_latest(_Scrape(samples, area))


def resident_bytes() -> list[float]:
    """This process's resident memory; nothing where there is no /proc."""
    samples = (sample for family in PROCESS_COLLECTOR.collect() for sample in family.samples)
    return [sample.value for sample in samples if sample.name == "process_resident_memory_bytes"]


def _family(name: str) -> Metric:
    return Metric(name.removesuffix("_total"), METRICS[name].meaning, METRICS[name].type)
