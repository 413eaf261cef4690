"""Keeps a watchdog that is already running fed across a soft reset; see pneumo_fw/watchdog.py."""

import os
import sys

import machine

if "watchdog.armed" in os.listdir("/"):
    try:
        from pneumo_fw import watchdog

        watchdog.keep_fed()
    except Exception:  # An update was cut short. The board must last until it is run again.
        _dog = machine.WDT(timeout=8000)
        _keeper = machine.Timer(0 if sys.platform == "esp32" else -1)
        _keeper.init(period=1000, mode=machine.Timer.PERIODIC, callback=lambda _: _dog.feed())
