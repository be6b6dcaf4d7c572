"""The wearable's MicroPython app. `dozewood flash` installs it with the native module `core`."""
