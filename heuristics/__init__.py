"""Search methods, one a file, on shared compiled moves."""
