"""The pneumo firmware. `app` wires its parts together from the config.

Heap is scarce. Each name, and each string of up to 10 letters, stays in it even once its module is
unloaded, and MicroPython takes 7.5 KiB at once for the 1261st. `const` keeps a private name, and
all that stands under `if TYPE_CHECKING`, out of the compiled code.
"""
