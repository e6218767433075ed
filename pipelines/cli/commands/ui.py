"""sounder ui: Dagster's web interface and daemon for one study."""

import argparse
import os
import socket
import subprocess
import sys
from pathlib import Path

from pipelines.cli.shared.refreshing import add_study_command
from schemas.errors import UsageError

STUDY_VARIABLE = "SOUNDER_STUDY"
LOOPBACK = "127.0.0.1"


def register(subparsers: argparse._SubParsersAction) -> None:
    summary = "serve the Dagster UI, and keep the yearly schedule and the file sensor running"
    parser = add_study_command(subparsers, "ui", summary, run)
    parser.add_argument(
        "--host",
        default=LOOPBACK,
        help="the address to listen on (default: %(default)s); the UI asks for no password",
    )
    parser.add_argument("--port", type=int, default=3000, help="default: %(default)s")


def run(arguments: argparse.Namespace) -> int:
    from assets.store.study import Study, open_study
    from pipelines.refresh.notify import notifying

    with notifying(Study(Path(arguments.study).expanduser().resolve())):
        root = open_study(arguments.study).root
    return serve(root, arguments.host, arguments.port)


def serve(root: Path, host: str, port: int, module: str = "pipelines.definitions") -> int:
    """Run `dagster dev` on a module's `defs` until it is interrupted."""
    from assets.store.study import Study
    from pipelines.refresh.notify import notifying

    with notifying(Study(root)):
        _check_address(host, port)
        home = _prepare(root)
    if host not in (LOOPBACK, "localhost", "::1"):
        print(f"Anyone who can reach {host} can read the study and start runs.", file=sys.stderr)
    print(f"Serving {root} at http://{host}:{port} (Ctrl+C stops it)", flush=True)
    options = ["-m", module, "--host", host, "--port", str(port), "--log-level", "warning"]
    command = [sys.executable, "-m", "dagster", "dev", *options]
    # Started in Dagster's own folder, since the user's may have a models/ or an assets/.
    os.chdir(home)
    os.environ.update({"DAGSTER_HOME": str(home), STUDY_VARIABLE: str(root)})
    os.environ.setdefault("PYTHONWARNINGS", "ignore")
    if os.name == "posix":
        # Dagster takes this process over, so that a service manager's signals reach it.
        os.execv(sys.executable, command)
    return 1 if subprocess.run(command).returncode else 0


def _check_address(host: str, port: int) -> None:
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        raise UsageError(
            f"Cannot listen on {host}:{port} ({error}). Choose another --port or --host."
        ) from None


def _prepare(root: Path) -> Path:
    from assets.store.locking import writing
    from assets.store.study import Study
    from pipelines.deployment.instance import close_abandoned_runs, open_instance
    from pipelines.shared.lenient_settings import remember

    study = Study(root)
    remember(study.settings)
    with writing(study), open_instance(study) as instance:
        close_abandoned_runs(instance, {})
        return Path(instance.root_directory)
