#include "harmony/faults/chains.h"

#include "harmony/core/bits.h"
#include "harmony/core/require.h"

namespace harmony::faults {
namespace {

/// Also leaves the faults that take effect in `acting`.
uint64_t fingerprint_of(const Noise& noise, const FaultList& list, FaultList& acting) {
    noise.select_acting(row_of(list), acting);
    uint64_t word = 0;
    for (const Index fault : acting) word ^= noise.fingerprint(fault);
    return word;
}

}  // namespace

void Shots::clear() {
    count = 0;
    events.clear();
    flips.clear();
}

void Shots::add(const Noise& noise, const FaultList& acting) {
    const size_t events_before = events.size(), flips_before = flips.size();
    events.resize(events_before + packed_bytes(noise.num_detectors()));
    flips.resize(flips_before + packed_bytes(noise.num_observables()));
    noise.flip(acting, events.data() + events_before, flips.data() + flips_before);
    count++;
}

void run_chains(const Noise& noise, Regrouper& regrouper, const std::vector<Step>& steps, const Judge& judge,
                std::vector<Chain>& chains) {
    struct Proposal {
        FaultList list;
        uint64_t fingerprint = 0;
    };
    FaultList acting;
    std::vector<uint64_t> fingerprints;
    for (const Chain& chain : chains) fingerprints.push_back(fingerprint_of(noise, chain.list, acting));
    std::vector<Proposal> proposals(chains.size());
    std::vector<size_t> waiting;
    Shots shots;

    for (const Step& step : steps) {
        shots.clear();
        waiting.clear();
        for (size_t k = 0; k < chains.size(); k++) {
            Chain& chain = chains[k];
            Proposal& proposal = proposals[k];
            chain.summed_lengths += static_cast<int64_t>(chain.list.size());
            for (int n = 0; n < step.regroupings; n++) regrouper.step(step.scale, chain.list, chain.random);
            proposal.list = chain.list;
            apply(step.move, step.strength, step.scale, noise, proposal.list, chain.random);
            proposal.fingerprint = fingerprint_of(noise, proposal.list, acting);
            if (proposal.fingerprint == fingerprints[k]) {
                chain.list.swap(proposal.list);
            } else {
                shots.add(noise, acting);
                waiting.push_back(k);
            }
        }
        if (waiting.empty()) continue;
        const std::vector<uint8_t> failed = judge(shots);
        require(failed.size() == waiting.size(), "The judge must answer once for each shot.");
        for (size_t shot = 0; shot < waiting.size(); shot++) {
            const size_t k = waiting[shot];
            chains[k].decoded[static_cast<int>(step.move)]++;
            if (failed[shot]) {
                chains[k].list.swap(proposals[k].list);
                fingerprints[k] = proposals[k].fingerprint;
            } else {
                chains[k].rejected[static_cast<int>(step.move)]++;
            }
        }
    }
}

}  // namespace harmony::faults
