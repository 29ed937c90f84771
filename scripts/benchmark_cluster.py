"""Compares a two-worker Dask cluster on loopback with `sinter collect`, and measures what a batch costs to manage."""

import argparse

from benchmarks.commands import loopback_cluster, seconds_per_batch, sinter_and_cluster


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--decoder", default="harmony_correlated")
    parser.add_argument("--shots", type=int, default=2_000_000, help="shots in each timed run")
    parser.add_argument("--repeats", type=int, default=3, help="pairs of timed runs")
    parser.add_argument("--batches", type=int, default=1000, help="one-shot batches for the cost of management")
    args = parser.parse_args()

    with loopback_cluster() as client:
        if args.batches:
            cost = seconds_per_batch(client, args.batches)
            print(f"Scheduler and collector use {1000 * cost:.1f} ms of CPU a batch: {1 / cost:.0f} batches a second")
        for _ in range(args.repeats):
            local, remote = sinter_and_cluster(client, args.decoder, args.shots)
            for clock, theirs, ours in (("wall", local.wall, remote.wall), ("CPU", local.processor, remote.processor)):
                print(f"{clock:>4}: sinter {theirs:.1f} s, cluster {ours:.1f} s, throughput ratio {theirs / ours:.2f}")


if __name__ == "__main__":
    main()
