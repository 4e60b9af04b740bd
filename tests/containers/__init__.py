"""The Debian package and the compose stack, for tests.

    with Stack(folder) as stack:         # its own project name, and free ports on loopback
        stack.primary_client()("SET", "k", "v")
        docker("kill", stack.container(stack.primary()))

    images   docker(), the base image, the package, and a build context that holds it
    stack    Stack: up, down, who is primary, clients

Environment:

    EBB_PACKAGE      the .deb under test (default: made from the build folder of EBB_SERVER)
    EBB_BASE_IMAGE   the base (default: debian:bookworm-slim, else one made with debootstrap)
    EBB_COMPOSE      the command (default: `docker compose`, else `docker-compose`)
"""

from .images import base_image, build_folder, docker, package, run, why_unavailable
from .stack import NODES, Stack, compose_commands, name_of

__all__ = [
    "NODES",
    "Stack",
    "base_image",
    "build_folder",
    "compose_commands",
    "docker",
    "name_of",
    "package",
    "run",
    "why_unavailable",
]
