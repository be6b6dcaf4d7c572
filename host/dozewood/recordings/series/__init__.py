"""Read further inputs: heart beats, heart rate, temperature and a device's own counts."""
