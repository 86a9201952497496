"""Runs the short suite on a wheel: with the lowest dependencies, and on each other Python of this machine."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import distribution
from pathlib import Path

from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
SUITE = [
    "tests/short_suite.py",
    "tests/runner/store/test_lock.py",
    "tests/runner/plugins/objects/test_objects.py",
    "tests/runner/plugins/objects/test_annotations.py",
]
EXTRA = "bbob"


def other_pythons() -> dict[str, Path]:
    """The oldest patch of each release, by version: 3.11.2 refuses code that 3.11.7 accepts."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    found: dict[str, Path] = {}
    for folder in [*sorted(pyenv.glob("versions/*/bin")), *map(Path, os.get_exec_path())]:
        for python in sorted(folder.glob("python3*")) if os.access(folder, os.R_OK) else []:
            check = [python, ROOT / "runner/building/backend.py"]
            is_python = re.fullmatch(r"python3(\.\d+)?", python.name) and os.access(python, os.X_OK)
            if is_python and subprocess.run(check, capture_output=True).returncode == 0:
                found.setdefault(subprocess.check_output([python, "-V"], text=True).split()[1], python)
    ours, oldest = platform.python_version(), dict[tuple[int, ...], str]()
    for version in sorted([ours, *found], key=Version):
        oldest.setdefault(Version(version).release[:2], version)
    return {version: found[version] for version in oldest.values() if version != ours}


def lowest_versions() -> list[str]:
    """Exact pins, since a resolver would quietly pass over a bound that cannot be installed."""
    file = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = file["project"]
    declared = file["build-system"]["requires"] + project["dependencies"]
    declared += project["optional-dependencies"][EXTRA]
    return [requirement.replace(">=", "==", 1) for requirement in declared]


def passes(title: str, python: Path, pins: list[str]) -> bool:
    uv = [sys.executable, "-m", "uv", "--quiet", "--no-python-downloads"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        venv, constraints = folder / "venv", folder / "pins.txt"
        constraints.write_text("\n".join(pins), encoding="utf-8")
        install = ["--python", venv, "--constraints", constraints]
        environment = dict(os.environ)
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # uv compiles nothing, so each process would.
        # The CEC data, which is read without an import: minionpy may have no wheel for this Python.
        (folder / "data").mkdir()
        (folder / "data/minionpy").symlink_to(str(distribution("minionpy").locate_file("minionpy")))
        environment["PYTHONPATH"] = str(folder / "data")
        told = []

        def run(*command: object) -> None:
            words = list(map(str, command))
            told.append(
                subprocess.check_output(words, cwd=ROOT, env=environment, text=True, stderr=subprocess.STDOUT)
            )

        try:
            run(*uv, "venv", "--python", python, venv)
            run(*uv, "build", "--wheel", "--python", venv, "--build-constraints", constraints, "-o", folder)
            (wheel,) = folder.glob("*.whl")
            run(*uv, "pip", "install", *install, f"{wheel}[{EXTRA}]", "pytest", "hypothesis")
            run(venv / "bin/pytest", "-q", "-p", "no:cacheprovider", "--basetemp", folder / "tests", *SUITE)
        except subprocess.CalledProcessError as error:
            print(f"== FAILED: {title}\n{error.output}", flush=True)
            return False
    print(f"== {title}\n{''.join(told)}", flush=True)
    return True


def main() -> None:
    ours = f"Python {platform.python_version()}, with the lowest dependencies"
    cases = [(ours, Path(sys.executable), lowest_versions())]
    cases += [(f"Python {version}", python, []) for version, python in other_pythons().items()]
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(lambda case: passes(*case), cases))
    sys.exit(not all(outcomes))


if __name__ == "__main__":
    main()
