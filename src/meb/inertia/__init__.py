"""Motion with mass of which only the positions were recorded.

    dx = v dt,    dv = [f(x, t) − Γ v] dt + √(2B) dW,    recorded: x plus an error.

Inside this folder time is in frames, and each position is in units of its own spread.
"""
