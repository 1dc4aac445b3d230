"""The names under which config/config.yaml holds the paper's data sets."""

LINEAR = ("linear_weak", "linear_strong")
NONADDITIVE = ("nonadditive_weak", "nonadditive_strong")
SYNTHETIC = (*LINEAR, *NONADDITIVE)
SMALL = tuple(f"{name}_small" for name in SYNTHETIC)
# The instrument, the treatment and the outcome of each real one.
ROLES = {
    "expenditure": ("logwages", "logexp", "food"),
    "colonial": ("logmort0", "risk", "loggdp"),
}
WORDS = {
    "expenditure": {"logexp": "log total spending", "food": "share spent on food"},
    "colonial": {"risk": "protection from expropriation", "loggdp": "log GDP per head"},
}
PAPER = sorted([*SYNTHETIC, *SMALL, "sigmoid", *ROLES])
