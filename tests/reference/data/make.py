"""Make the files here that other programs write. Needs Octave and the Python package xlwt."""

import datetime
import subprocess
from pathlib import Path

import xlwt

here = Path(__file__).parent
subprocess.run(["octave-cli", "--eval", "source script.m; save -v7 script.mat"], cwd=here, check=True)

# The layout of FRED's older Excel downloads, with four quarters of data/us_quarterly.csv.
book = xlwt.Workbook()
sheet = book.add_sheet("FRED Graph")
head = [["FRED Graph Observations"], [], ["FEDFUNDS", "Federal funds rate"], [], ["Frequency: Quarterly"]]
for row, cells in enumerate([*head, ["observation_date", "FEDFUNDS"]]):
    for column, cell in enumerate(cells):
        sheet.write(row, column, cell)
for quarter, rate in enumerate([2.57, 3.0833, 3.5767, 3.99]):
    sheet.write(
        6 + quarter, 0, datetime.date(1959, 1 + 3 * quarter, 1), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    )
    sheet.write(6 + quarter, 1, rate)
book.save(here / "fred.xls")
