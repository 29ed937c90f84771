#include "harmony/belief/regions.h"

#include <algorithm>

namespace harmony {
namespace {

/// Past this share of the detectors, extracting regions costs more than it saves.
constexpr double kLargestShare = 0.7;

}  // namespace

Regions::Regions(const Hypergraph& model)
    : model_(model),
      region_of_(model.errors.num_detectors, kNone),
      own_place_(model.graph.num_detectors(), kNone),
      own_piece_(model.graph.num_pieces(), kNone),
      flags_(model.graph.num_detectors()) {}

bool Regions::find(const std::vector<Index>& seeds) {
    for (Index detector : reached_) region_of_[detector] = kNone;
    reached_.clear();
    detectors_.clear();
    const double largest = kLargestShare * model_.graph.num_detectors();
    if (model_.region_size > largest) return false;

    auto reach = [&](Index detector) {
        if (region_of_[detector] != kNone) return;
        region_of_[detector] = kReached;
        reached_.push_back(detector);
    };
    for (Index place : seeds) reach(model_.detector_at[place]);
    size_t next = 0;
    for (Index step = 0; step < model_.reach && next < reached_.size(); step++) {
        for (const size_t end = reached_.size(); next < end; next++) {
            for (Index neighbour : model_.neighbours[reached_[next]]) reach(neighbour);
        }
        if (static_cast<double>(reached_.size()) > largest) return false;
    }

    std::vector<Index>& found = detectors_.values;
    auto join = [&](Index detector) {
        if (region_of_[detector] != kReached) return;
        region_of_[detector] = detectors_.size();
        found.push_back(detector);
    };
    for (Index start : reached_) {
        if (region_of_[start] != kReached) continue;
        size_t k = found.size();
        for (join(start); k < found.size(); k++) {
            for (Index neighbour : model_.neighbours[found[k]]) join(neighbour);
        }
        detectors_.end_row();
    }
    return true;
}

void Regions::split(const std::vector<Index>& solution) {
    outside_.clear();
    inside_.assign(size(), {});
    for (Index error : solution) {
        const Row own = model_.errors.detectors[error];
        const Index region = own.size() > 0 ? region_of_[own.first[0]] : kNone;
        const bool is_inside =
            region != kNone && std::all_of(own.begin(), own.end(), [&](Index d) { return region_of_[d] == region; });
        (is_inside ? inside_[region] : outside_).push_back(error);
    }
}

void Regions::extract(Index region, PieceGraph& graph, std::vector<Index>& events) {
    const PieceGraph& whole = model_.graph;
    places_.clear();
    for (Index detector : detectors_[region]) places_.push_back(model_.places[detector]);
    std::sort(places_.begin(), places_.end());
    const Index num_places = static_cast<Index>(places_.size());
    for (Index k = 0; k < num_places; k++) own_place_[places_[k]] = k;
    const auto second_sector = std::lower_bound(places_.begin(), places_.end(), whole.first_detector[1]);
    graph.first_detector = {0, static_cast<Index>(second_sector - places_.begin()), num_places};

    for (auto* values : {&graph.model_pieces, &graph.alone_errors, &graph.pair_errors}) values->clear();
    graph.detectors.clear();
    graph.labels.clear();
    graph.pairs.clear();
    for (int sector = 0; sector < kNumSectors; sector++) {
        for (Index k = graph.first_detector[sector]; k < graph.first_detector[sector + 1]; k++) {
            for (Index piece : whole.pieces_at[places_[k]]) {
                const Row own = whole.detectors[piece];
                if (own.first[0] != places_[k]) continue;
                if (std::any_of(own.begin(), own.end(), [&](Index place) { return own_place_[place] == kNone; }))
                    continue;
                own_piece_[piece] = graph.detectors.size();
                for (Index place : own) graph.detectors.values.push_back(own_place_[place]);
                graph.detectors.end_row();
                graph.labels.push_back(whole.labels[piece]);
                graph.model_pieces.push_back(piece);
                graph.alone_errors.push_back(whole.alone_errors[piece]);
            }
        }
        graph.first_piece[sector + 1] = graph.detectors.size();
    }
    for (Index piece = 0; piece < graph.first_piece[1]; piece++) {
        for (Index pair : whole.pairs_of[graph.model_pieces[piece]]) {
            const Index partner = own_piece_[whole.pairs[pair].first[1]];
            if (partner == kNone) continue;
            graph.pairs.values.push_back(piece);
            graph.pairs.values.push_back(partner);
            graph.pairs.end_row();
            graph.pair_errors.push_back(whole.pair_errors[pair]);
        }
    }
    graph.index();

    events.clear();
    for (Index error : inside_[region]) {
        for (Index detector : model_.errors.detectors[error]) events.push_back(own_place_[model_.places[detector]]);
    }
    cancel_pairs(events, 0, flags_);
    for (Index place : places_) own_place_[place] = kNone;
    for (Index piece : graph.model_pieces) own_piece_[piece] = kNone;
}

}  // namespace harmony
