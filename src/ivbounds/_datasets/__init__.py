"""The paper's data: simulated designs and the shipped tables."""
