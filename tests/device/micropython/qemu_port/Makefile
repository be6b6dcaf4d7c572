# The least MicroPython that loads a native module, for QEMU. TOP is MicroPython's source, NATIVE is
# device/micropython/native, and CPU is armv7emsp or xtensawin.
include $(TOP)/py/mkenv.mk
include $(TOP)/py/py.mk

CFLAGS = -I. -I$(TOP) -I$(BUILD) -std=gnu99 -O0 -DNDEBUG -ffunction-sections -fdata-sections
SRC_QSTR += main.c
OBJ = $(PY_CORE_O) $(BUILD)/main.o $(BUILD)/$(CPU).o $(BUILD)/shared/libc/string0.o

ifeq ($(CPU),armv7emsp)
CROSS_COMPILE = arm-none-eabi-
CFLAGS += -mthumb -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16
LINK = -Wl,--section-start=.vectors=0,-Ttext=0x100,-Tdata=0x20000000,-u,vectors -lgcc
else
CROSS_COMPILE = xtensa-lx106-elf-
CFLAGS += -mabi=windowed -mtext-section-literals -Wa,--abi-windowed,$(NATIVE)/xtensa/windows.s
LINK = $(NATIVE)/xtensa/arithmetic.c $(NATIVE)/xtensa/division.S -Wl,--no-relax,-Ttext-segment=0x400000
endif

$(BUILD)/shared/libc/string0.o: CFLAGS += -fno-builtin

$(BUILD)/micropython.elf: $(OBJ)
	$(CC) $(CFLAGS) -nostdlib -Wl,--gc-sections,-e,start -o $@ $^ $(LINK)

include $(TOP)/py/mkrules.mk
