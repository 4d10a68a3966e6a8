"""Write a policy as ONNX and as C99 with a self-test, and print its flash and RAM use.

  spacectl export cubesat -o flight

SOURCE is a run folder, a policy folder or a shipped policy's name. A tuned law has no network, so
its export is export.json alone, with the period, limits and gains.
"""

import argparse
import sys

from spacectl.cli import flight_options, options
from spacectl.errors import UserError, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE")
    parser.add_argument("-o", "--output", default="export", metavar="DIR", help="default: export")
    parser.add_argument(
        "--ram-kb",
        type=flight_options.positive,
        default=256,
        metavar="KB",
        help="the flight computer's RAM, in units of 1,024 bytes (default: 256)",
    )
    options.add_config_dir(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    import pandas as pd

    from spacectl.assessment.sources import open_sources
    from spacectl.control.policy import Policy
    from spacectl.export.export import export
    from spacectl.export.origin import Origin, origin_of

    if arguments.source == "baseline":
        raise UserError("A baseline law has no network to export. Give a trained policy.")
    policy, config, origin = Policy.load(arguments.source), None, None
    try:
        (source,) = open_sources([arguments.source], [], arguments.config_dirs)
        config, name = source.config, source.run and source.run.path.resolve().name
        origin = Origin(
            name or origin_of(policy, config).run_id, str(source.fingerprint), source.changes
        )
    except (UserError, KeyError):  # the network can still be exported without its task
        if arguments.config_dirs:
            raise
    manifest = export(policy, arguments.output, config, origin)
    if not manifest["files"]:
        gains = pd.DataFrame(manifest["gains"].items(), columns=["gain", "value"])
        options.print_table(gains, arguments.format)
        print(f"Wrote the law's export.json to {arguments.output}", file=sys.stderr)
        return
    if "cost" not in manifest:  # a network that only ONNX can hold
        options.print_table(pd.DataFrame({"file": manifest["files"]}), arguments.format)
        print(f"Wrote the ONNX and its self-test to {arguments.output}", file=sys.stderr)
        for note in manifest["not_included"]:
            warn(note)
        return
    cost, ram_bytes = manifest["cost"], 1024 * arguments.ram_kb
    share = cost["ram_with_weights_bytes"] / ram_bytes
    row = {**cost, "ram_with_weights_percent": round(100 * share, 1), "crc32": manifest["crc32"]}
    options.print_table(pd.DataFrame([row]), arguments.format)
    print(f"Wrote the ONNX, the C code and their self-tests to {arguments.output}", file=sys.stderr)
    if cost["ram_bytes"] > ram_bytes:
        warn(f"The policy does not fit in {arguments.ram_kb:g} kB of RAM. Train a narrower one.")
    elif share > 1:
        warn(
            f"The weights do not fit in {arguments.ram_kb:g} kB of RAM. Keep them in "
            "memory-mapped flash, or train a smaller network."
        )
    for note in manifest["not_included"]:
        print(f"warning: {note}", file=sys.stderr)
