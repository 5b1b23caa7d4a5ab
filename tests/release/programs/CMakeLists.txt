# Builds the unchanged programs of a release's source tree against an installed Troupe.
cmake_minimum_required(VERSION 3.25)
project(ReleasedPrograms CXX)
find_package(Troupe ${RELEASE_VERSION} REQUIRED)
find_package(fmt REQUIRED)

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
# The examples call this, and are used where they are built.
function(troupe_install)
endfunction()
add_subdirectory(${RELEASE_SOURCE}/examples examples)

add_executable(soak-node ${RELEASE_SOURCE}/tests/operations/soak_node.cpp)
troupe_generate(soak-node ${RELEASE_SOURCE}/tests/operations/Numbers.scr
                ${RELEASE_SOURCE}/examples/warehouse/Warehouse.scr)
