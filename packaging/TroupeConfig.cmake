# find_package(Troupe) gives the targets troupe::troupe, troupe::testing and troupe::cli, and the
# function troupe_generate.
include(CMakeFindDependencyMacro)
find_dependency(Threads)

include(${CMAKE_CURRENT_LIST_DIR}/TroupeExports.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/TroupeGenerate.cmake)
