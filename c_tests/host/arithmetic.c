/* The host keeps its own C library, although it links the archive before -lm. */

#include "../harness.h"

#include <errno.h>
#include <math.h>

TEST(the_math_library_still_sets_errno) {
    clrc_code_free(make_code(LRC, NULL));
    volatile double zero = 0, one = 1;
    errno = 0;
    CHECK(isnan(fmod(one, zero)) && errno == EDOM);
    errno = 0;
    CHECK(isnan(sqrt(-one)) && errno == EDOM);
}
