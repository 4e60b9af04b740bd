"""Certificates for TLS tests, made on the spot with the openssl command."""

import ssl
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

_NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]


def openssl(*arguments: object) -> None:
    subprocess.run(["openssl", *map(str, arguments)], check=True, capture_output=True)


class Identity(NamedTuple):
    certificate: Path
    key: Path


class Authority:
    """A certificate authority. `node` is a valid identity of its own making."""

    def __init__(self, folder: Path):
        self._folder = folder
        self.certificate, self._key = folder / "ca.crt", folder / "ca.key"
        openssl(
            *["req", "-x509", *_NEW_KEY, "-subj", f"/CN={folder.name}"],
            *["-keyout", self._key, "-out", self.certificate],
        )
        self.node = self.issue("node")

    def issue(
        self, name: str, *, hosts: str = "IP:127.0.0.1,DNS:localhost", days: int = 2
    ) -> Identity:
        """With `days=-1` it has expired."""
        certificate, key, request = (self._folder / f"{name}.{e}" for e in ("crt", "key", "csr"))
        openssl(
            *["req", *_NEW_KEY, "-subj", f"/CN={name}", "-addext", f"subjectAltName={hosts}"],
            *["-keyout", key, "-out", request],
        )
        openssl(
            *["x509", "-req", "-in", request, "-copy_extensions", "copy", "-days", days],
            *["-CA", self.certificate, "-CAkey", self._key, "-out", certificate],
        )
        return Identity(certificate, key)

    def settings(self, identity: Identity | None = None) -> dict[str, Any]:
        """For a server that trusts this authority, and shows `identity` or else `node`."""
        certificate, key = identity or self.node
        return {
            "tls_cert_file": certificate,
            "tls_key_file": key,
            "tls_ca_cert_file": self.certificate,
        }

    def context(self, identity: Identity | None) -> ssl.SSLContext:
        """For a client that trusts this authority, and shows `identity` or nothing."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.load_verify_locations(self.certificate)
        if identity:
            context.load_cert_chain(*identity)
        return context

    def redis_py_options(self) -> dict[str, Any]:
        return {
            "ssl": True,
            "ssl_ca_certs": str(self.certificate),
            "ssl_certfile": str(self.node.certificate),
            "ssl_keyfile": str(self.node.key),
        }
