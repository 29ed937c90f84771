// The Python face of the native code, which `_native.pyi` describes. Each file here registers its own part.
#include <nanobind/nanobind.h>

namespace harmony {

void bind_corrections(nanobind::module_& module);
void bind_matching(nanobind::module_& module);
void bind_search(nanobind::module_& module);
void bind_stream(nanobind::module_& module);

}  // namespace harmony

NB_MODULE(_native, module) {
    // Decoders that are alive when the interpreter exits are no leak to warn users about.
    nanobind::set_leak_warnings(false);
    module.attr("SOURCE_HASH") = HARMONY_SOURCE_HASH;
    harmony::bind_corrections(module);
    harmony::bind_matching(module);
    harmony::bind_search(module);
    harmony::bind_stream(module);
}
