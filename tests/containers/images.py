"""Makes the package and the images. Docker's cache keeps them from one run to the next."""

import fcntl
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from harness import REPOSITORY, ebb_server

OFFICIAL_BASE = "debian:bookworm-slim"
HOME_MADE_BASE = "ebb-test-base"
TARGETS = ("etcd", "haproxy", "ebb-from-package")


def run(*command: object, environment: Mapping[str, str] | None = None) -> str:
    """Returns what the command printed. Fails with all of its output if it fails."""
    __tracebackhide__ = True
    words = [str(word) for word in command]
    result = subprocess.run(
        words,
        env={**os.environ, **(environment or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    if result.returncode != 0:
        raise AssertionError(f"{' '.join(words)} failed:\n{result.stdout}{result.stderr}")
    return result.stdout.strip()


def docker(*arguments: object) -> str:
    __tracebackhide__ = True
    return run("docker", *arguments)


def succeeds(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True, timeout=120).returncode == 0
    except (FileNotFoundError, subprocess.TimeoutExpired):
        return False


@cache
def why_unavailable() -> str | None:
    if not succeeds("docker", "version"):
        return "Docker is not installed, or its engine does not answer"
    if not os.environ.get("EBB_PACKAGE") and not build_folder():
        return "there is no package: EBB_SERVER is sanitized, or not in a build folder"
    if not _existing_base() and (os.geteuid() != 0 or not shutil.which("debootstrap")):
        return f"{OFFICIAL_BASE} cannot be pulled, and making a base needs root and debootstrap"
    return None


def build_folder() -> Path | None:
    """That of the server under test, if it can be packaged."""
    cmake_cache = ebb_server().parent / "CMakeCache.txt"
    if cmake_cache.is_file() and "\nEBB_SANITIZE:STRING=\n" in cmake_cache.read_text():
        return cmake_cache.parent
    return None


@cache
def package() -> Path:
    if given := os.environ.get("EBB_PACKAGE"):
        return Path(given).absolute()
    folder = ebb_server().parent
    output = REPOSITORY / "build/test-package"
    sources = [
        ebb_server(),
        folder / "deploy/CPackConfig.cmake",
        *REPOSITORY.glob("deploy/package/*"),
    ]
    fingerprint = repr([(path, path.stat().st_mtime_ns) for path in sorted(sources)])
    with _alone("package"):
        stamp = output / "fingerprint"
        if not stamp.is_file() or stamp.read_text() != fingerprint:
            shutil.rmtree(output, ignore_errors=True)
            run("cpack", "--config", folder / "deploy/CPackConfig.cmake", "-B", output)
            stamp.write_text(fingerprint)
    return next(output.glob("*.deb"))


@cache
def base_image() -> str:
    with _alone("base"):
        return _existing_base() or _bootstrap()


def prepare_context(folder: Path) -> None:
    """Lays out `folder` as a checkout in which the package has been built."""
    shutil.copytree(REPOSITORY / "deploy", folder / "deploy", ignore=shutil.ignore_patterns(".env"))
    shutil.copy(REPOSITORY / ".dockerignore", folder)
    (folder / "build/packages").mkdir(parents=True)
    shutil.copy(package(), folder / "build/packages/ebb_test.deb")
    # These tags keep the layers in the cache when a stack removes its own images.
    build = ("build", "--file", folder / "deploy/Dockerfile", f"--build-arg=BASE={base_image()}")
    with _alone("images"):
        for target in TARGETS:
            docker(*build, "--target", target, "--tag", f"ebb-test-{target}", folder)


def _existing_base() -> str | None:
    if given := os.environ.get("EBB_BASE_IMAGE"):
        return given
    for name in (OFFICIAL_BASE, HOME_MADE_BASE):
        if succeeds("docker", "image", "inspect", name):
            return name
    return OFFICIAL_BASE if succeeds("docker", "pull", OFFICIAL_BASE) else None


def _bootstrap() -> str:
    # Not under /tmp, which may be mounted without device files.
    with tempfile.TemporaryDirectory(dir=REPOSITORY / "build") as folder:
        root = Path(folder, "root")
        run("debootstrap", "--variant=minbase", "bookworm", root)
        return import_root(root)


def import_root(root: Path) -> str:
    """Trims a Debian root as the official slim image is trimmed, and makes it the base."""
    no_services = root / "usr/sbin/policy-rc.d"
    no_services.write_text("#!/bin/sh\nexit 101\n")
    no_services.chmod(0o755)
    (root / "etc/apt/apt.conf.d/no-languages").write_text('Acquire::Languages "none";\n')
    spare = ["var/cache/apt/*", "var/lib/apt/lists/*", "dev/*"]
    spare += [f"usr/share/{name}/*" for name in ("doc", "info", "locale", "man")]
    archive = root.with_suffix(".tar")
    run("tar", "-cf", archive, "-C", root, *(f"--exclude=./{pattern}" for pattern in spare), ".")
    docker("import", archive, HOME_MADE_BASE)
    archive.unlink()
    return HOME_MADE_BASE


@contextmanager
def _alone(name: str) -> Iterator[None]:
    """Makes parallel test processes take turns, so that the second finds the work done."""
    (REPOSITORY / "build").mkdir(exist_ok=True)
    with (REPOSITORY / f"build/{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
