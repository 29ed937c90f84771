#include "harmony/tensor/beliefs.h"

#include <algorithm>
#include <cmath>

namespace harmony::tensor {
namespace {

/// Short loops make plain beliefs overconfident. This share of the prior odds is mixed back in.
constexpr double kDoubt = 0.2;

/// Certainty is capped, so that products of odds stay finite.
double bounded(double odds, double limit = 1e40) { return std::min(std::max(odds, 1 / limit), limit); }

/// The odds that exactly one of two independent events happens. Nothing is subtracted, so tiny odds stay exact.
double either(double a, double b) { return (a + b) / (1 + a * b); }

}  // namespace

void TannerGraph::validate() const {
    require(!first_link.empty() && first_link.front() == 0 && first_link.back() == link_errors.size() &&
                std::is_sorted(first_link.begin(), first_link.end()),
            "link offsets do not cover the links");
    for (uint32_t error : link_errors) require(error < odds.size(), "a link names an unknown error");
    for (double value : odds) require(value > 0 && std::isfinite(value), "odds must be positive and finite");
}

void Beliefs::propagate(const TannerGraph& graph, Shot shot, size_t rounds, const Poll& poll) {
    posterior_ = graph.odds;
    to_error_.assign(graph.link_errors.size(), 1);
    to_detector_.resize(to_error_.size());
    remaining_.resize(to_error_.size());
    const size_t count = graph.num_detectors();
    for (size_t round = 0; round < rounds; round++) {
        poll();
        for (size_t k = 0; k < count; k++) {
            const size_t detector = round % 2 ? k : count - 1 - k;
            update_detector(graph, detector, shot[detector]);
        }
    }
    for (size_t detector = 0; detector < count; detector++) {
        gather(graph, detector);
        double prior = 0;
        for (size_t link = graph.first_link[detector + 1]; link-- > graph.first_link[detector];) {
            prior = either(prior, graph.odds[graph.link_errors[link]]);
            remaining_[link] = either(remaining_[link], kDoubt * prior);
        }
    }
}

void Beliefs::gather(const TannerGraph& graph, size_t detector) {
    double later = 0;
    for (size_t link = graph.first_link[detector + 1]; link-- > graph.first_link[detector];) {
        to_detector_[link] = bounded(posterior_[graph.link_errors[link]] / to_error_[link]);
        remaining_[link] = later = either(later, to_detector_[link]);
    }
}

void Beliefs::update_detector(const TannerGraph& graph, size_t detector, bool event) {
    gather(graph, detector);
    const size_t end = graph.first_link[detector + 1];
    double earlier = 0;
    for (size_t link = graph.first_link[detector]; link < end; link++) {
        const double others = bounded(either(earlier, link + 1 < end ? remaining_[link + 1] : 0));
        const double root = std::sqrt(event ? 1 / others : others);
        // Messages are softened to the power 3/4, against overconfidence, and averaged with the last ones.
        const double damped = std::sqrt(to_error_[link] * root * std::sqrt(root));
        double& posterior = posterior_[graph.link_errors[link]];
        posterior = bounded(posterior * (damped / to_error_[link]), 1e200);
        to_error_[link] = damped;
        earlier = either(earlier, to_detector_[link]);
    }
}

}  // namespace harmony::tensor
