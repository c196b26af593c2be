"""Made-up files of links, for the tests of the readers."""

import io
import re
import tempfile
import zipfile
from pathlib import Path

import openpyxl
import pytest

from aoi_experiments.links import read_links
from helpers import FIXTURES, ROOT

SAMPLES = FIXTURES / "links"
EXAMPLE = ROOT / "experiments/examples/greenhouse.csv"
GRENOBLE = ROOT.parent / "shared/data/grenoble.k7.gz"
needs_grenoble = pytest.mark.skipif(not GRENOBLE.exists(), reason="the Grenoble trace is not part of the project")

CLEAN = "src,dst,pdr\nA,B,0.25\nA,Küche,0.85\nKüche,B,1\nA,B,0.75\n"
CLEAN_CHANCES = {("A", "B"): 0.5, ("A", "Küche"): 0.85, ("Küche", "B"): 1}
TRIANGLE = {("1", "2"): 1, ("2", "3"): 0.5, ("1", "3"): 0.25}
K7_HEADER = "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"


def read(content, reader=read_links, **options):
    """Saves text or bytes as a file, and reads that."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "links")
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return reader(file, **options)


def refusal(content, reader=read_links, **options):
    """The message with which a file is refused, without the file's name."""
    with pytest.raises(ValueError) as caught:
        read(content, reader, **options)
    return str(caught.value).partition("links: ")[2]


def working_links(content):
    return {link: chance for link, chance in read(content).chance.items() if chance}


def workbook(*sheets, percent=False):
    """An .xlsx file with these lists of rows. With `percent`, the third column is formatted so."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        if percent:
            for cell in sheet["C"]:
                cell.number_format = "0.0%"
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def with_stored_results(book, result=0, settings='calcId="124519" fullCalcOnLoad="1"'):
    """The workbook with a value stored for each formula. By default it is as XlsxWriter leaves it."""
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            xml = re.sub(r"</f><v( ?/>|></v>)", f"</f><v>{result}</v>", old.read(name).decode())
            new.writestr(name, re.sub("<calcPr [^>]*/>", f"<calcPr {settings}/>", xml))
    return content.getvalue()
