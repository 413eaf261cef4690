"""The challenge that each new peer must answer with the key, before it gets anything else."""

import os
from hashlib import sha256

from micropython import const

from pneumo_shared import radio as rules

_BLOCK_BYTES = const(64)
_DIGEST_BYTES = const(32)


def hmac(key: bytes, message: bytes) -> bytes:
    """HMAC-SHA256 of RFC 2104, for a key of up to 64 bytes. MicroPython has no such module."""
    key += bytes(_BLOCK_BYTES - len(key))
    for pad in (0x36, 0x5C):
        message = sha256(bytes([byte ^ pad for byte in key]) + message).digest()
    return message


def _same(first: bytes, second: bytes) -> bool:
    """Compare in constant time, so that the timing gives nothing away."""
    difference = len(first) ^ len(second)
    for one, other in zip(first, second):
        difference |= one ^ other
    return not difference


class Gate:
    """One for each connection, and good for one try. `verdict` is None until that is over."""

    def __init__(self, key: bytes) -> None:
        self.verdict: bool | None = None
        self._key = key
        self._heard = b""
        self._nonces = b""

    def hear(self, data: bytes) -> bytes:
        """Take the peer's next bytes, and return the message to send it, if there is one."""
        self._heard += data
        wanted = _DIGEST_BYTES if self._nonces else len(rules.HELLO) + rules.NONCE_BYTES
        if len(self._heard) < wanted:
            return b""
        heard, self._heard = self._heard, b""
        if self._nonces:
            self.verdict = _same(heard, hmac(self._key, rules.HOST + self._nonces))
            if not self.verdict:
                return rules.REFUSED
            return rules.WELCOME + hmac(self._key, rules.BOARD + self._nonces)[: rules.PROOF_BYTES]
        if len(heard) > wanted or not heard.startswith(rules.HELLO):
            self.verdict = False
            return b""
        nonce = os.urandom(rules.NONCE_BYTES)
        self._nonces = heard[len(rules.HELLO) :] + nonce
        return rules.CHALLENGE + nonce
