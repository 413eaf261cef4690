"""What board and host agree on for the console over Bluetooth. docs/bluetooth.md explains it."""

# The Nordic UART service.
SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"
TO_BOARD = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
TO_HOST = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

KEY_BYTES = 32
NAME_RULE = "1 to 20 small letters, digits and hyphens"

# Each message of the board's fits one packet of the smallest size.
#   host   HELLO, its nonce
#   board  CHALLENGE, its nonce
#   host   HMAC-SHA256 of HOST and both nonces
#   board  WELCOME, and the start of the HMAC of BOARD and both nonces; or REFUSED
HELLO = b"PN1"
CHALLENGE = b"?"
WELCOME = b"+"
REFUSED = b"-"
HOST = b"host"
BOARD = b"board"
NONCE_BYTES = 16
PROOF_BYTES = 16

# From then on the host earns credit with this byte, which UTF-8 never holds, and the CRC-32 of all
# that it has received since the welcome, least byte first.
RECEIPT = 0xFF


def is_name(name: str) -> bool:
    return 0 < len(name) <= 20 and not name.strip("abcdefghijklmnopqrstuvwxyz0123456789-")
