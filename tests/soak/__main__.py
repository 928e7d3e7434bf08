from tests.benchmarks.rows import report
from tests.soak import boundaries, faults, fleet, kills, link, managed

report(
    [
        kills.kills,
        kills.kills_on_servers,
        link.poor_link,
        faults.radio_faults,
        fleet.fleet,
        managed.managed_fleet,
        boundaries.boundaries,
    ]
)
