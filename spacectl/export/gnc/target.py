"""Processor in the loop: cross-compile, and run recorded episodes on an emulated Cortex-M."""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spacectl.control.flight_code.computer import STEP_AFTER_SENT, flight_functions
from spacectl.errors import UserError, suggest
from spacectl.export.gnc.replay import half_ranges, written
from spacectl.export.gnc.sources import FlightCode

# Each one's floating-point unit, and the board that QEMU emulates.
TARGETS = {"cortex-m4": ("fpv4-sp-d16", "mps2-an386"), "cortex-m7": ("fpv5-d16", "mps2-an500")}
_COMPILER, _SIZE, _EMULATOR = "arm-none-eabi-gcc", "arm-none-eabi-size", "qemu-system-arm"
_INSTALL = "sudo apt install gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm"
# Each instruction takes 2^7 ns of the emulator's time, and its timer counts at 25 MHz.
_ICOUNT_SHIFT, _TICKS_PER_INSTRUCTION = 7, 3.2
# No further episode is begun after so many steps.
_ENOUGH_STEPS, _TIMEOUT_S = 2000, 1800
# Of half a range. The two maths libraries round differently, by more in single precision.
_TOLERANCE, _SINGLE_TOLERANCE = 1e-4, 1e-2


def check_tools(target: str) -> None:
    if target not in TARGETS:
        raise UserError(f"{target} is no target. {suggest(target, TARGETS)}")
    if missing := [tool for tool in (_COMPILER, _SIZE, _EMULATOR) if not shutil.which(tool)]:
        raise UserError(f"--target needs {' and '.join(missing)}. On Debian or Ubuntu: {_INSTALL}")


def run_on_target(target: str, code: FlightCode, episodes: Sequence[np.ndarray]) -> dict[str, Any]:
    """What it measured. Raises UserError if the target's commands are not the host's."""
    interface, kept = code.interface, [each for each in episodes if len(each)]
    kept = kept[: 1 + int(np.searchsorted(np.cumsum([*map(len, kept)]), _ENOUGH_STEPS))]
    starts = np.concatenate([np.arange(len(each)) == 0 for each in kept])
    records = np.column_stack([starts, np.concatenate(kept)])
    with written(code) as folder:
        host = _on_host(code, folder, records)
        controls = host[:, len(interface.command) :][:, : len(interface.controls)]
        np.hstack([records, controls]).astype("<f8").tofile(folder / "inputs.bin")
        flash_bytes = _build(target, code, folder, len(records))
        _run(
            folder, _EMULATOR, "-M", TARGETS[target][1], "-nographic", "-nic", "none",
            "-monitor", "none", "-serial", "none", "-semihosting",
            "-icount", f"shift={_ICOUNT_SHIFT}", "-kernel", "replay.elf",
        )  # fmt: skip
        results = np.fromfile(folder / "outputs.bin", "<f8").reshape(len(records), -1)
    status, ticks, stack_bytes = results[:, :3].T
    scale = half_ranges((*interface.command, *interface.controls))
    on_target = np.where(status[:, None] == 0, results[:, 3 : 3 + len(scale)], np.nan)
    differences = np.nan_to_num(np.abs(on_target - host[:, : len(scale)]) / scale, nan=np.inf)
    if (largest := float(differences.max())) > (_SINGLE_TOLERANCE if code.single else _TOLERANCE):
        raise UserError(
            f"On the {target}, step {differences.max(axis=1).argmax()} of the recorded episodes "
            f"differs from the host's by {largest:.3g} of half a command's range. Look for code "
            "that rests on rounding, or on the size of long. Double precision rounds more alike."
        )
    instructions = np.rint(ticks / _TICKS_PER_INSTRUCTION)
    return {
        "target": target,
        "target_difference": largest,
        "target_flash_bytes": flash_bytes,
        "stack_bytes": int(stack_bytes.max()),
        "instructions_mean": round(instructions.mean()),
        "instructions_max": int(instructions.max()),
    }


def _build(target: str, code: FlightCode, folder: Path, steps: int) -> int:
    """Make replay.elf, and return the flight code's flash, with what it takes from libraries."""
    gcc = [
        _COMPILER, f"-mcpu={target}", "-mthumb", f"-mfpu={TARGETS[target][0]}", "-mfloat-abi=hard",
        "-Os", "-ffp-contract=off", "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections",
        *(f"-I{each}" for each in (".", *code.include_folders)),
    ]  # fmt: skip
    _run(folder, *gcc, "-c", *code.sources)
    objects = [name.removesuffix(".c") + ".o" for name in code.sources]
    main = str(Path(__file__).with_name("target_main.c"))
    linking = "--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-Wl,--no-gc-sections"
    _run(folder, *gcc, f"-DSTEPS={steps}", main, *objects, *linking, "-lm", "-o", "replay.elf")
    kept = (f"-Wl,-u,gnc_{name}" for name in ("reset", "load", "default_parameters"))
    linking = "--specs=nosys.specs", "-nostartfiles", "-Wl,-e,gnc_step"
    _run(folder, *gcc, *objects, *linking, *kept, "-lm", "-o", "alone.elf")
    text, data = _run(folder, _SIZE, "alone.elf").splitlines()[1].split()[:2]
    return int(text) + int(data)


def _on_host(code: FlightCode, folder: Path, records: np.ndarray) -> np.ndarray:
    """The same records through the host's build."""
    count, interface = len(code.interface.controls), code.interface.to_plain()
    functions = flight_functions([str(folder / name) for name in code.to_compile()], interface, 1)
    mode, outputs = np.full((1, 1), STEP_AFTER_SENT), []
    for record in records[:, None]:
        functions.started &= not record[0, 0]
        outputs.append(functions.step(slice(None), mode, record[:, 1:-count], record[:, -count:]))
        functions.keep(slice(None))
    return np.concatenate(outputs)


def _run(folder: Path, *command: str) -> str:
    try:
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True,
            errors="replace", timeout=_TIMEOUT_S,
        )  # fmt: skip
    except subprocess.TimeoutExpired:
        raise UserError(
            f"{command[0]} did not end within {_TIMEOUT_S} s. Leave --target out."
        ) from None
    if done.returncode:
        shown = "\n".join(done.stderr.strip().splitlines()[:12])
        hint = f"\nIf a library is missing: {_INSTALL}" * (command[0] == _COMPILER)
        raise UserError(f"{command[0]} failed on the flight code:\n{shown}{hint}")
    return done.stdout
