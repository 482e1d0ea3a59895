"""Private: generators of noise with tail index 2."""
