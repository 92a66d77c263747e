# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` makes a .deb for the release of Debian or Ubuntu that it runs on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-blockspread developers" CACHE STRING "Maintainer of the .deb")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX}) # which the relative paths are for
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "CIBS-CDMA, AMOUR and shift-orthogonal block spreading: GRC blocks, a Python
module, C++ headers and the blockspread command.")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/debian/postinst ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

# dpkg-shlibdeps adds the libraries, and so ties the package to one release of GNU Radio.
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= 3.10)" "python3 (>= 3.${PYTHON_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})"
    python3-jsonschema python3-matplotlib python3-numpy python3-scipy python3-tqdm
    python3-cloudpickle)
# Debian 12 has no sigmf, so pip has to fetch it. GRC's window needs GTK's bindings.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "python3-sigmf | python3-pip, gir1.2-gtk-3.0")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS gnuradio-dev)

include(CPack)
