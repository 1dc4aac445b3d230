"""The paper's figures, and those of the side experiments."""
