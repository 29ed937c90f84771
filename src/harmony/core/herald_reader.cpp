#include "harmony/core/herald_reader.h"

#include <utility>

namespace harmony {

HeraldReader::HeraldReader(HeraldTable own) : table(std::move(own)) {
    const auto count = static_cast<size_t>(table.errors.size());
    table.errors.check(static_cast<Index>(table.strengths.size()), "heralded errors");
    table.flips.check(table.num_detectors, table.num_observables, "the flips of heralds");
    check_indices(table.detectors, count, table.num_detectors, "the heralds");
    require_consistent(table.flips.size() == table.errors.size() && table.gains.size() == table.errors.values.size(),
                       "the number of heralds");
    herald_at_.assign(table.num_detectors, kNone);
    for (Index herald = 0; herald < table.errors.size(); herald++) herald_at_[table.detectors[herald]] = herald;
}

HeraldReadings HeraldReader::read(size_t shots, const uint8_t* events, uint8_t* detectors, uint8_t* observables,
                                  std::vector<double>& sums) const {
    constexpr double kNever = 1e-100;  // As `NEVER` in `_model/strength.py`.
    const size_t width = packed_bytes(table.num_detectors), class_width = packed_bytes(table.num_observables);
    sums.resize(std::max(sums.size(), table.strengths.size()));
    HeraldReadings found;
    std::vector<Index> gainers;
    for (size_t shot = 0; shot < shots; shot++) {
        for_each_set_bit(events + shot * width, table.num_detectors, [&](Index detector) {
            const Index herald = herald_at_[detector];
            if (herald == kNone) return;
            const Row flipped = table.flips.detectors[herald], observed = table.flips.observables[herald];
            for (Index each : flipped) flip_bit(detectors + shot * width, each);
            for (Index each : observed) flip_bit(observables + shot * class_width, each);
            if (flipped.size() + observed.size() > 0) found.flippers.values.push_back(herald);
            for (Index k = table.errors.offsets[herald]; k < table.errors.offsets[herald + 1]; k++) {
                gainers.push_back(table.errors.values[k]);
                sums[gainers.back()] += table.gains[k];
            }
        });
        for (Index error : gainers) {
            const double gain = std::exchange(sums[error], 0.0), strength = table.strengths[error] + gain;
            if (gain == 0) continue;
            found.overlay.errors.values.push_back(error);
            found.overlay.probabilities.push_back(strength > 0 ? std::expm1(-strength) * -0.5 : kNever);
            found.gains.push_back(gain);
        }
        gainers.clear();
        found.overlay.errors.end_row();
        found.flippers.end_row();
    }
    return found;
}

}  // namespace harmony
