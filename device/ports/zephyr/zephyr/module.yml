name: dozewood
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
