"""A length in a file or a payload takes no memory until its bytes are there."""

import struct

import pytest

from harness import ReplyError, encode

GIGABYTES = b"\x80" + struct.pack(">I", 0xF000_0000)
VALUES = {
    "string": (0, GIGABYTES + b"abc"),
    "compressed string": (0, b"\xc3\x02" + GIGABYTES + b"\x00a"),
    "list": (1, GIGABYTES + b"\x01a"),
    "set": (2, GIGABYTES + b"\x01a"),
    "hash": (4, GIGABYTES + b"\x01a\x01b"),
    "sorted set": (5, GIGABYTES + b"\x01a" + bytes(8)),
    "intset": (11, b"\x08" + struct.pack("<II", 8, 0xF000_0000)),
    "stream": (21, GIGABYTES),
}


def crc64(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x95AC9329AC4BC9B5 if crc & 1 else 0)
    return struct.pack("<Q", crc)


def test_in_a_payload(capped):
    server = capped()
    for kind, value in VALUES.values():
        payload = bytes([kind]) + value + b"\x0a\x00"
        with pytest.raises(ReplyError, match="Bad data format"):
            server("RESTORE", "k", 0, payload + crc64(payload))


@pytest.mark.parametrize("name", ["string", "compressed string", "set"])
def test_in_a_snapshot(capped, name):
    server = capped()
    server.stop()
    kind, value = VALUES[name]
    hints = b"\xfb" + GIGABYTES + GIGABYTES
    (server.folder / "dump.rdb").write_bytes(b"REDIS0010" + hints + bytes([kind, 1]) + b"k" + value)
    assert 'key "k"' in server.start_expecting_failure()


@pytest.mark.parametrize("command", [("SETRANGE", "k", 2**60, "a"), ("SETBIT", "k", 2**60, 1)])
def test_in_a_logged_command(capped, command):
    server = capped()
    server.stop()
    (server.folder / "appendonly.aof").write_bytes(encode(*command))
    assert "cannot be applied" in server.start_expecting_failure(appendonly="yes")
