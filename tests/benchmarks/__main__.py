from tests.benchmarks import processing, service
from tests.benchmarks.rows import report

if __name__ == "__main__":
    report(
        [
            processing.channel_statistics,
            processing.paced_channels,
            processing.m4s,
            processing.sweep,
            service.recording,
            service.lateness,
            service.turnaround,
            service.many_results,
            service.idle,
        ]
    )
