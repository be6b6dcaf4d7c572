"""Builds device/core for this machine under ASan and UBSan, and drives it from Python."""
