# The target smf::engine is the engine, and smf::instrument_ID adds this model's bytes.
# On its own this builds the engine as a shared library. In another project it follows BUILD_SHARED_LIBS.
cmake_minimum_required(VERSION 3.21)
project(instrument_ID LANGUAGES C)

if(PROJECT_IS_TOP_LEVEL)
    option(BUILD_SHARED_LIBS "Build the engine as a shared library" ON)
endif()
set(SMF_OPTIMISATION "-O3" CACHE STRING "For the engine with GCC or Clang. It cannot keep up without, even in a debug build")

# Several exports share the engine of the first, which should be the newest.
if(NOT TARGET smf)
    file(GLOB sources CONFIGURE_DEPENDS engine/*.c)
    add_library(smf ${sources})
    add_library(smf::engine ALIAS smf)
    set_target_properties(smf PROPERTIES C_STANDARD 11 C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON
                                         DEFINE_SYMBOL SMF_SHARED)
    # Only the one header, since the others have names that a game may use too.
    configure_file(engine/smf.h include/smf.h COPYONLY)
    target_include_directories(smf INTERFACE "${CMAKE_CURRENT_BINARY_DIR}/include")
    if(MSVC)
        target_compile_options(smf PRIVATE /utf-8)
    else()
        target_compile_options(smf PRIVATE ${SMF_OPTIMISATION} -ffp-contract=fast)
        target_link_libraries(smf PRIVATE m)
    endif()
endif()

add_library(instrument_ID STATIC instrument.c)
add_library(smf::instrument_ID ALIAS instrument_ID)
set_target_properties(instrument_ID PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_include_directories(instrument_ID INTERFACE "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(instrument_ID PUBLIC smf)

if(PROJECT_IS_TOP_LEVEL)
    add_executable(example example.c)
    target_link_libraries(example PRIVATE instrument_ID $<$<NOT:$<BOOL:${MSVC}>>:m>)
endif()
