/* What the code generated for a model gives the engine. */
#ifndef DZW_GENERATED_H
#define DZW_GENERATED_H

#include "../dozewood.h"

#define DZW_NONE 0xFFu

/* One way in which a decision can go. The outcomes of a decision are neighbours, and they follow
 * the outcome that leads to them. */
typedef struct {
    uint16_t trees; /* in the decision's forest */
    uint8_t parent; /* the outcome that leads to this decision, or DZW_NONE for the first */
    uint8_t label;  /* a class, or DZW_NONE if another decision follows */
} dzw_model_outcome;

/* One for each vote. */
const dzw_model_outcome *dzw_model_outcomes(void);

/* The DZW_SECOND_TICKS ticks of that second of the epoch. */
void dzw_model_add_second(dzw_model_state *state, const dzw_sample *ticks, uint32_t second);
void dzw_model_end_epoch(dzw_model_state *state);

/* The features of the epoch that has `behind` epochs before it and `ahead` after it. */
void dzw_model_features(const dzw_model_state *state, uint32_t behind, uint32_t ahead,
                        int16_t *features);

/* At most 65,535 trees give 255 each: below 2^24. */
void dzw_model_vote(const int16_t *features, uint32_t *votes);

#ifdef DZW_TAKES_INPUTS
/* One reading, which is in its kind's range. */
void dzw_model_add_input(dzw_model_state *state, uint32_t kind, int32_t value);

/* Whether the model needs no other kinds than those with a bit in `heard`. */
bool dzw_model_has_inputs(uint32_t heard);

/* In inputs.c, which the generated code brings along: settles the epoch's flags and `missing`. */
void dzw_end_inputs(dzw_engine *engine);
#endif

#ifdef DZW_VOTER_REMEMBERS
/* Adds the votes of the networks that keep state. Once for each epoch, in order. */
void dzw_model_step(dzw_model_state *state, const int16_t *features, uint32_t *votes);
#endif

#endif
