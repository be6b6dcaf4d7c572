"""The GATT server, on each of MicroPython's two BLE modules."""
