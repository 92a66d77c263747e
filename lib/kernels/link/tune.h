#pragma once
#include <cstdlib>
#include <string>
#define T(name, def) ([]{ static const double v = getenv(#name) ? atof(getenv(#name)) : def; return v; }())
