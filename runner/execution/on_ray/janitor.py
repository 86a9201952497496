"""Run as a script beside a local Ray: cleans up after the driver, even one that was killed.

Ray's agents outlive a killed driver by a minute, and its temp folder would stay for good.
"""

import contextlib
import os
import shutil
import sys

import psutil


def _belongs_to_ray_in(folder: str, process: psutil.Process) -> bool:
    is_ray = any(word.startswith("ray::") or f"{os.sep}ray{os.sep}" in word for word in process.cmdline()[:3])
    return is_ray and any(
        file.path.startswith(folder + os.sep) for file in process.open_files() if file.mode != "r"
    )


if __name__ == "__main__":
    sys.stdin.readline()  # Returns when the driver is done, or dead.
    temp_folder = os.path.realpath(sys.argv[1])
    for candidate in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if _belongs_to_ray_in(temp_folder, candidate):
                candidate.kill()
    shutil.rmtree(temp_folder, ignore_errors=True)
