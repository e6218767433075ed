"""Where to keep compiled code, if neither the home folder nor the installation can be written."""

import contextlib
import importlib
import os
import stat
import tempfile
from functools import cache
from pathlib import Path


def is_writable(folder: Path) -> bool:
    """Creates the folder. Only trying tells, on a read-only mount or a share."""
    try:
        if folder.is_absolute():
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return folder.is_absolute()


@cache
def spare_folder() -> Path:
    """The one that systemd offers, or else this user's own among the temporary files."""
    offered = Path(os.environ.get("CACHE_DIRECTORY", "").partition(os.pathsep)[0])
    if is_writable(offered):
        return offered
    if hasattr(os, "geteuid"):
        folder = Path(tempfile.gettempdir(), f"sounder-{os.geteuid()}")
        with contextlib.suppress(FileExistsError):
            folder.mkdir(0o700)
        # Cached code is run, so a folder that another user made or can write to will not do.
        found = folder.lstat()
        if found.st_uid == os.geteuid() and found.st_mode & ~stat.S_ISGID == stat.S_IFDIR | 0o700:
            return folder
    return Path(tempfile.mkdtemp(prefix="sounder-"))


def redirect_unwritable_caches() -> None:
    """For Numba, ArviZ and Matplotlib. A place that can be written is left as it is."""
    if os.name != "posix":
        return
    if not is_writable(_named("XDG_CACHE_HOME", "~/.cache")):
        os.environ["XDG_CACHE_HOME"] = str(spare_folder() / "cache")
        # Outside Linux, Numba does not look at the variable above.
        os.environ.setdefault("NUMBA_CACHE_DIR", str(spare_folder() / "cache" / "numba"))
    if not is_writable(_named("MPLCONFIGDIR", str(_named("XDG_CONFIG_HOME", "~/.config")))):
        os.environ["MPLCONFIGDIR"] = str(spare_folder() / "matplotlib")


def pytensor_flags(given: str) -> str:
    """The flags, with a folder for PyTensor's compiled code if its usual one cannot be written."""
    if "compiledir" in given or is_writable(Path(os.path.expanduser("~/.pytensor"))):
        return given
    return ",".join(filter(None, (given, f'base_compiledir="{spare_folder() / "pytensor"}"')))


def import_arviz() -> None:
    """ArviZ 0.23 renames a file in its cache at the day's first import. Of two processes that do
    so at once, one finds the file gone; by then the other has done the work."""
    try:
        importlib.import_module("arviz")
    except FileNotFoundError:
        importlib.import_module("arviz")


def _named(variable: str, otherwise: str) -> Path:
    return Path(os.path.expanduser(os.environ.get(variable) or otherwise))
