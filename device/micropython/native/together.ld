/* Code and constants in one block, which begins with the entry point. The build sets each *_at. */
SECTIONS {
    .text text_at : {
        KEEP(*(.text.mpy_init))
        *(.text .text.* .rodata .rodata.* .data.rel.ro .data.rel.ro.* .got .got.*)
        . = ALIGN(8);
        mp = .;
        QUAD(function_table_at)
        mp_names = .;
        QUAD(name_table_at)
    }
    .variables : { *(.data .data.* .bss .bss.* COMMON) }
    /DISCARD/ : { *(.ARM.exidx* .ARM.extab* .eh_frame*) }
}
