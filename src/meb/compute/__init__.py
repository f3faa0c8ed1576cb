"""How code is compiled and threaded, and the compiled pieces that several kernels share."""
