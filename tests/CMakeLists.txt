# SPDX-License-Identifier: GPL-3.0-or-later
set(python ${PYTHON_EXECUTABLE})
execute_process(COMMAND ${python} -c "import hypothesis, pytest, pytest_timeout"
                RESULT_VARIABLE tools_missing OUTPUT_QUIET ERROR_QUIET)
if(tools_missing)
    # They go into a venv in the build tree, so the system's Python is left as it is.
    set(venv ${PROJECT_BINARY_DIR}/venv)
    add_test(NAME make-venv COMMAND ${python} -m venv --system-site-packages ${venv})
    set(python ${venv}/bin/python)
    add_test(NAME fill-venv
             COMMAND ${python} -m pip install -r ${PROJECT_SOURCE_DIR}/scripts/requirements.txt)
    set_tests_properties(make-venv fill-venv PROPERTIES FIXTURES_SETUP tools)
    set_tests_properties(fill-venv PROPERTIES DEPENDS make-venv)
endif()

add_test(NAME pytest COMMAND ${python} -m pytest WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
set_tests_properties(pytest PROPERTIES
    FIXTURES_REQUIRED tools ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python")
