// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/blockspread/kernels/simd.h>

#include <hwy/targets.h>

#include <stdexcept>

namespace gr::blockspread::kernels {
namespace {

/// On an Arm processor without AES, Highway reports nothing but runs its static target.
std::vector<int64_t> usable()
{
    const auto targets = hwy::SupportedAndGeneratedTargets();
    return targets.empty() ? std::vector<int64_t>{ HWY_STATIC_TARGET } : targets;
}

// Taken once, as use_simd_target() narrows what Highway reports.
const std::vector<int64_t>& available()
{
    static const auto targets = usable();
    return targets;
}

} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const auto target : available())
        names.emplace_back(hwy::TargetName(target));
    return names;
}

std::string simd_target() { return hwy::TargetName(usable().front()); }

void use_simd_target(const std::string& name)
{
    std::string allowed;
    for (const auto target : available()) {
        if (name == hwy::TargetName(target))
            return hwy::SetSupportedTargetsForTest(target);
        allowed += std::string(" ") + hwy::TargetName(target);
    }
    throw std::invalid_argument("SIMD target is '" + name + "'; this CPU has" + allowed);
}

} // namespace gr::blockspread::kernels
