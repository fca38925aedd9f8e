"""How fast files are read: `python -m bench.parsing [ROWS]`. Each file is made in memory, and each sum is checked."""

import random
import sys
import time
from collections.abc import Iterator
from datetime import date

from stdnum.eu import eic

from oblik.intake.chunks import Context
from oblik.intake.reader import read_file
from oblik.reports.makets import write_maket

DAY = date(2026, 3, 15)
RUNS = 3
SITES_PER_READING = 11


def codes(count: int) -> Iterator[str]:
    for number in range(count):
        stem = f"62Z{number:012}"
        yield stem + eic.calc_check_digit(stem)


def reading_files(count: int) -> Iterator[tuple[str, bytes, int]]:
    """Each file with its Wh in all. Every row has its own point and time of receipt, and values have three decimals."""
    dice = random.Random(1)
    graphs = {code: [dice.randrange(2_000_000) for _ in range(24)] for code in codes(count)}
    total = sum(map(sum, graphs.values()))

    def kwh(values: list[int], mark: str) -> str:
        return mark.join(f"{wh // 1000}.{wh % 1000:03}" for wh in values)

    def received(number: int) -> str:
        return f"{number // 3600 % 8:02}:{number // 60 % 60:02}:{number % 60:02}"

    header = "point,day,direction,received_at," + ",".join(f"h{n}" for n in range(1, 26))
    rows = (f"{c},{DAY},in,2026-03-16T{received(n)}+02:00,{kwh(wh, ',')}," for n, (c, wh) in enumerate(graphs.items()))
    yield "readings, CSV", "\n".join([header, *rows]).encode(), total
    rows = (f"{c};15.03.2026;прийом;;{kwh(wh, ';').replace('.', ',')};" for c, wh in graphs.items())
    yield (
        "readings, CSV in cp1251 with decimal commas",
        "\r\n".join([header.replace(",", ";"), *rows]).encode("cp1251"),
        total,
    )
    rows = (f"({c}):{kwh([sum(wh), *wh], ':')}:" for c, wh in graphs.items())
    yield "readings, maket 30817", "\r\n".join(["((//30817:0315:1:++", *rows, "==))"]).encode(), total
    whole = {code: [1000 * value for value in wh] for code, wh in graphs.items()}
    yield "readings, maket 30900", write_maket("30900", DAY, "1", whole), 1000 * total
    rows = (f"({c}1):{kwh([2 * sum(wh), *wh, *wh], ':')}:" for c, wh in graphs.items())
    yield "readings, maket 30917, half-hours", "\r\n".join(["((//30917:0315:1:++", *rows, "==))"]).encode(), 2 * total


def site_file(count: int) -> bytes:
    suppliers = [code.replace("Z", "P") for code in codes(40)]
    rows = (f"{code},Споживач {n},{suppliers[n % 40]},b,,,no,{n % 300}" for n, code in enumerate(codes(count)))
    return "\n".join(["site,consumer,supplier,group,from,to,mandatory,capacity_kw", *rows]).encode()


def measure(title: str, data: bytes, count: int, total_wh: int) -> None:
    name = title.partition(",")[0]
    context = Context(DAY)
    found = [0, 0]
    for chunk in read_file(name, data, context):
        found[0] += len(chunk.lines)
        found[1] += sum(wh or 0 for reading in chunk.readings for wh in reading.wh)
    if found != [count, total_wh]:
        sys.exit(f"{title}: read {found} rows and Wh, not {[count, total_wh]}")
    runs = []
    for _ in range(RUNS):
        wall = time.perf_counter()
        cpu = time.process_time()
        for _ in read_file(name, data, context):
            pass
        runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = sorted(runs)[RUNS // 2]
    print(f"{title:45}{count:>10,} rows {len(data) / 2**20:5.0f} MiB {wall:6.2f} s ({cpu:.2f} s of CPU)", flush=True)


def main(count: int) -> None:
    for title, data, total_wh in reading_files(count):
        measure(title, data, count, total_wh)
    measure("sites, CSV", site_file(SITES_PER_READING * count), SITES_PER_READING * count, 0)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
