import os

from tests.benchmarks import fleet, live, monitoring, processing, service, sweeps, unattended, wire
from tests.benchmarks.rows import report

if __name__ == "__main__":
    # As the `bandwatch` command does. It reaches the baselines too.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    report(
        [
            processing.channel_statistics,
            processing.paced_channels,
            processing.m4s,
            processing.overlapped_m4s,
            sweeps.sweep,
            sweeps.overlapped_sweep,
            sweeps.busy_sweeps,
            service.recording,
            service.lateness,
            service.turnaround,
            service.many_results,
            service.idle,
            live.live_view,
            unattended.continuous,
            unattended.idle_wear,
            unattended.wear,
            unattended.database_size,
            unattended.large_replies,
            unattended.million_results,
            monitoring.history,
            monitoring.watched_week,
            fleet.fleet,
            wire.link_traffic,
        ]
    )
