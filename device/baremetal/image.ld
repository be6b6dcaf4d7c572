/* The layout of every bare-metal image. The board's regions FLASH and RAM come before this. */
SECTIONS {
    .text : {
        KEEP(*(.vectors))
        *(.text*) *(.rodata*) *(.srodata*)
        . = ALIGN(4);
    } > FLASH

    .data : ALIGN(4) {
        data_start = .;
        *(.data*) *(.sdata*)
        . = ALIGN(4);
        data_end = .;
    } > RAM AT > FLASH
    data_image = LOADADDR(.data);
    image_end = data_image + SIZEOF(.data);

    .bss (NOLOAD) : ALIGN(8) {
        bss_start = .;
        *(.bss*) *(.sbss*) *(COMMON)
        . = ALIGN(4);
        bss_end = .;
    } > RAM AT > RAM
}
