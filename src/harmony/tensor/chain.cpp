#include "harmony/tensor/chain.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace harmony::tensor {
namespace {

void set_identity(Buffer& buffer, size_t size) {
    double* matrix = buffer.zeros(size * size);
    for (size_t k = 0; k < size; k++) matrix[k * size + k] = 1;
}

}  // namespace

void Chain::reset() {
    sites_.clear();
    Site& spare = sites_.emplace_back();
    spare.tensor.zeros(kLanes * kLanes)[0] = 1;
    set_identity(spare.gram, kLanes);
    center_ = first_gram_ = 0;
}

void Chain::open(size_t position) {
    Site site;
    if (!unused_.empty()) {
        site = std::move(unused_.back());
        unused_.pop_back();
    }
    site.left = site.right = sites_[position].left;
    site.bits = 1;
    set_identity(site.tensor, site.left);
    sites_.insert(sites_.begin() + position, std::move(site));
    if (center_ >= position) center_++;
    first_gram_ = std::max(first_gram_, position) + 1;
}

/// Extends the Gram matrix of `site` over the site itself, which the operator leaves alone.
void Chain::pass_gram(const Site& site, size_t states, Buffer& result) {
    const size_t l = site.left, r = site.right;
    double* out = result.reserve(states * states * l * l);
    double* half = first_.reserve(2 * r * l);
    const double* tensor = site.tensor.data();
    for (size_t a = 0; a < states; a++) {
        for (size_t b = a; b < states; b++) {
            const Strided gram = plain(site.gram.data() + (a * states + b) * r * r, r);
            for (size_t bit = 0; bit < site.bits; bit++) {
                multiply({r, r, l}, gram, tensor + bit * r * l, half + bit * r * l, l);
            }
            multiply({l, site.bits * r, l}, transposed(tensor, l), half, out + (a * states + b) * l * l, l);
        }
    }
}

/// Extends the Gram matrix of `site` over the site itself, as `action` leaves it.
void Chain::act_on_gram(const Site& site, const Action& action, Buffer& result) {
    const size_t l = site.left, r = site.right, size = r * l, bits = site.bits;
    const size_t lefts = action.left_states, rights = action.right_states;
    const double* tensor = site.tensor.data();
    double* both = third_.zeros(lefts * lefts * bits * size);  // [bra left][ket left][bra bit]
    for (size_t bra = 0; bra < rights; bra++) {
        double* products = first_.reserve(rights * bits * size);  // [ket right][ket bit]
        for (size_t ket = 0; ket < rights; ket++) {
            const double* stored = site.gram.data() + (std::min(bra, ket) * rights + std::max(bra, ket)) * r * r;
            const Strided gram = bra <= ket ? plain(stored, r) : transposed(stored, r);
            for (size_t bit = 0; bit < bits; bit++) {
                multiply({r, r, l}, gram, tensor + bit * size, products + (ket * bits + bit) * size, l);
            }
        }
        double* acted = second_.zeros(2 * lefts * size);  // [new bit][ket left]
        for (const Entry* e = action.begin; e != action.end; e++) {
            add_scaled(1, size, e->weight, products + (e->right * bits + e->in) * size,
                       acted + (e->out * lefts + e->left) * size, size);
        }
        for (const Entry* e = action.begin; e != action.end; e++) {
            if (e->right != bra) continue;
            add_scaled(lefts - e->left, size, e->weight, acted + (e->out * lefts + e->left) * size,
                       both + ((e->left * lefts + e->left) * bits + e->in) * size, bits * size);
        }
    }
    double* out = result.reserve(lefts * lefts * l * l);
    for (size_t a = 0; a < lefts; a++) {
        for (size_t pair = a * lefts + a; pair < (a + 1) * lefts; pair++) {
            multiply({l, bits * r, l}, transposed(tensor, l), both + pair * bits * size, out + pair * l * l, l);
        }
    }
}

/// Fills `block_` from `carried_`, which has `states` operator states and `kept` columns.
void Chain::absorb(const Site& site, const Action* action, size_t states, size_t kept) {
    const size_t l = site.left, r = site.right;
    const double* tensor = site.tensor.data();
    if (!action) {
        const size_t width = 2 * kept;
        double* block = site.bits == 2 ? block_.reserve(states * r * width) : block_.zeros(states * r * width);
        for (size_t a = 0; a < states; a++) {
            for (size_t bit = 0; bit < site.bits; bit++) {
                multiply({r, l, kept}, plain(tensor + bit * r * l, l), carried_.data() + a * l * kept,
                         block + a * r * width + bit * kept, width);
            }
        }
        return;
    }
    const size_t size = r * kept, width = action->closes ? kept : 2 * kept;
    double* products = first_.reserve(states * site.bits * size);
    for (size_t a = 0; a < states; a++) {
        multiply({site.bits * r, l, kept}, plain(tensor, l), carried_.data() + a * l * kept,
                 products + a * site.bits * size, kept);
    }
    double* block = block_.zeros(action->right_states * r * width);
    for (const Entry* e = action->begin; e != action->end; e++) {
        add_scaled(r, kept, e->weight, products + (e->left * site.bits + e->in) * size,
                   block + e->right * r * width + e->out * kept, width);
    }
}

