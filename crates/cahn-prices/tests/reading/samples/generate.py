"""Writes the binary samples in this folder. Every price is made up.

Needs pyarrow and xlwt. Each sample holds 1.5, 2.5 and 3.5 for three hours from 2024-01-15 00:00.
"""

import gzip
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
import xlwt

HERE = Path(__file__).parent
TIMES = [datetime(2024, 1, 15, tzinfo=UTC) + timedelta(hours=hour) for hour in range(3)]
PRICES = [1.5, 2.5, 3.5]


def parquet(name: str, columns: dict[str, Any], **options: Any) -> None:
    path = HERE / f"{name}.parquet"
    pq.write_table(
        pa.table(columns), path, store_schema=False, write_statistics=False, **options
    )


def workbook() -> None:
    book = xlwt.Workbook()
    sheet = book.add_sheet("Results")
    sheet.write(0, 0, "Time (UTC)")
    sheet.write(0, 1, "Price (EUR/MWh)")
    style = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for row, (time, price) in enumerate(zip(TIMES, PRICES, strict=True), start=1):
        sheet.write(row, 0, time.replace(tzinfo=None), style)
        sheet.write(row, 1, price)
    book.save(HERE / "plain.xls")


def archives() -> None:
    rows = [
        f"{time.isoformat()},{price}\n"
        for time, price in zip(TIMES, PRICES, strict=True)
    ]
    text = "time,price\n" + "".join(rows)
    (HERE / "plain.csv.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
    with zipfile.ZipFile(HERE / "plain.zip", "w") as archive:
        archive.writestr(zipfile.ZipInfo("prices.csv"), text, zipfile.ZIP_DEFLATED)


def main() -> None:
    plain = {"time": TIMES, "price": PRICES}
    parquet("snappy", plain | {"zone": ["DK1"] * 3})
    parquet(
        "zstd", plain, compression="zstd", data_page_version="2.0", row_group_size=2
    )
    parquet("brotli", plain, compression="brotli")
    decimals = pa.array([Decimal(str(price)) for price in PRICES], pa.decimal128(9, 2))
    parquet(
        "decimal",
        plain | {"price": decimals, "tags": [["a"], [], None]},
        compression="gzip",
    )
    local = pa.array([time.replace(tzinfo=None) for time in TIMES], pa.timestamp("ns"))
    parquet(
        "naive",
        {"time": local, "price": pa.array(PRICES, pa.float32())},
        compression="none",
    )
    parquet(
        "nulls",
        {"time": [*TIMES, TIMES[2] + timedelta(hours=1)], "price": [*PRICES, None]},
    )
    workbook()
    archives()


if __name__ == "__main__":
    main()
