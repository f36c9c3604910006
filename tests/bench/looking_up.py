"""Replaying and looking things up."""

from tests.bench.bench import fill, timed_command


def replay(bench):
    memory = {}
    for count in (2_000, 20_000):
        with bench.site() as site:
            fill(site, count)
            seconds, memory[count] = timed_command("replay", "--config", site.config)
            if count == 20_000:
                bench.report("20,000 files from the store", seconds, "s", at_most=60)
                site.run("archive", "export", site.folder / "out")
                seconds, megabytes = timed_command("replay", "--from", site.folder / "out")
                bench.report("20,000 files from an export", seconds, "s", at_most=60)
                bench.report("peak memory, from the export", megabytes, "MB")
    for count, megabytes in memory.items():
        bench.report(f"peak memory, {count:,} files from the store", megabytes, "MB")


BENCHMARKS = (replay,)
