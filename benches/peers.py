"""Sets a listing with rtflite or with Typst's table, for benches/scale.rs.

Usage: peers.py rtflite|typst LISTING.csv. It prints the seconds, the pages and the peak megabytes.
Imports are not timed.
"""

import re
import resource
import sys
import time
from pathlib import Path
from typing import Callable

WIDTHS: list[int] = [12, 21, 33, 9, 11, 8, 8, 6]
TYPST: str = """
#set page("us-letter", flipped: true, margin: 0.75in, header: align(center)[Listing 1 \\ Blood Chemistry], numbering: "1")
#set text(font: "Liberation Mono", size: 8pt)
#let (names, ..rows) = csv("%s")
#table(columns: (%s), stroke: none, inset: 3pt, table.header(..names), ..rows.flatten())
"""


def with_rtflite() -> Callable[[Path], int]:
    import polars
    import rtflite

    def make(source: Path) -> int:
        document = rtflite.RTFDocument(
            df=polars.read_csv(source, infer_schema=False).fill_null(""),
            rtf_page=rtflite.RTFPage(orientation="landscape", nrow=41),
            rtf_title=rtflite.RTFTitle(text=["Listing 1", "Blood Chemistry"]),
            rtf_body=rtflite.RTFBody(col_rel_width=WIDTHS, text_font_size=8),
        )
        text = document.rtf_encode()
        source.with_suffix(".rtf").write_text(text)
        return 1 + len(re.findall(r"\\page\b", text))

    return make


def with_typst() -> Callable[[Path], int]:
    import typst

    def make(source: Path) -> int:
        main = source.with_suffix(".typ")
        main.write_text(TYPST % (source.name, ", ".join(f"{width}fr" for width in WIDTHS)))
        pdf = typst.compile(str(main))
        source.with_suffix(".pdf").write_bytes(pdf)
        return len(re.findall(rb"/Type\s*/Page\b", pdf))

    return make


def main() -> None:
    make = {"rtflite": with_rtflite, "typst": with_typst}[sys.argv[1]]()
    start = time.perf_counter()
    pages = make(Path(sys.argv[2]))
    print(time.perf_counter() - start, pages, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


if __name__ == "__main__":
    main()
