// Conversions that the bindings of other folders need.
#pragma once

#include "matching/native/two_pass.h"
#include "native/conversion.h"

namespace harmony {

Priors to_priors(const Model& model, nb::handle source);

}  // namespace harmony
