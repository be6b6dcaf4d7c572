/* For the ESP32, whose code memory cannot be read by the byte. The build sets each *_at. */
SECTIONS {
    .text text_at : {
        KEEP(*(.entry))
        *(.literal .literal.*) /* an instruction can reach only the literals before it */
        *(.text .text.*)
        . = ALIGN(4);
    }
    .constants constants_at : {
        mp = .;
        LONG(function_table_at)
        mp_names = .;
        LONG(name_table_at)
        *(.rodata .rodata.*)
        . = ALIGN(4);
    }
    .variables : { *(.data .data.* .bss .bss.* COMMON) }
}
