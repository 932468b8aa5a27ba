"""Runs a window in a child process, where a failing graphics driver cannot take the caller with it."""

import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from gwkit.errors import UnavailableError

EXPORTS = "or export with `gwkit view RESULT.npz --save match.html` (or .png, .ply)"

# The child takes the caller's import path, so that it runs the same gwkit.
_START = (
    "import sys; sys.path[:] = [entry for entry in sys.path if entry]; import json; "
    "sys.path[:] = json.loads(sys.argv[1]); from gwkit.viewer.window.child import main; main(*sys.argv[2:])"
)
_LIBRARIES = "libgl1 libegl1 libusb-1.0-0"
_DRIVERS = "libvulkan1 mesa-vulkan-drivers libgl1-mesa-dri"


def missing_requirement() -> str | None:
    if find_spec("open3d") is None:
        return "the window needs Open3D: run `pip install 'gwkit[view]'`"
    if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
        return "the window needs a display, and DISPLAY is not set: use a desktop or `ssh -X`"
    return None


def launch(module: str, write: Callable[[Path], object], alternative: str, *arguments: str) -> None:
    """Call `module.run(path, *arguments)` in a child process, wait for it, and pass on what it prints.

    Args:
        write: saves what the window shows to the temporary path that it is given, as an .npz file or a folder.
        alternative: ends each failure message, with what to do without a window.
    """
    if reason := missing_requirement():
        raise UnavailableError(f"{reason}; {alternative}")
    with TemporaryDirectory(prefix="gwkit-") as folder:
        content, log = Path(folder, "content.npz"), Path(folder, "log")
        write(content)
        import_path = json.dumps([str(entry) for entry in sys.path])
        if status := _run([sys.executable, "-c", _START, import_path, module, str(content), *arguments], log):
            raise UnavailableError(f"{_diagnosis(status, log.read_text('utf-8', 'replace'))}; {alternative}")


def _run(command: list[str], log: Path) -> int:
    with (
        log.open("wb") as errors,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, encoding="utf-8", errors="replace"
        ) as child,
    ):
        try:
            for line in child.stdout or ():
                print(line, end="", flush=True)
            return child.wait()
        finally:
            child.kill()  # An interrupted caller leaves no window behind.


def _diagnosis(status: int, log: str) -> str:
    """The cause and the remedy, from how the child ended and what it wrote."""
    if library := re.search(r"(lib[\w.+-]+): cannot open shared object", log):
        packages = f"{_LIBRARIES} {_DRIVERS}"
        return f"the window needs the system library {library[1]}: on Debian or Ubuntu, `apt install {packages}`"
    if re.search(r"(open|connect to) (the )?display|Failed to initiali[sz]e GLFW", log, re.IGNORECASE):
        return f"the display {os.environ.get('DISPLAY', '')!r} cannot be opened: use a desktop or `ssh -X`"
    last = log.strip().rpartition("\n")[2][:200]
    if last.startswith(("ImportError", "ModuleNotFoundError")):
        return f"Open3D cannot be loaded ({last}): run `pip install --upgrade 'gwkit[view]'`"
    if status == 1 and "Traceback" in log and not re.search("vulkan|opengl", last, re.IGNORECASE):
        return f"the window stopped ({last}): try again"
    ending = (signal.strsignal(-status) or f"signal {-status}") if status < 0 else f"exit status {status}"
    return f"the graphics driver failed ({ending}): update it (on Debian or Ubuntu, `apt install {_DRIVERS}`)"
