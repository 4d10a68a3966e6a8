"""Write the whole controller as C99, check it against Python, and print what it needs.

  spacectl export cubesat_robust -o flight
  spacectl export baseline task=smallsat navigation=mekf -o flight --target cortex-m4
  spacectl verify flight

SOURCE is a run folder, a policy folder, a shipped policy's name or `baseline`. gnc.c holds the
navigation, law, network, safety logic and allocation. If it cannot be made, a warning gives the
line and the remedy, and `whole` is false. A network is also written alone, as C and as ONNX.
"""

import argparse
import sys

from spacectl.cli import flight_options, options
from spacectl.errors import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE")
    options.add_overrides(parser)
    parser.add_argument("-o", "--output", default="export", metavar="DIR", help="default: export")
    parser.add_argument(
        "--precision",
        choices=("double", "single"),
        default="double",
        help="of gnc.c; single must first pass a check in closed loop (default: double)",
    )
    parser.add_argument(
        "--target",
        choices=("cortex-m4", "cortex-m7"),
        help="also run gnc.c on this emulated processor, and measure it",
    )
    parser.add_argument("--fmu", action="store_true", help="also wrap gnc.c as gnc.fmu")
    parser.add_argument(
        "--ram-kb",
        type=flight_options.positive,
        default=256,
        metavar="KB",
        help="the flight computer's RAM, in units of 1,024 bytes (default: 256)",
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.export.gnc.whole import Options
    from spacectl.export.sources import export_source

    chosen = Options(arguments.precision, arguments.target, arguments.fmu)
    table = export_source(
        arguments.source, arguments.overrides, arguments.output, chosen, arguments.config_dirs
    )
    manifest, ram_bytes = table.attrs["manifest"], 1024 * arguments.ram_kb
    if cost := manifest.get("cost"):
        share = cost["ram_with_weights_bytes"] / ram_bytes
        table = table.assign(
            ram_with_weights_percent=round(100 * share, 1), crc32=manifest["crc32"]
        )
    options.print_table(table, arguments.format)
    forms = {
        "gnc.c": "gnc.c",
        "gnc.fmu": "gnc.fmu",
        "policy.c": "the network alone as C",
        "policy.onnx": "ONNX",
    }
    written = ", ".join(words for name, words in forms.items() if name in manifest["files"])
    print(f"Wrote {written or 'only export.json'} to {arguments.output}", file=sys.stderr)
    if "instructions_max" in table:
        print(
            "The instructions and the stack are the most seen in an emulator, on recorded "
            "episodes. They are neither cycles nor a worst case.",
            file=sys.stderr,
        )
    if cost and cost["ram_bytes"] > ram_bytes:
        warn(f"The policy does not fit in {arguments.ram_kb:g} kB of RAM. Train a narrower one.")
    elif cost and share > 1:
        warn(
            f"The weights do not fit in {arguments.ram_kb:g} kB of RAM. Keep them in "
            "memory-mapped flash, or train a smaller network."
        )
