// Decodes one shot of a repetition code of distance 5. Exits with 0 if it gets the two flipped qubits.
#include <cstdio>

#include "harmony/core/model_builder.h"
#include "harmony/matching/matching_members.h"
#include "harmony/search/decoder.h"

int main() {
    // Each error has a probability and pieces, and each piece the detectors and the observables that it flips.
    harmony::ModelBuilder model(/*num_detectors=*/4, /*num_observables=*/1);
    model.add_error(0.1, {{{0}, {0}}});
    for (int qubit = 1; qubit < 4; qubit++) model.add_error(0.1, {{{qubit - 1, qubit}, {}}});
    model.add_error(0.1, {{{3}, {}}});

    // For errors that do not split into edges, hand it `belief_members` instead.
    harmony::Decoder decoder(harmony::matching_members(model.arrays()));

    const uint8_t events[] = {0b0010};  // Bit k is detector k.
    harmony::Request request;
    request.confidence = request.solutions = true;
    const harmony::Results results = decoder.decode({events, /*size=*/1}, request);

    std::printf("Observable flipped: %d, with confidence %.2f. Errors:", results.predictions[0], results.confidence[0]);
    for (int error : results.solutions[0]) std::printf(" %d", error);
    std::printf("\n");
    return results.predictions[0] == 1 && results.solutions[0].size() == 2 ? 0 : 1;
}
