"""Runs Verovio, as a script of its own: {"notation", "options"} on standard input, a list of SVG pages out.

Verovio is C++ that holds the interpreter for seconds and can crash on odd files. Neither may touch a concert.
"""

import json
import sys

import verovio


def main() -> None:
    request = json.load(sys.stdin)
    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit()
    toolkit.setOptions(request["options"])
    if not toolkit.loadData(request["notation"]):
        sys.exit(1)
    json.dump([toolkit.renderToSVG(page + 1) for page in range(toolkit.getPageCount())], sys.stdout)


if __name__ == "__main__":
    main()