/// Splits `block_` into an isometry, which replaces `site`, and the next `carried_`. Returns the new bond size.
size_t Chain::truncate(Site& site, size_t states, size_t kept, Truncation truncation) {
    const size_t r = site.right, width = 2 * kept, size = r * width;
    const double* block = block_.data();
    // With the diagonal blocks halved, the upper blocks give a matrix that its transpose completes.
    double* weighted = first_.reserve(states * size);
    double* halved = second_.reserve(r * r);
    for (size_t a = 0; a < states; a++) {
        const double* grams = site.gram.data() + a * states * r * r;
        for (size_t k = 0; k < r * r; k++) halved[k] = 0.5 * grams[a * r * r + k];
        for (size_t b = a; b < states; b++) {
            multiply({r, r, width}, plain(b == a ? halved : grams + b * r * r, r), block + b * size,
                     weighted + a * size, width, b != a);
        }
    }
    double* density = third_.reserve(width * width);
    multiply({width, states * r, width}, transposed(block, width), weighted, density, width);
    for (size_t i = 0; i < width; i++) {
        for (size_t j = 0; j <= i; j++) density[j * width + i] = density[i * width + j] += density[j * width + i];
    }

    const size_t bond = subspace_.find(density, width, truncation.max_bond, truncation.cutoff);
    const double* rows = subspace_.rows();
    double* columns = second_.reserve(width * bond);
    for (size_t i = 0; i < bond; i++) {
        for (size_t j = 0; j < width; j++) columns[j * bond + i] = rows[i * width + j];
    }
    multiply({states * r, width, bond}, plain(block, width), columns, carried_.reserve(states * r * bond), bond);
    store(site, kept, bond, rows);
    return bond;
}

/// `values` is [right][bit][left].
void Chain::store(Site& site, size_t left, size_t right, const double* values) {
    site.left = left;
    site.right = right;
    site.bits = 2;
    double* tensor = site.tensor.reserve(2 * right * left);
    for (size_t row = 0; row < 2 * right; row++) {
        double* target = tensor + (row % 2 * right + row / 2) * left;
        for (size_t k = 0; k < left; k += kLanes) std::copy_n(values + row * left + k, kLanes, target + k);
    }
}

Chain::Outcome Chain::apply(const std::vector<Action>& actions, Truncation truncation, const Poll& poll) {
    const size_t first = std::min(actions.front().position, center_);
    // A closed site hands its matrix to the next one.
    size_t last = actions.back().position + actions.back().closes;
    for (; first_gram_ > last; first_gram_--) pass_gram(sites_[first_gram_], 1, sites_[first_gram_ - 1].gram);

    size_t states = 1;
    auto behind = actions.rbegin();
    for (size_t k = last + 1; k-- > first;) {
        poll();
        Buffer& result = k == first ? norm_ : sites_[k - 1].gram;
        if (behind != actions.rend() && behind->position == k) {
            act_on_gram(sites_[k], *behind, result);
            states = (behind++)->left_states;
        } else {
            pass_gram(sites_[k], states, result);
        }
    }
    size_t kept = sites_[first].left;
    const double before = trace(norm_.data(), kept);
    if (!(before > 1e-280 && before < 1e280)) return {0, 1};

    set_identity(carried_, kept);
    auto ahead = actions.begin();
    for (size_t k = first; k <= last; k++) {
        poll();
        const Action* action = ahead != actions.end() && ahead->position == k ? &*ahead++ : nullptr;
        absorb(sites_[k], action, states, kept);
        if (action) states = action->right_states;
        if (action && action->closes) {
            std::swap(carried_, block_);
        } else if (k < last) {
            kept = truncate(sites_[k], states, kept, truncation);
        }
    }
    Site& end = sites_[last];
    store(end, kept, end.right, block_.data());
    pass_gram(end, 1, norm_);
    const double after = trace(norm_.data(), kept);
    if (!(after > 1e-280 && after < 1e280)) return {0, 1};
    const double norm = std::sqrt(after), scale = 1 / norm;
    std::for_each(end.tensor.data(), end.tensor.data() + 2 * end.right * kept, [scale](double& x) { x *= scale; });

    for (auto action = actions.rbegin(); action != actions.rend(); ++action) {
        if (!action->closes) continue;
        unused_.push_back(std::move(sites_[action->position]));
        sites_.erase(sites_.begin() + action->position);
        last--;
    }
    center_ = first_gram_ = last;
    return {norm, std::abs(1 - after / before)};
}

void Chain::expand(double* amplitudes) const {
    std::vector<double> partial(kLanes), next;  // [bits so far][bond]
    partial[0] = 1;
    size_t count = 1;
    for (const Site& site : sites_) {
        const size_t bits = &site == &sites_.back() ? 1 : 2;
        next.assign(bits * count * site.right, 0);
        for (size_t bit = 0; bit < std::min(bits, site.bits); bit++) {
            for (size_t prefix = 0; prefix < count; prefix++) {
                for (size_t j = 0; j < site.right; j++) {
                    const double* row = site.tensor.data() + (bit * site.right + j) * site.left;
                    double& sum = next[(bit * count + prefix) * site.right + j];
                    for (size_t i = 0; i < site.left; i++) sum += row[i] * partial[prefix * site.left + i];
                }
            }
        }
        count *= bits;
        partial.swap(next);
    }
    for (size_t k = 0; k < count; k++) amplitudes[k] = partial[k * kLanes];
}

}  // namespace harmony::tensor
