"""The kinds of dynamics: each says what its irreversible current is, and what to check."""
