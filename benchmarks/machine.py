"""What the speed tables say of the machine."""

import platform
import re
from pathlib import Path

from joblib import cpu_count

from dofppr._kernels.machine import instruction_sets


def describe_machine() -> str:
    file = Path("/proc/cpuinfo")
    named = file.is_file() and re.search(r"model name\s*: (.*)", file.read_text())
    processor = named[1] if named else platform.processor() or platform.machine()
    python = ".".join(platform.python_version_tuple()[:2])
    instructions = instruction_sets()[0].upper()
    return f"{cpu_count()} cores of {processor} with {instructions} and Python {python}"
