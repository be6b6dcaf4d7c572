"""The regression suite, for any device that --dut names."""
