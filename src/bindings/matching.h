// Conversions that the bindings of other folders need.
#pragma once

#include "bindings/conversion.h"
#include "harmony/matching/two_pass.h"

namespace harmony {

Priors to_priors(const Model& model, nb::handle source);

}  // namespace harmony
