/* Further inputs. Only the code generated for a model that takes them includes this. */
#ifndef DZW_INPUTS_H
#define DZW_INPUTS_H

#include "generated.h"

#define DZW_MOST_READINGS 128u /* of one kind in one epoch */

#endif
