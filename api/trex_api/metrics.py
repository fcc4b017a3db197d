"""Prometheus metrics."""

import shutil
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from trex_store import jobs, workers
from trex_store.store import Store


class Metrics(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store
        self._registry = registry = CollectorRegistry()
        self._requests = Counter("trex_requests", "Requests answered", ["route", "status"], registry=registry)
        self._seconds = Histogram(
            "trex_request_seconds", "Time to the first byte", ["route"], registry=registry
        )
        ProcessCollector(registry=registry)
        registry.register(self)

    def observe(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        stored = GaugeMetricFamily("trex_jobs", "Stored jobs", labels=["state"])
        for state, count in jobs.count_by_state(self._store).items():
            stored.add_metric([state], count)
        yield stored
        yield GaugeMetricFamily("trex_workers", "Live workers", len(workers.live_workers(self._store)))
        free = shutil.disk_usage(self._store.files.root).free
        yield GaugeMetricFamily("trex_disk_free_bytes", "Room in the data directory", free)

    def render(self) -> bytes:
        return generate_latest(self._registry)
